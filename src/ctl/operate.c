/* The commands that are one request and nothing more: start, stop, reset, set and record. */
#include <stdio.h>
#include <string.h>

#include "config/experiment.h"
#include "ctl/commands.h"
#include "util/json.h"
#include "util/quantity.h"
#include "util/text.h"

static void print_set_point(const json_t *point)
{
	char p[QUANTITY_SIZE], q[QUANTITY_SIZE];

	printf(", set to %s and %s", quantity_text(json_number_at(point, "p"), "W", p),
	       quantity_text(json_number_at(point, "q"), "var", q));
	if (!isnan(json_number_at(point, "dc_voltage")))
		printf(", with the DC link at %g V", json_number_at(point, "dc_voltage"));
	if (!isnan(json_number_at(point, "voltage")))
		printf(", at %g V and %g Hz", json_number_at(point, "voltage"),
		       json_number_at(point, "frequency"));
}

int print_reply(json_t *reply, bool is_set, const struct error *err)
{
	if (!reply)
		return error_report(err);
	printf("%s: %s", json_string_at(reply, "experiment"),
	       json_is_true(json_at(reply, "stopping")) ? "ramping down"
	                                                : json_string_at(reply, "state"));
	if (is_set && json_is_object(json_at(reply, "set_point")))
		print_set_point(json_at(reply, "set_point"));
	if (json_at(reply, "recording"))
		printf("; %s", json_string_at(reply, "recording.text"));
	putchar('\n');
	fflush(stdout);
	experiment_log_warnings(json_at(reply, "warnings"));
	json_decref(reply);
	return EXIT_SUCCESS;
}

int send_request(const struct client *client, json_t *request)
{
	const bool is_set = !strcmp(json_string_at(request, "command"), "set");
	struct error err;

	return print_reply(client_request(client, request, NULL, &err), is_set, &err);
}

/* All are told before any is waited for, so that one that hangs keeps no other running. */
static int send_to_all(const struct client *client, json_t *request)
{
	struct daemon_list found;
	FILE *connections[CLIENT_MOST_DAEMONS] = { NULL };
	struct error err;
	int status = client_find_all(client, &found, &err) ? error_report(&err) : EXIT_SUCCESS;

	for (int k = 0; k < found.count; k++) {
		connections[k] = client_connect(&(struct client){ found.path[k] }, &err);
		if (connections[k])
			client_send(connections[k], request);
		else
			status = error_report(&err);
	}
	for (int k = 0; k < found.count; k++) {
		if (!connections[k])
			continue;

		json_t *reply = client_receive(connections[k], NULL, &err);

		if (!reply)
			error_add_place(&err, "%s", found.path[k]);
		status |= print_reply(reply, false, &err) != 0;
		fclose(connections[k]);
	}
	json_decref(request);
	return status;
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
	bool now = false, all = false;
	const struct usage usage = {
		"rotorctl stop",
		"",
		"Ramps the current down over control.stop_time, then turns the converter off;\n"
		"'rotorctl wait idle' waits for that.",
		.options = { { "now", NULL, "turn off at once, without the ramp", .flag = &now },
		             { "all", NULL,
		               "every rotord that rotorctl can find, or that --instance 'PATTERN' "
		               "matches",
		               .flag = &all },
		             CLIENT_OPTIONS(client) },
	};

	(void)options_parse(&usage, argc, argv);

	json_t *request = json_pack("{ss so*}", "command", "stop", "now", now ? json_true() : NULL);

	return all ? send_to_all(client, request) : send_request(client, request);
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
		"Changes p (W), q (var), dc_voltage (V), voltage (V), frequency (Hz), inject, kp, "
		"ki, damping\n"
		"or law.NAME, all at one sample and checked as in the file. ramp=SECONDS spreads a "
		"change of\n"
		"the first five over time. The values replace the file's until the next load. For "
		"example:\n"
		"  rotorctl set p=20000 ramp=0.5\n"
		"  rotorctl set inject='{order: -5, amplitude: 10}'     and then     rotorctl set "
		"inject=none",
		1,
		LAW_MAX_STATED,
		{ CLIENT_OPTIONS(client) },
	};
	char **words = options_parse(&usage, argc, argv), name[sizeof("law.") + PAIR_TEXT_SIZE];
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
		"before it. It names the file, or what keeps it from being written.",
		1,
		1,
		{ CLIENT_OPTIONS(client) },
	};
	char **words = options_parse(&usage, argc, argv);

	return send_request(
	        client, json_pack("{ss so}", "command", "record", "action", json_text(words[0])));
}
