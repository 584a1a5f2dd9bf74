/* `rotorctl status`: the daemon's status in words. */
#include <math.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#include "ctl/commands.h"
#include "ctl/law_report.h"
#include "util/clock.h"
#include "util/json.h"
#include "util/signals.h"
#include "util/text.h"

static bool is_set(const json_t *status, const char *path)
{
	return json_is_true(json_at(status, path));
}

static void print_state(const json_t *s)
{
	printf("experiment  %s (%.12s) from %s\n", json_string_at(s, "experiment"),
	       json_string_at(s, "hash"), json_string_at(s, "file"));
	printf("state       %s", json_string_at(s, "state"));
	if (*json_string_at(s, "waiting_for"))
		printf(", waiting for %s", json_string_at(s, "waiting_for"));
	printf("%s%s%s%s%s\n", is_set(s, "testing") ? ", firing test pulses" : "",
	       is_set(s, "stopping") ? ", ramping down" : "",
	       is_set(s, "limited") ? ", at the current limit" : "",
	       is_set(s, "monitor") ? ", monitoring only" : "",
	       is_set(s, "autostart_held") ? "; autostart was ignored after an unclean exit" : "");
	if (json_is_object(json_at(s, "forming")))
		printf("forming     %s%.1f V at %.3f Hz, %.1f deg ahead of the bus\n",
		       is_set(s, "forming.black_start")
		               ? "ENERGISING AN ISLAND since a black start: "
		               : "",
		       json_number_at(s, "forming.voltage"), json_number_at(s, "forming.frequency"),
		       json_number_at(s, "forming.angle"));
	if (is_set(s, "link_start_held"))
		puts("held        by an operator's stop: the link cannot start it until `rotorctl "
		     "start`");
	if (json_number_at(s, "injected") > 0)
		printf("injecting   %.3g A peak in all\n", json_number_at(s, "injected"));
	if (is_set(s, "supporting"))
		puts("support     on: reactive current goes first");
	if (is_set(s, "giving_way"))
		printf("warning     the grid cannot carry the set-point, so the current is held to "
		       "%.1f A\n",
		       json_number_at(s, "ceiling"));
	if (is_set(s, "dc_limited"))
		printf("warning     the DC voltage cannot drive the set-point, so the reactive "
		       "power is held to %.0f var\n",
		       json_number_at(s, "q_set"));
	if (json_is_object(json_at(s, "contacts")))
		printf("contactor   told to %s%s\n",
		       is_set(s, "contacts.contactor") ? "close" : "open",
		       is_set(s, "contacts.precharge") ? "; precharge on" : "");
	if (*json_string_at(s, "trip.text"))
		printf("trip        %s\n", json_string_at(s, "trip.text"));
}

static void print_link(const json_t *s)
{
	const json_t *value;
	const char *name;

	printf("link        %s, %s; %jd samples at %g Hz", json_string_at(s, "link.type"),
	       is_set(s, "link.live") ? "live" : "waiting for samples",
	       (intmax_t)json_integer_at(s, "samples"), json_number_at(s, "sample_rate"));
	json_object_foreach (json_at(s, "link"), name, value)
		if (json_integer_value(value))
			printf(", %s %jd", name, (intmax_t)json_integer_value(value));
	printf("%s%s\n", *json_string_at(s, "link.error") ? "; " : "",
	       json_string_at(s, "link.error"));
}

static void print_far_end(const json_t *s)
{
	const double delay = json_number_at(s, "far_end.delay"),
	             stated = json_number_at(s, "far_end.stated_delay");

	if (isnan(stated))
		return;
	printf("far end     %jd stall(s) ridden through, the longest %.1f ms",
	       (intmax_t)json_integer_at(s, "far_end.stalls"),
	       1e3 * json_number_at(s, "far_end.longest_stall_s"));
	if (!isnan(delay))
		printf("; a delay of %g sample(s)", delay);
	putchar('\n');
	if (!isnan(delay) && delay != stated)
		printf("warning     the gains are for a delay of %g; change converter.delay by "
		       "%+g\n",
		       stated, delay - stated);
}

static void print_list(const json_t *list, const char *unit)
{
	const json_t *value;
	size_t k;

	json_array_foreach (list, k, value)
		printf(" %.1f", json_is_number(value) ? json_number_value(value) : NAN);
	printf(" %s", unit);
}

static void print_phases(const json_t *s, const char *name, const char *unit, const char *rms)
{
	if (!json_array_size(json_at(s, name)))
		return;
	printf("%-11s", name);
	print_list(json_at(s, name), unit);
	if (json_array_size(json_at(s, rms))) {
		fputs(" now;", stdout);
		print_list(json_at(s, rms), unit);
		fputs(" rms", stdout);
	}
	putchar('\n');
}

static void print_means(const json_t *mean)
{
	if (!isnan(json_number_at(mean, "p")))
		printf("mean power  %.0f W and %.0f var over the last %jd cycles\n",
		       text_no_minus_zero(json_number_at(mean, "p"), 0),
		       text_no_minus_zero(json_number_at(mean, "q"), 0),
		       (intmax_t)json_integer_at(mean, "cycles"));
	if (isnan(json_number_at(mean, "voltage_distortion_pct")))
		return;
	printf("quality     voltage distortion %.2f %%, unbalance %.2f %%",
	       json_number_at(mean, "voltage_distortion_pct"),
	       json_number_at(mean, "voltage_unbalance_pct"));
	if (!isnan(json_number_at(mean, "current_distortion_pct")))
		printf("; current distortion %.2f %%, unbalance %.2f %%",
		       json_number_at(mean, "current_distortion_pct"),
		       json_number_at(mean, "current_unbalance_pct"));
	putchar('\n');
}

static void print_inputs(const json_t *list, const char *title)
{
	const json_t *extra;
	size_t k;

	json_array_foreach (list, k, extra) {
		printf("%-11s %s ", k ? "" : title, json_string_at(extra, "name"));
		if (isnan(json_number_at(extra, "value")))
			puts("has no value");
		else
			printf("%.7g%s%s\n", json_number_at(extra, "value"),
			       *json_string_at(extra, "unit") ? " " : "",
			       json_string_at(extra, "unit"));
	}
}

static void print_law(const json_t *law)
{
	const json_t *output;
	size_t k;

	if (!json_is_object(law))
		return;
	printf("law         %s (%s, sha256 %.12s)\n", json_string_at(law, "file"),
	       json_string_at(law, "kind"), json_string_at(law, "hash"));
	law_report_parameters(law, "            ");
	json_array_foreach (json_at(law, "outputs"), k, output)
		if (!isnan(json_number_at(output, "value")))
			printf("            %s %.7g %s\n", json_string_at(output, "name"),
			       json_number_at(output, "value"), json_string_at(output, "unit"));
}

static void print_measurements(const json_t *s)
{
	print_phases(s, "voltages", "V", "mean.voltage_rms");
	print_phases(s, "currents", "A", "mean.current_rms");
	print_inputs(json_at(s, "extras"), "extras");
	print_inputs(json_at(s, "from_link"), "from link");
	print_means(json_at(s, "mean"));
	if (!isnan(json_number_at(s, "active")))
		printf("power       %.0f W in this sample",
		       text_no_minus_zero(json_number_at(s, "active"), 0));
	if (!isnan(json_number_at(s, "active")) && !is_set(s, "monitor"))
		printf("; set to %.0f W and %.0f var; DC %.0f V", json_number_at(s, "p_set"),
		       json_number_at(s, "q_set"), json_number_at(s, "vdc"));
	if (!isnan(json_number_at(s, "vdc_set")))
		printf(", held at %.0f V", json_number_at(s, "vdc_set"));
	if (!isnan(json_number_at(s, "active")))
		putchar('\n');
	if (!isnan(json_number_at(s, "tracking_error")))
		printf("last cycle  tracking error %.2f A rms, a duty clamped for %.0f %%, at the "
		       "limit for %.0f %%\n",
		       json_number_at(s, "tracking_error"), 100 * json_number_at(s, "saturation"),
		       100 * json_number_at(s, "limiting"));
	printf("plane       %s (quality %.2f), tilted %.2f deg from Clarke's, residual %.3g V\n",
	       is_set(s, "locked") ? "locked" : "held", json_number_at(s, "quality"),
	       json_number_at(s, "tilt"), json_number_at(s, "residual"));
	printf("locus       axes %.1f and %.1f V, %.3f Hz, sequence %s\n",
	       json_number_at(s, "major"), json_number_at(s, "minor"),
	       json_number_at(s, "frequency"),
	       is_set(s, "locked") ? json_string_at(s, "sequence") : "unknown");
	printf("latency     median %.1f, p99 %.1f, p99.9 %.1f, max %.1f us; %jd over the deadline "
	       "of %g us\n",
	       json_number_at(s, "latency.total.median_us"),
	       json_number_at(s, "latency.total.p99_us"),
	       json_number_at(s, "latency.total.p999_us"),
	       json_number_at(s, "latency.total.max_us"), (intmax_t)json_integer_at(s, "overruns"),
	       json_number_at(s, "latency.deadline_us"));
}

static void print_status(const json_t *s)
{
	print_state(s);
	print_link(s);
	print_far_end(s);
	print_law(json_at(s, "law"));
	if (json_array_size(json_at(s, "voltages")))
		print_measurements(s);
	printf("real time   %s, memory %s\n",
	       is_set(s, "realtime.fifo") ? "SCHED_FIFO" : "not allowed",
	       is_set(s, "realtime.memory_locked") ? "locked" : "not locked");
	if (*json_string_at(s, "recorder.run") || *json_string_at(s, "recorder.error"))
		printf("recorder    %s, %jd rows, %jd lost; %s\n",
		       is_set(s, "recorder.recording") ? "recording" : "at rest",
		       (intmax_t)json_integer_at(s, "recorder.rows"),
		       (intmax_t)json_integer_at(s, "recorder.lost"),
		       json_string_at(s, *json_string_at(s, "recorder.error") ? "recorder.error"
		                                                              : "recorder.run"));
}

static int show(const struct client *client, bool json, bool watch)
{
	struct error err;
	json_t *status = client_command(client, "status", &err);

	if (watch && !json)
		fputs(isatty(STDOUT_FILENO) ? "\033[H\033[2J" : "\n", stdout);
	fflush(stdout);
	if (!status)
		return error_report(&err);
	json_object_del(status, "ok");
	if (json) {
		json_dumpf(status, stdout,
		           (watch ? JSON_COMPACT : JSON_INDENT(2)) | JSON_REAL_PRECISION(15));
		putchar('\n');
	} else {
		print_status(status);
	}
	json_decref(status);
	return EXIT_SUCCESS;
}

int command_status(struct client *client, int argc, char **argv)
{
	bool json = false, watch = false;
	double interval = 0.5;
	const struct usage usage = {
		"rotorctl status",
		"",
		"Shows the state, the cause of a trip, the latest sample, the link's counters and "
		"the latency.",
		.options = { JSON_OPTION(json),
		             { "watch", NULL,
		               "repeat until interrupted; with --json, one line each time",
		               .flag = &watch },
		             { "interval", "SECONDS", "between repeats; default 0.5",
		               .number = &interval, .min = 0.01, .max = 3600 },
		             CLIENT_OPTIONS(client) },
	};

	(void)options_parse(&usage, argc, argv);
	if (!watch)
		return show(client, json, false);
	signals_catch_stop();
	do
		(void)show(client, json, true);
	while (!fflush(stdout) && !signals_sleep(clock_from_seconds(interval)));
	return EXIT_SUCCESS;
}
