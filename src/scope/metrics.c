#include "scope/metrics.h"

#include <math.h>
#include <string.h>

#include "sample/snapshot.h"
#include "trace/stages.h"
#include "util/json.h"
#include "util/text.h"

/* Bucket bounds are powers of two in nanoseconds, which the daemon's histogram has exactly. */
#define FIRST_BOUND 12
#define LAST_BOUND 27

static const struct {
	const char *name, *path, *help;
	double scale;
} simple[] = {
	{ "samples_total", "samples", "Samples taken.", 1 },
	{ "overruns_total", "overruns", "Answers later than the deadline.", 1 },
	{ "events_dropped_total", "events_dropped",
	  "Events that are in neither the log nor the journal.", 1 },
	{ "trips_total", "trips", "Trips.", 1 },
	{ "swaps_total", "swaps", "Experiments swapped in.", 1 },
	{ "recorder_rows_total", "recorder.rows", "Rows recorded.", 1 },
	{ "recorder_lost_rows_total", "recorder.lost", "Rows that the recorder could not keep.",
	  1 },
	{ "stalls_total", "far_end.stalls", "Runs of answers that the far end got late.", 1 },
	{ "stalled_seconds_total", "far_end.stalled_s", "The time that those lasted.", 1 },
	{ "loop_delay_samples", "far_end.delay", "The loop's delay, by the far end's word.", 1 },
	{ "link_live", "link.live", "Whether samples are arriving.", 1 },
	{ "realtime", "realtime.fifo", "Whether the threads run under SCHED_FIFO.", 1 },
	{ "plane_locked", "locked", "Whether the locus spans a plane.", 1 },
	{ "current_limited", "limited", "Whether the current limit scales the reference.", 1 },
	{ "supporting", "supporting", "Whether it supports the voltage in a fault.", 1 },
	{ "giving_way", "giving_way", "Whether the grid cannot carry the set-point.", 1 },
	{ "dc_limited", "dc_limited", "Whether the DC voltage holds the reactive power down.", 1 },
	{ "tracking_error_amperes", "tracking_error",
	  "The worst phase's rms error in the last cycle.", 1 },
	{ "saturation_ratio", "saturation", "The share of the last cycle with a duty clamped.", 1 },
	{ "limiting_ratio", "limiting", "The share of the last cycle at the current limit.", 1 },
	{ "sample_rate_hertz", "sample_rate", "The experiment's sample rate.", 1 },
	{ "frequency_hertz", "frequency", "The grid's frequency.", 1 },
	{ "tilt_radians", "tilt", "The angle between the locus's plane and Clarke's.", M_PI / 180 },
	{ "residual_volts", "residual", "The latest sample's distance from the plane.", 1 },
	{ "positive_sequence_volts", "positive", "Peak positive-sequence voltage.", 1 },
	{ "negative_sequence_volts", "negative", "Peak negative-sequence voltage.", 1 },
	{ "dc_volts", "vdc", "The DC voltage.", 1 },
	{ "active_power_watts", "active", "Instantaneous active power.", 1 },
	{ "active_power_setpoint_watts", "p_set", "The set-point for active power.", 1 },
	{ "reactive_power_vars", "reactive", "The latest sample's v^i in the plane.", 1 },
	{ "reactive_power_setpoint_vars", "q_set", "The set-point for reactive power.", 1 },
	{ "mean_active_power_watts", "mean.p", "Active power over the last five cycles.", 1 },
	{ "mean_reactive_power_vars", "mean.q", "Reactive power over those cycles.", 1 },
	{ "mean_dc_volts", "mean.vdc", "The DC voltage over those cycles.", 1 },
	{ "voltage_distortion_ratio", "mean.voltage_distortion_pct",
	  "Harmonics against the fundamental.", 0.01 },
	{ "current_distortion_ratio", "mean.current_distortion_pct",
	  "Harmonics against the fundamental.", 0.01 },
	{ "voltage_unbalance_ratio", "mean.voltage_unbalance_pct",
	  "Negative against positive sequence.", 0.01 },
	{ "current_unbalance_ratio", "mean.current_unbalance_pct",
	  "Negative against positive sequence.", 0.01 },
};

static void announce(FILE *out, const char *name, const char *type, const char *help)
{
	fprintf(out, "# HELP rotord_%s %s\n# TYPE rotord_%s %s\n", name, help, name, type);
}

/* Names hold no line ends, so quotes and backslashes are all there is to escape. */
static void write_label(FILE *out, const char *lead, const char *text)
{
	fprintf(out, "%s=\"", lead);
	for (; *text; text++)
		fprintf(out, *text == '"' || *text == '\\' ? "\\%c" : "%c", *text);
	putc('"', out);
}

static void write_identity(const json_t *status, FILE *out)
{
	announce(out, "experiment_info", "gauge", "The experiment in force.");
	write_label(out, "rotord_experiment_info{name", json_string_at(status, "experiment"));
	write_label(out, ",hash", json_string_at(status, "hash"));
	write_label(out, ",version", json_string_at(status, "version"));
	fputs("} 1\n", out);
	announce(out, "state", "gauge", "1 for the state that the converter is in.");
	for (int k = 0; state_names[k]; k++)
		fprintf(out, "rotord_state{state=\"%s\"} %d\n", state_names[k],
		        !strcmp(state_names[k], json_string_at(status, "state")));
	if (!json_at(status, "trip.cause"))
		return;
	announce(out, "trip_info", "gauge", "The trip in force.");
	write_label(out, "rotord_trip_info{cause", json_string_at(status, "trip.cause"));
	write_label(out, ",channel", json_string_at(status, "trip.channel"));
	fputs("} 1\n", out);
}

/* Each whole number in the link's status is a counter. */
static void write_link(json_t *link, FILE *out)
{
	const json_t *value;
	const char *name;

	announce(out, "link_events_total", "counter",
	         "Frames refused or missed, and faults of the link.");
	json_object_foreach (link, name, value)
		if (json_is_integer(value)) {
			write_label(out, "rotord_link_events_total{kind", name);
			fprintf(out, "} %jd\n", (intmax_t)json_integer_value(value));
		}
}

static void write_rms(const json_t *list, const char *name, FILE *out)
{
	const json_t *value;
	size_t k;

	if (json_array_size(list))
		announce(out, name, "gauge", "Each phase's rms over the last five cycles.");
	json_array_foreach (list, k, value)
		if (json_is_number(value))
			fprintf(out, "rotord_%s{phase=\"%zu\"} %.9g\n", name, k + 1,
			        json_number_value(value));
}

/* A list of objects with a name, a value and a unit. */
static void write_named(const json_t *list, const char *metric, const char *help, FILE *out)
{
	const json_t *item;
	size_t k;

	if (json_array_size(list))
		announce(out, metric, "gauge", help);
	json_array_foreach (list, k, item) {
		if (isnan(json_number_at(item, "value")))
			continue;
		fprintf(out, "rotord_%s", metric);
		write_label(out, "{name", json_string_at(item, "name"));
		write_label(out, ",unit", json_string_at(item, "unit"));
		fprintf(out, "} %.9g\n", json_number_at(item, "value"));
	}
}

static void write_latency(const json_t *latency, FILE *out)
{
	const json_t *bins = json_at(latency, "histogram");
	const double mean = json_number_at(latency, "total.mean_us");
	int64_t count = 0;
	size_t next = 0;

	announce(out, "latency_seconds", "histogram", "From a sample's arrival to its answer.");
	for (int power = FIRST_BOUND; power <= LAST_BOUND + 1; power++) {
		const double bound = power > LAST_BOUND ? INFINITY : ldexp(1e-9, power);

		for (const json_t *bin;
		     (bin = json_array_get(bins, next)) &&
		     json_number_value(json_array_get(bin, 1)) <= 1.001e6 * bound;
		     next++)
			count += json_integer_value(json_array_get(bin, 2));
		fprintf(out,
		        isinf(bound) ? "rotord_latency_seconds_bucket{le=\"+Inf\"}"
		                     : "rotord_latency_seconds_bucket{le=\"%.9g\"}",
		        bound);
		fprintf(out, " %jd\n", (intmax_t)count);
	}
	fprintf(out, "rotord_latency_seconds_sum %.9g\nrotord_latency_seconds_count %jd\n",
	        isnan(mean) ? 0 : 1e-6 * mean * (double)count, (intmax_t)count);
	announce(out, "stage_latency_max_seconds", "gauge",
	         "The longest that each stage has taken.");
	for (int stage = 0; stage < STAGE_COUNT; stage++)
		fprintf(out, "rotord_stage_latency_max_seconds{stage=\"%s\"} %.9g\n",
		        stage_names[stage],
		        1e-6 * fmax(json_number_at(json_at(latency, stage_names[stage]), "max_us"),
		                    0));
}

void metrics_write(const json_t *status, FILE *out)
{
	announce(out, "up", "gauge", "Whether the daemon answers.");
	fprintf(out, "rotord_up %d\n", status != NULL);
	if (!status)
		return;
	write_identity(status, out);
	for (int k = 0; k < COUNT_OF(simple); k++) {
		const json_t *value = json_at(status, simple[k].path);

		if (!json_is_number(value) && !json_is_boolean(value))
			continue;
		announce(out, simple[k].name,
		         text_ends_with(simple[k].name, "_total") ? "counter" : "gauge",
		         simple[k].help);
		fprintf(out, "rotord_%s %.15g\n", simple[k].name,
		        json_is_true(value) + json_number_value(value) * simple[k].scale);
	}
	write_rms(json_at(status, "mean.voltage_rms"), "rms_volts", out);
	write_rms(json_at(status, "mean.current_rms"), "rms_amperes", out);
	write_link(json_at(status, "link"), out);
	write_named(json_at(status, "extras"), "extra_input", "The latest value of an extra input.",
	            out);
	write_named(json_at(status, "law.outputs"), "law_output",
	            "The latest value of a law's output.", out);
	write_named(json_at(status, "law.parameters"), "law_parameter", "A law's parameter.", out);
	write_latency(json_at(status, "latency"), out);
}
