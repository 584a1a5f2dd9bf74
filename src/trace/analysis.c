#include "trace/analysis.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "rt/histogram.h"
#include "trace/culprits.h"
#include "trace/reader.h"
#include "trace/stages.h"
#include "util/clock.h"
#include "util/envelope.h"
#include "util/json.h"
#include "util/text.h"

#define TIMELINE_BINS 2048
#define MOST_CHANGES 100
#define LONGEST_STAGE (3600 * SECOND)

#define USUAL_EVERY 256 /* cycles after which the medians are found again */

static const char *const event_names[] = { "rotord:answer",
	                                   "rotord:rotor",
	                                   "rotord:state",
	                                   "rotord:trip",
	                                   "scheduler:begin",
	                                   "scheduler:hold",
	                                   NULL };

enum { ANSWER, ROTOR, STATE, TRIP, BEGIN, HOLD, EVENT_KINDS };

struct cycle {
	int64_t sample, time, stage[STAGE_TOTAL + 1];
	json_t *held_by, *timeline; /* of one of the worst, where the scheduler was recorded */
};

/* Snapshots overlap, so an event may come several times in a row. */
struct latest {
	int64_t time[EVENT_KINDS], key[EVENT_KINDS];
};

struct analysis {
	struct analysis_options options;
	struct histogram histogram[STAGE_COUNT];
	struct cycle worst[ANALYSIS_MAX_WORST + 1];
	int worst_count;
	uint64_t misses[STAGE_COUNT], other_events;
	int64_t first, last, deadline;
	struct envelope *timeline;
	json_t *changes;
	double usual[STAGE_TOTAL]; /* so far: there is no second pass */
	struct latest latest;
	struct culprits *culprits;
	char missing[512]; /* why there are no culprits, or "" */
};

/* A stage that is always too slow is not excused by that: no usual time counts past the deadline.
 */
static double excess(const struct cycle *cycle, int stage, const double *usual, int64_t deadline)
{
	return (double)cycle->stage[stage] - fmin(usual[stage], (double)deadline);
}

/* The stage that is furthest over its usual time; that need not be the longest. */
static int blame(const struct cycle *cycle, const double *usual, int64_t deadline)
{
	int worst = 0;

	for (int stage = 1; stage < STAGE_TOTAL; stage++)
		if (excess(cycle, stage, usual, deadline) > excess(cycle, worst, usual, deadline))
			worst = stage;
	return worst;
}

static void find_usual(const struct analysis *a, double *usual)
{
	for (int stage = 0; stage < STAGE_TOTAL; stage++)
		usual[stage] = counter_read(&a->histogram[stage].count)
		                       ? histogram_quantile(&a->histogram[stage], 0.5)
		                       : 0;
}

static json_t *stages_of(const struct cycle *c)
{
	json_t *stages = json_object();

	for (int stage = 0; stage <= STAGE_TOTAL; stage++)
		if (stage != STAGE_LAW || c->stage[stage])
			json_object_set_new(stages, stage_names[stage],
			                    json_real((double)c->stage[stage] / 1e3));
	return stages;
}

static void forget(const struct cycle *cycle)
{
	json_decref(cycle->held_by);
	json_decref(cycle->timeline);
}

static void rank(struct analysis *a, struct cycle cycle)
{
	int at = a->worst_count;

	for (; at > 0 && a->worst[at - 1].stage[STAGE_TOTAL] < cycle.stage[STAGE_TOTAL]; at--)
		a->worst[at] = a->worst[at - 1];
	if (at < a->options.worst && !*a->missing) {
		cycle.held_by = culprits_of_cycle(a->culprits);
		cycle.timeline = a->options.with_charts ? culprits_timeline(a->culprits) : NULL;
	}
	a->worst[at] = cycle;
	if (a->worst_count == a->options.worst)
		forget(&a->worst[a->worst_count]);
	else
		a->worst_count++;
}

static json_t *describe(const struct cycle *c, const double *usual, int64_t deadline)
{
	return json_pack("{sI sf ss so sO? sO*}", "sample", (json_int_t)c->sample, "time_s",
	                 clock_to_seconds(c->time), "blame", stage_names[blame(c, usual, deadline)],
	                 "stages_us", stages_of(c), "held_by", c->held_by, "timeline", c->timeline);
}

static void explain(struct analysis *a, struct cycle cycle, int64_t sent, bool late)
{
	struct lapse lapse = { sent - cycle.stage[STAGE_TOTAL], sent };

	for (int stage = 0; stage < STAGE_TOTAL; stage++)
		lapse.usual += llround(a->usual[stage]);
	lapse.waiting = cycle.stage[STAGE_READ] + cycle.stage[STAGE_SEND] -
	                llround(a->usual[STAGE_READ] + a->usual[STAGE_SEND]);
	if (!*a->missing)
		culprits_add_cycle(a->culprits, &lapse, late);
	if (!late || !a->options.each_late)
		return;
	cycle.held_by = *a->missing ? NULL : culprits_of_cycle(a->culprits);

	json_t *description = describe(&cycle, a->usual, a->deadline);

	a->options.each_late(description);
	json_decref(description);
	forget(&cycle);
}

/* A time of the monotonic clock, such that no sum of a few can overflow. */
static int64_t bounded(int64_t time)
{
	return MIN(MAX(time, 0), INT64_MAX / 16);
}

static void take_answer(struct analysis *a, const bt_field *payload, int64_t time)
{
	struct cycle cycle = { trace_integer(payload, "sample"), time, { 0 } };
	const uint64_t count = counter_read(&a->histogram[STAGE_TOTAL].count);

	for (int stage = 0; stage < STAGE_TOTAL; stage++) {
		const int64_t ns = trace_integer(payload, stage_names[stage]);

		cycle.stage[stage] = MIN(MAX(ns, 0), LONGEST_STAGE);
		cycle.stage[STAGE_TOTAL] += cycle.stage[stage];
	}
	a->deadline = isnan(a->options.deadline) ? trace_integer(payload, "deadline")
	                                         : llround(1e3 * a->options.deadline);

	const bool late = cycle.stage[STAGE_TOTAL] > a->deadline;

	if (count < USUAL_EVERY || count % USUAL_EVERY == 0)
		find_usual(a, a->usual);
	a->misses[blame(&cycle, a->usual, a->deadline)] += late;
	a->misses[STAGE_TOTAL] += late;
	explain(a, cycle, bounded(trace_integer(payload, "sent")), late);
	for (int stage = 0; stage <= STAGE_TOTAL; stage++)
		if (stage != STAGE_LAW || cycle.stage[stage])
			histogram_add(&a->histogram[stage], cycle.stage[stage]);
	rank(a, cycle);
	envelope_add(a->timeline, (const double[]){ clock_to_seconds(time),
	                                            (double)cycle.stage[STAGE_TOTAL] / 1e3 });
}

static void take_change(struct analysis *a, const bt_field *payload, int64_t time, const char *kind,
                        const char *field)
{
	if (json_array_size(a->changes) < MOST_CHANGES)
		json_array_append_new(a->changes,
		                      json_pack("{sf sI so}", "time_s", clock_to_seconds(time),
		                                "sample",
		                                (json_int_t)trace_integer(payload, "sample"), kind,
		                                json_text(trace_string(payload, field))));
}

static void take_hold(struct analysis *a, const bt_field *payload)
{
	const int kind = text_choice(hold_kind_names, trace_string(payload, "kind"));
	struct hold hold = { bounded(trace_integer(payload, "from")),
		             bounded(trace_integer(payload, "to")),
		             kind < 0 ? HOLD_UNSEEN : (enum hold_kind)kind,
		             (int)trace_integer(payload, "cpu"),
		             (int)trace_integer(payload, "pid"),
		             (int)trace_integer(payload, "priority") };

	if (hold.kind == HOLD_TASK || hold.kind == HOLD_INTERRUPT)
		text_format(hold.name, sizeof(hold.name), "%s", trace_string(payload, "name"));
	culprits_add_hold(a->culprits, &hold);
}

static bool is_repeated(struct latest *latest, int kind, const bt_field *payload, int64_t time)
{
	const int64_t key = trace_integer(payload, kind == HOLD ? "from" : "sample");
	const bool same = latest->time[kind] == time && latest->key[kind] == key;

	latest->time[kind] = time;
	latest->key[kind] = key;
	return same;
}

static void take_event(void *context, const char *name, const bt_field *payload, int64_t time)
{
	static const char provider[] = "rotord:";
	struct analysis *a = context;
	const bool own = !strncmp(name, provider, strlen(provider));
	const int kind = text_choice(event_names, name);

	a->other_events += !own && kind < 0;
	if (own) {
		a->first = a->first ? a->first : time;
		a->last = time;
	}
	if (kind < 0 || is_repeated(&a->latest, kind, payload, time))
		return;
	switch (kind) {
	case ANSWER:
		take_answer(a, payload, time - a->first);
		break;
	case ROTOR:
		histogram_add(&a->histogram[STAGE_TRANSFORM_WORK],
		              trace_integer(payload, "transform_work"));
		break;
	case STATE:
		take_change(a, payload, time - a->first, "state", "to");
		break;
	case TRIP:
		take_change(a, payload, time - a->first, "trip", "cause");
		break;
	case BEGIN:
		text_format(a->missing, sizeof(a->missing), "%s", trace_string(payload, "missing"));
		culprits_set_polling(a->culprits, trace_integer(payload, "polls"));
		break;
	default:
		take_hold(a, payload);
	}
}

static json_t *list_worst(const struct analysis *a)
{
	json_t *list = json_array();
	double usual[STAGE_TOTAL];

	find_usual(a, usual);
	for (const struct cycle *c = a->worst; c < a->worst + a->worst_count; c++)
		json_array_append_new(list, describe(c, usual, a->deadline));
	return list;
}

static json_t *report(const struct analysis *a, const char *directory,
                      const struct trace_visitor *visitor)
{
	json_t *stages = json_object();

	for (int stage = 0; stage < STAGE_COUNT; stage++) {
		if (stage == STAGE_LAW && !counter_read(&a->histogram[stage].count))
			continue;

		json_t *summary = histogram_summary(&a->histogram[stage]);

		json_object_set_new(summary, "misses", json_integer((json_int_t)a->misses[stage]));
		json_object_set_new(stages, stage_names[stage], summary);
	}

	json_t *all = json_pack(
	        "{so sI sf sf sI sI sI sI so so sO}", "trace", json_text(directory), "cycles",
	        (json_int_t)counter_read(&a->histogram[STAGE_TOTAL].count), "duration_s",
	        clock_to_seconds(a->last - a->first), "deadline_us", (double)a->deadline / 1e3,
	        "misses", (json_int_t)a->misses[STAGE_TOTAL], "discarded_events",
	        (json_int_t)visitor->discarded_events, "discarded_packets",
	        (json_int_t)visitor->discarded_packets, "other_events", (json_int_t)a->other_events,
	        "stages", stages, "worst", list_worst(a), "changes", a->changes);

	json_object_set_new(all, "culprits",
	                    *a->missing ? json_null() : culprits_rank(a->culprits));
	json_object_set_new(all, "scheduler_missing",
	                    *a->missing ? json_text(a->missing) : json_null());
	if (a->options.with_charts) {
		json_object_set_new(all, "histogram", histogram_bins(&a->histogram[STAGE_TOTAL]));
		json_object_set_new(all, "timeline",
		                    json_pack("{so so so}", "t",
		                              envelope_column(a->timeline, 0, ENVELOPE_FIRST),
		                              "min", envelope_column(a->timeline, 1, ENVELOPE_MIN),
		                              "max",
		                              envelope_column(a->timeline, 1, ENVELOPE_MAX)));
	}
	return all;
}

static void destroy(struct analysis *a)
{
	if (!a)
		return;
	for (int k = 0; k < a->worst_count; k++)
		forget(&a->worst[k]);
	json_decref(a->changes);
	culprits_destroy(a->culprits);
	envelope_destroy(a->timeline);
	free(a);
}

json_t *trace_analyse(const char *directory, const struct analysis_options *options,
                      struct error *err)
{
	struct analysis *a = calloc(1, sizeof(*a));
	struct trace_visitor visitor = { take_event, a, 0, 0 };
	json_t *result = NULL;

	if (a) {
		a->timeline = envelope_create(2, TIMELINE_BINS);
		a->culprits = culprits_create();
	}
	if (!a || !a->timeline || !a->culprits) {
		error_set(err, EXIT_FAILURE, "out of memory");
		destroy(a);
		return NULL;
	}
	text_format(a->missing, sizeof(a->missing),
	            "the trace was not made by this release's 'rotorctl trace'");
	a->options = *options;
	a->changes = json_array();
	if (!trace_read(directory, &visitor, err)) {
		if (counter_read(&a->histogram[STAGE_TOTAL].count))
			result = report(a, directory, &visitor);
		else
			error_set(err, EXIT_BAD_INPUT,
			          "%s: the trace is empty: it holds no rotord:answer event (%ju "
			          "others, %ju discarded). "
			          "Were samples arriving, and may the daemon lock the trace "
			          "buffers in memory?",
			          directory, (uintmax_t)a->other_events,
			          (uintmax_t)visitor.discarded_events);
	}
	destroy(a);
	return result;
}
