/* The replay link: a normal thread reads a recording ahead, and the receiver paces it. */
#include <string.h>

#include "config/sensing.h"
#include "io/link.h"
#include "record/survey.h"
#include "rt/ring.h"
#include "rt/spin.h"
#include "rt/thread.h"
#include "util/log.h"

#define READ_AHEAD 2048
#define RATE_TOLERANCE 0.002
#define POLL_TIME MILLISECOND

struct entry {
	struct rotor_measurement m;
	unsigned steps;
};

struct replay {
	struct link link;
	struct recording *recording;
	struct survey survey;
	struct ring ring;
	struct thread reader;
	atomic_bool finished, failed, quit;

	/* The receiver's. */
	bool ended;
	int64_t last;
};

static void choose_channels(const struct link *link, struct survey *survey)
{
	for (const struct wire *w = link->inputs.wire; w < link->inputs.wire + link->inputs.count;
	     w++)
		if (w->quantity == QUANTITY_VOLTAGE)
			survey->voltages.channel[survey->voltages.count++] = w->signal.position - 1;
		else if (w->quantity == QUANTITY_CURRENT)
			survey->currents.channel[survey->currents.count++] = w->signal.position - 1;
		else
			survey->dc_voltage = w->signal.position - 1;
}

static int replay_open(struct link *link, struct error *err)
{
	struct replay *r = (struct replay *)link;
	const struct recording_options options = { .default_rate = 1e9 / (double)link->period };
	const char *path = link->io.file;

	link->depth = 1;
	link->patient = link->io.pace == PACE_FULL_SPEED;
	survey_init(&r->survey);
	choose_channels(link, &r->survey);
	r->survey.as_stored = r->survey.voltages.count; /* the experiment's scales are in charge */
	r->recording = recording_open(path, &options, err);
	if (!r->recording || survey_channels(&r->survey, r->recording, err) ||
	    survey_timing(&r->survey, r->recording, err))
		return -1;
	if (r->survey.voltages.count != link->phases)
		return error_input(err, "%s: has %d phases, but grid.phases is %d", path,
		                   r->survey.voltages.count, link->phases);
	if (!link->options.silent && !r->survey.currents.count)
		return error_input(
		        err, "%s: control needs currents; name them in io.inputs.currents", path);
	if (fabs(r->survey.timing.rate / options.default_rate - 1) > RATE_TOLERANCE)
		return error_input(err, "%s: is sampled at %.6g Hz, but sample_rate is %.6g", path,
		                   r->survey.timing.rate, options.default_rate);
	if (r->survey.timing.kind == TIMING_UNEVEN)
		recording_warn(r->recording, "its times are uneven, but each row is played as a "
		                             "whole number of periods; "
		                             "`rotorctl transform` follows them");
	return ring_init(&r->ring, READ_AHEAD, sizeof(struct entry))
	               ? error_system(err, "out of memory")
	               : 0;
}

static void scale(const struct link *link, struct rotor_measurement *m)
{
	struct values values = { .m = *m };

	for (const struct wire *w = link->inputs.wire; w < link->inputs.wire + link->inputs.count;
	     w++)
		*values_slot(&values, w) =
		        *values_slot(&values, w) * w->signal.scale + w->signal.offset;
	*m = values.m;
	sensing_to_phases(&link->io, link->phases, m);
}

static void read_ahead(void *argument)
{
	struct replay *r = argument;
	double time, before = NAN;
	struct error err;
	int got = 1;

	while (got > 0 && !r->quit) {
		struct entry *entry = ring_claim(&r->ring);

		if (!entry) {
			clock_sleep(POLL_TIME);
			continue;
		}
		entry->m = (struct rotor_measurement){ .dc_voltage = r->link.dc_voltage };
		got = survey_read(&r->survey, r->recording, &time, &entry->m, &err);
		if (got <= 0)
			break;
		scale(&r->link, &entry->m);
		entry->steps = survey_steps(time - before, 1e9 / (double)r->link.period);
		before = time;
		ring_publish(&r->ring);
	}
	if (got < 0)
		log_error("%s", err.text);
	r->failed = got < 0;
	r->finished = true;
}

static int replay_start(struct link *link, struct error *err)
{
	struct replay *r = (struct replay *)link;

	return thread_start(&r->reader, "replay", read_ahead, r, err);
}

static enum link_event replay_receive(struct link *link, struct link_sample *sample)
{
	struct replay *r = (struct replay *)link;
	const bool finished = r->finished;
	const struct entry *entry = ring_peek(&r->ring);
	const int64_t now = clock_now();

	if (!entry && finished && !r->ended) {
		r->ended = true;
		sample->code = r->failed ? EBADMSG : 0;
		return LINK_END;
	}
	sample->due =
	        entry && r->last && !link->patient ? r->last + entry->steps * link->period : now;
	if (!entry || sample->due > now + LINK_LONGEST_WAIT) {
		clock_sleep(entry || finished ? LINK_LONGEST_WAIT : POLL_TIME);
		return LINK_NOTHING;
	}
	if (!link->patient)
		spin_until(sample->due, link->period, link->spin);
	r->last = sample->due;
	sample->woke = clock_now();
	sample->steps = entry->steps;
	sample->values.m = entry->m;
	ring_release(&r->ring);
	return LINK_SAMPLE;
}

static void replay_close(struct link *link)
{
	struct replay *r = (struct replay *)link;

	r->quit = true;
	thread_join(&r->reader);
	ring_free(&r->ring);
	recording_close(r->recording);
}

const struct link_ops replay_ops = {
	.size = sizeof(struct replay),
	.open = replay_open,
	.start = replay_start,
	.receive = replay_receive,
	.close = replay_close,
};
