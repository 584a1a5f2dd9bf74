/* The commands that are one request and nothing more: start, stop, reset, set and record. */
#include <stdio.h>
#include <string.h>

#include "config/experiment.h"
#include "ctl/commands.h"
#include "util/json.h"
#include "util/text.h"

int send_request(const struct client *client, json_t *request)
{
	struct error err;
	json_t *reply = client_request(client, request, NULL, &err);

	if (!reply)
		return error_report(&err);
	printf("%s: %s\n", json_string_at(reply, "experiment"),
	       json_is_true(json_at(reply, "stopping")) ? "ramping down"
	                                                : json_string_at(reply, "state"));
	experiment_log_warnings(json_at(reply, "warnings"));
	json_decref(reply);
	return EXIT_SUCCESS;
}

int command_start(struct client *client, int argc, char **argv)
{
	const struct usage usage = {
		"rotorctl start",
		"",
		"Asks the converter to start. It is enabled once the grid has been healthy for two "
		"cycles;\n"
		"'rotorctl wait running' waits for that. The schedule's time begins now.",
		.options = { CLIENT_OPTIONS(client) },
	};

	(void)options_parse(&usage, argc, argv);
	return send_request(client, json_pack("{ss}", "command", "start"));
}

int command_stop(struct client *client, int argc, char **argv)
{
	bool now = false;
	const struct usage usage = {
		"rotorctl stop",
		"",
		"Ramps the current down over control.stop_time, then turns the converter off;\n"
		"'rotorctl wait idle' waits for that.",
		.options = { { "now", NULL, "turn off at once, without the ramp", .flag = &now },
		             CLIENT_OPTIONS(client) },
	};

	(void)options_parse(&usage, argc, argv);
	return send_request(
	        client, json_pack("{ss so*}", "command", "stop", "now", now ? json_true() : NULL));
}

int command_reset(struct client *client, int argc, char **argv)
{
	const struct usage usage = {
		"rotorctl reset",
		"",
		"Clears a trip. The converter stays off until 'rotorctl start'.",
		.options = { CLIENT_OPTIONS(client) },
	};

	(void)options_parse(&usage, argc, argv);
	return send_request(client, json_pack("{ss}", "command", "reset"));
}

int command_set(struct client *client, int argc, char **argv)
{
	const struct usage usage = {
		"rotorctl set",
		"NAME=VALUE...",
		"Changes p (W), q (var), dc_voltage (V), kp, ki or damping, all at one sample and "
		"checked as\n"
		"in the file. ramp=SECONDS spreads a change of the first three over time. Their "
		"values\n"
		"replace the schedule until the next load. For example: rotorctl set p=20000 "
		"ramp=0.5",
		1,
		7,
		{ CLIENT_OPTIONS(client) },
	};
	char **words = options_parse(&usage, argc, argv), name[64];
	json_t *request = json_pack("{ss}", "command", "set");

	for (; *words; words++) {
		const char *equals = strchr(*words, '=');

		text_format(name, sizeof(name), "%.*s", (int)strcspn(*words, "="), *words);
		if (!equals || json_object_get(request, name)) {
			json_decref(request);
			return options_complain(&usage, "expected each NAME=VALUE once, not '%s'",
			                        *words);
		}
		json_object_set_new(request, name, json_text(equals + 1));
	}
	return send_request(client, request);
}

int command_record(struct client *client, int argc, char **argv)
{
	const struct usage usage = {
		"rotorctl record",
		"start|stop|trigger",
		"Starts or stops recording every sample, or records around this moment with the "
		"history\n"
		"before it. 'rotorctl status' shows the run's folder.",
		1,
		1,
		{ CLIENT_OPTIONS(client) },
	};
	char **words = options_parse(&usage, argc, argv);

	return send_request(
	        client, json_pack("{ss so}", "command", "record", "action", json_text(words[0])));
}
