/*
 * The grid of a running daemon. One connection carries the whole scan, and the daemon ends the tone
 * when that closes or falls silent. Each tone also has an end of its own, counted in samples.
 */
#include <string.h>

#include "remote/feed.h"
#include "scan/grid.h"
#include "util/clock.h"
#include "util/json.h"
#include "util/signals.h"
#include "util/text.h"

#define INTERVAL (5 * MILLISECOND)
#define PATIENCE (10 * SECOND) /* without a sample */

/* Of the nominal peak: what a tone may cause at the terminals, and need across the inductor. */
#define MOST_DISTORTION 0.05
#define MOST_PUSH 0.1

struct daemon_port {
	struct grid_port port;
	struct feed feed;
	const struct scan *scan;
	double inductance;
	int64_t after; /* the last sample before the tone */
	char hash[65];
};

static json_t *ask_status(FILE *connection, struct error *err)
{
	return client_ask(connection, json_pack("{ss}", "command", "status"), NULL, err);
}

static int check_running(const json_t *status, struct error *err)
{
	if (!json_is_object(json_at(status, "converter")))
		return error_system(err, "this rotord only monitors, or is of an earlier release");
	if (json_is_object(json_at(status, "trip")))
		return error_system(err, "tripped: %s", json_string_at(status, "trip.text"));
	if (strcmp(json_string_at(status, "state"), "running") != 0 ||
	    json_is_true(json_at(status, "stopping")))
		return error_system(err, "the converter is not running; a scan never starts it");
	return 0;
}

int grid_describe_live(const struct client *client, struct scan *scan, struct error *err)
{
	json_t *status = client_command(client, "status", err);
	const int result = status ? check_running(status, err) : -1;

	*scan = (struct scan){
		.subject = SCAN_GRID,
		.live = true,
		.neutral = json_is_true(json_at(status, "converter.neutral")),
		.phases = (int)MIN(json_integer_at(status, "phases"), ROTOR_MAX_PHASES),
		.sample_rate = json_number_at(status, "sample_rate"),
		.fundamental = json_number_at(status, "nominal_frequency"),
		.peak = M_SQRT2 * json_number_at(status, "converter.voltage"),
		.limit = json_number_at(status, "converter.current_limit"),
		.filter = { .capacitance = json_number_at(status, "converter.filter.capacitance"),
		            .damping = json_number_at(status, "converter.filter.damping"),
		            .inductance = json_number_at(status, "converter.filter.inductance") },
	};
	text_format(scan->name, sizeof(scan->name), "the grid of %s",
	            json_string_at(status, "experiment"));
	json_decref(status);
	return result;
}

/* Says why the converter no longer runs. Returns -1. */
static int explain(struct daemon_port *d, struct error *err)
{
	json_t *status = ask_status(d->feed.connection, err);

	if (status && !check_running(status, err))
		error_set(err, EXIT_FAILURE, "someone has stopped the converter meanwhile");
	json_decref(status);
	return -1;
}

static int sound(struct grid_port *port, const struct grid_tone *tone, struct error *err)
{
	struct daemon_port *d = (struct daemon_port *)port;
	const double most =
	        MOST_PUSH * d->scan->peak / (2 * M_PI * tone->frequency * d->inductance);
	json_t *spelt =
	        tone->amplitude > 0
	                ? json_pack("{sf sf si sf sf}", "frequency", tone->frequency, "amplitude",
	                            fmin(tone->amplitude, most), "phase", tone->phase + 1, "until",
	                            tone->seconds, "voltage_limit", MOST_DISTORTION)
	                : json_null();
	json_t *reply = client_ask(
	        d->feed.connection,
	        json_pack("{ss ss so}", "command", "tone", "by", "scan", "tone", spelt), NULL, err);
	const bool swapped = reply && strcmp(json_string_at(reply, "hash"), d->hash) != 0;

	if (!reply)
		return -1;
	d->after = json_integer_at(reply, "sample");
	json_decref(reply);
	return swapped ? error_system(err, "someone has loaded another experiment meanwhile") : 0;
}

static int next_snapshot(struct daemon_port *d, struct snapshot *s, struct error *err)
{
	int got;

	for (int64_t waited = 0; !(got = feed_next(&d->feed, s, err)); waited += INTERVAL) {
		if (waited > PATIENCE)
			return error_system(err, "the converter's samples have stopped");
		if (signals_sleep(INTERVAL))
			return error_system(err, "interrupted");
	}
	return got < 0 ? -1 : 0;
}

static int read_sample(struct grid_port *port, struct grid_sample *sample, struct error *err)
{
	struct daemon_port *d = (struct daemon_port *)port;
	struct snapshot s;

	do {
		if (next_snapshot(d, &s, err))
			return -1;
		if (s.state != STATE_RUNNING || s.stopping)
			return explain(d, err);
	} while ((int64_t)s.sample <= d->after);
	sample->number = (int64_t)s.sample;
	for (int k = 0; k < d->scan->phases; k++) {
		sample->m.v[k] = s.phase[k].v;
		sample->m.i[k] = s.phase[k].i;
	}
	return 0;
}

static int attach(struct daemon_port *d, struct error *err)
{
	json_t *status = ask_status(d->feed.connection, err);
	struct snapshot none;
	const bool failed =
	        !status || check_running(status, err) || feed_next(&d->feed, &none, err) < 0;

	d->inductance = json_number_at(status, "converter.inductance");
	text_format(d->hash, sizeof(d->hash), "%s", json_string_at(status, "hash"));
	json_decref(status);
	return failed ? -1 : 0;
}

int grid_scan_live(const struct client *client, const struct frequencies *f, double amplitude,
                   struct scan *scan, struct error *err)
{
	struct daemon_port d = { .port = { .sound = sound, .read = read_sample },
		                 .feed.connection = client_connect(client, err),
		                 .scan = scan };

	if (!d.feed.connection)
		return -1;

	const bool failed = attach(&d, err) || grid_scan(&d.port, f, amplitude, scan, err);

	feed_close(&d.feed);
	fclose(d.feed.connection);
	if (failed && signals_stop_requested())
		error_set(err, EXIT_FAILURE, "interrupted");
	return failed ? -1 : 0;
}
