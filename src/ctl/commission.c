/* rotorctl commission: asks, has a rotord fire the test pulses, and prints what they show. */
#include <string.h>
#include <unistd.h>

#include "commission/findings.h"
#include "ctl/amend.h"
#include "ctl/child.h"
#include "ctl/commands.h"
#include "ctl/spelling.h"
#include "remote/feed.h"
#include "util/clock.h"
#include "util/json.h"
#include "util/log.h"
#include "util/signals.h"
#include "util/text.h"

#define INTERVAL (10 * MILLISECOND)

static int check_plan(const struct experiment *exp, double current, struct error *err)
{
	if (exp->monitor || exp->io.type == IO_REPLAY)
		return error_input(err, "%s: %s, so there is no converter to commission", exp->path,
		                   exp->monitor ? "it only monitors" : "it replays a recording");
	if (exp->too_slow)
		return error_input(err, "%s: the sample rate is too slow to control the current",
		                   exp->path);

	const double pulse = experiment_pulse_current(exp, current);

	if (pulse > MIN(current, exp->protection.overcurrent))
		return error_input(err,
		                   "the shortest test pulse can drive %.0f A through %g H, which "
		                   "is past %s (%g A)",
		                   ceil(pulse), exp->converter.inductance,
		                   pulse > current ? "--current" : "protection.overcurrent",
		                   MIN(current, exp->protection.overcurrent));
	return 0;
}

static int confirm(const struct experiment *exp, double current, bool yes, struct error *err)
{
	const struct pulse_plan plan = pulses_plan(exp, current);
	char answer[16] = "";

	log_info("This switches the converter on, with the grid and the DC link live: %d pulses of "
	         "%.3g ms.",
	         plan.count, 1e3 * plan.width / exp->sample_rate);
	log_info("Through the file's %g H each drives up to %.0f A, and a reading past %g A trips.",
	         exp->converter.inductance, ceil(experiment_pulse_current(exp, current)),
	         MIN(current, exp->protection.overcurrent));
	if (yes)
		return 0;
	if (!isatty(STDIN_FILENO))
		return error_input(err, "there is no terminal to ask on; --yes confirms");
	fputs("Type yes to go on: ", stderr);
	if (!fgets(answer, sizeof(answer), stdin) || strcasecmp(text_trim(answer), "yes") != 0)
		return error_system(err, "not confirmed; nothing was sent");
	return 0;
}

static int take_samples(const struct client *client, struct capture *c, int64_t *next,
                        struct error *err)
{
	const size_t size = snapshot_size(c->phases);
	FILE *connection = client_connect(client, err);
	void *bytes = NULL;
	json_t *head = connection ? feed_fetch(connection, *next, false, &bytes, err) : NULL;
	const int count = (int)json_integer_at(head, "count");
	int result = head ? count : -1;

	if (head && json_integer_at(head, "phases") != c->phases)
		result = error_system(err, "the file has changed");
	for (int k = 0; k < count && result >= 0; k++) {
		struct snapshot s;

		memcpy(&s, (char *)bytes + (size_t)k * size, size);
		result = capture_add(c, &s, err) ? -1 : result;
	}
	*next = json_integer_at(head, "next");
	if (head)
		free(bytes);
	json_decref(head);
	if (connection)
		fclose(connection);
	return result;
}

/* Returns 1 while the test goes on, and 0 once it is over. */
static int look(const struct client *client, struct capture *c, int64_t deadline, struct error *err)
{
	json_t *status = client_command(client, "status", err);
	const char *state = json_string_at(status, "state");
	int result = status ? strcmp(state, "idle") != 0 : -1;

	c->slowest = fmax(c->slowest, json_number_at(status, "latency.total.max_us") / 1e6);
	if (!strcmp(state, "tripped"))
		result = error_system(err, "tripped: %s", json_string_at(status, "trip.text"));
	else if (!strcmp(state, "synchronising") && clock_now() > deadline)
		result = error_system(err,
		                      "gave up waiting for %s; 'rotorctl probe' shows what arrives",
		                      json_string_at(status, "waiting_for"));
	json_decref(status);
	return result;
}

static int collect(const struct client *client, struct capture *c, double current, double timeout,
                   struct error *err)
{
	const int64_t deadline = clock_now() + clock_from_seconds(timeout);
	json_t *reply = client_request(
	        client, json_pack("{ss sf}", "command", "commission", "current", current), NULL,
	        err);
	const bool refused = !reply;
	int64_t next = 0;

	json_decref(reply);
	for (int going = 1; going;) {
		int taken;

		going = look(client, c, deadline,
		             err); /* a trip says more than the refusal that it causes */
		if (going < 0 || refused)
			return -1;
		while ((taken = take_samples(client, c, &next, err)) == PROTOCOL_MAX_SAMPLES)
			;
		if (taken < 0)
			return -1;
		if (signals_sleep(INTERVAL))
			return error_system(err, "interrupted");
	}
	return 0;
}

static json_t *measure(const struct experiment *exp, double current, double timeout,
                       struct error *err)
{
	struct capture *c = capture_create(exp, current, err);
	struct child child;

	if (!c)
		return NULL;
	signals_catch_stop();

	bool failed = child_start(&child, exp->path, err) ||
	              collect(&child.client, c, current, timeout, err);

	if (child_stop(&child, err))
		failed = true;
	else if (signals_stop_requested())
		failed = error_system(err, "interrupted; the converter is off");
	else if (!failed)
		log_info("The pulses are over, and the converter is off.");

	json_t *findings = failed ? NULL : findings_of(c, exp, err);

	capture_destroy(c);
	return findings;
}

static void print_list(const char *label, const json_t *list, double scale, const char *format,
                       const char *unit)
{
	const json_t *item;
	size_t k;

	printf("# %-24s", label);
	json_array_foreach (list, k, item) {
		fputs(k ? ", " : "", stdout);
		if (json_is_number(item))
			printf(format, text_no_minus_zero(scale * json_number_value(item), 2));
		else
			fputs("stiff", stdout);
	}
	puts(unit);
}

static void print_findings(const json_t *all)
{
	const json_t *mistakes = json_at(all, "mistakes"), *m;
	const bool capacitor = !isnan(json_number_at(all, "capacitance"));
	size_t k;

	printf("# %d pulses read up to %.3g A. The circuit below misses them by %.0f %%.\n",
	       (int)json_integer_at(all, "pulses"), json_number_at(all, "peak_current"),
	       100 * json_number_at(all, "unexplained"));
	print_list("voltage offsets", json_at(all, "offsets.voltages"), 1, "%.2f", " V");
	print_list("current offsets", json_at(all, "offsets.currents"), 1, "%.2f", " A");
	if (!json_array_size(mistakes))
		printf("# %-24sright\n", "order and signs");
	json_array_foreach (mistakes, k, m)
		printf("# %-24s%s is on phase %d%s\n", k ? "" : "order and signs",
		       json_string_at(m, "channel"), (int)json_integer_at(m, "phase"),
		       json_is_true(json_at(m, "inverted")) ? ", and inverted" : "");
	if (capacitor)
		print_list("resonance", json_at(all, "resonance"), 1, "%.0f", " Hz");
	else
		printf("# %-24snone shows: there is no capacitor, or a stiff grid hides it\n",
		       "resonance");
	print_list("grid-side inductance", json_at(all, "inductance_beyond"), 1e3, "%.3g",
	           " mH, with the grid's own");
	print_list("short-circuit ratio", json_at(all, "scr"), 1, "%.3g", "");
}

/* Sections stand as blocks, so that each line can be taken alone. */
static void print_section(json_t *section, int depth)
{
	const char *key;
	json_t *value;

	json_object_foreach (section, key, value) {
		printf("%*s%s:", 2 * depth, "", key);
		if (json_is_object(value)) {
			putchar('\n');
			print_section(value, depth + 1);
		} else {
			putchar(' ');
			spelling_print(stdout, value, NULL);
			putchar('\n');
		}
	}
}

int command_commission(struct client *client, int argc, char **argv)
{
	double current = NAN, timeout = 10;
	bool yes = false, write = false, json = false;
	const struct usage usage = {
		"rotorctl commission",
		"FILE",
		"Switches the converter on for a dozen short pulses, with every protection in "
		"force. From them\n"
		"it measures the sensors' offsets, the order and signs of the signals, the delay, "
		"the filter and\n"
		"the grid, and prints the lines to put in the file. Stop any rotord on the same "
		"link first.",
		1,
		1,
		{ { "current", "AMPERES", "the peak to stay within; default control.current_limit",
		    .number = &current, .min = 1e-3, .max = 1e7 },
		  { "yes", NULL, "confirm without being asked", .flag = &yes },
		  { "write", NULL, "put the findings into FILE, and keep a copy of it as it was",
		    .flag = &write },
		  { "timeout", "SECONDS", "how long to wait for a healthy grid; default 10",
		    .number = &timeout, .max = 1e6 },
		  JSON_OPTION(json) },
	};
	struct error err;
	const char *path = options_parse(&usage, argc, argv)[0];
	struct experiment *exp = experiment_read(path, &err);
	json_t *findings = NULL;

	(void)client;
	if (!exp)
		return error_report(&err);
	schema_derive(&current, exp->control.current_limit);
	experiment_warn(exp);
	if (!check_plan(exp, current, &err) && !confirm(exp, current, yes, &err))
		findings = measure(exp, current, timeout, &err);
	experiment_destroy(exp);
	if (!findings)
		return error_report(&err);
	if (json) {
		json_print(findings);
	} else {
		print_findings(findings);
		puts(write ? "#\n# These lines go into the file."
		           : "#\n# Put these lines in the file, as --write does, and run 'rotorctl "
		             "check' on it.");
		print_section(json_at(findings, "settings"), 0);
	}
	fflush(stdout);

	const int status = write && amend_experiment(path, json_at(findings, "settings"), &err)
	                           ? error_report(&err)
	                           : EXIT_SUCCESS;

	json_decref(findings);
	return status;
}
