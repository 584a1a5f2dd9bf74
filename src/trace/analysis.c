#include "trace/analysis.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "rt/histogram.h"
#include "trace/reader.h"
#include "trace/stages.h"
#include "util/clock.h"
#include "util/envelope.h"
#include "util/json.h"

#define TIMELINE_BINS 2048
#define MOST_CHANGES 100
#define LONGEST_STAGE (3600 * SECOND)

struct cycle {
	int64_t sample, time, stage[STAGE_TOTAL + 1];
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
};

/* The stage that is furthest over its usual time; that need not be the longest. */
static int blame(const struct cycle *cycle, const double *usual)
{
	int worst = 0;

	for (int stage = 1; stage < STAGE_TOTAL; stage++)
		if ((double)cycle->stage[stage] - usual[stage] >
		    (double)cycle->stage[worst] - usual[worst])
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

static void rank(struct analysis *a, const struct cycle *cycle)
{
	int at = a->worst_count;

	for (; at > 0 && a->worst[at - 1].stage[STAGE_TOTAL] < cycle->stage[STAGE_TOTAL]; at--)
		a->worst[at] = a->worst[at - 1];
	a->worst[at] = *cycle;
	a->worst_count = MIN(a->worst_count + 1, a->options.worst);
}

static void take_answer(struct analysis *a, const bt_field *payload, int64_t time)
{
	struct cycle cycle = { trace_integer(payload, "sample"), time, { 0 } };
	double usual[STAGE_TOTAL];

	for (int stage = 0; stage < STAGE_TOTAL; stage++) {
		const int64_t ns = trace_integer(payload, stage_names[stage]);

		cycle.stage[stage] = MIN(MAX(ns, 0), LONGEST_STAGE);
		cycle.stage[STAGE_TOTAL] += cycle.stage[stage];
	}
	a->deadline = isnan(a->options.deadline) ? trace_integer(payload, "deadline")
	                                         : llround(1e3 * a->options.deadline);
	if (cycle.stage[STAGE_TOTAL] > a->deadline) {
		find_usual(a, usual); /* so far: there is no second pass */
		a->misses[blame(&cycle, usual)]++;
		a->misses[STAGE_TOTAL]++;
	}
	for (int stage = 0; stage <= STAGE_TOTAL; stage++)
		histogram_add(&a->histogram[stage], cycle.stage[stage]);
	rank(a, &cycle);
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

static void take_event(void *context, const char *name, const bt_field *payload, int64_t time)
{
	static const char provider[] = "rotord:";
	struct analysis *a = context;

	if (strncmp(name, provider, strlen(provider)) != 0) {
		a->other_events++;
		return;
	}
	name += strlen(provider);
	a->first = a->first ? a->first : time;
	a->last = time;
	if (!strcmp(name, "answer"))
		take_answer(a, payload, time - a->first);
	else if (!strcmp(name, "rotor"))
		histogram_add(&a->histogram[STAGE_TRANSFORM_WORK],
		              trace_integer(payload, "transform_work"));
	else if (!strcmp(name, "state"))
		take_change(a, payload, time - a->first, "state", "to");
	else if (!strcmp(name, "trip"))
		take_change(a, payload, time - a->first, "trip", "cause");
}

static json_t *list_worst(const struct analysis *a)
{
	json_t *list = json_array();
	double usual[STAGE_TOTAL];

	find_usual(a, usual);
	for (const struct cycle *c = a->worst; c < a->worst + a->worst_count; c++) {
		json_t *stages = json_object();

		for (int stage = 0; stage <= STAGE_TOTAL; stage++)
			json_object_set_new(stages, stage_names[stage],
			                    json_real((double)c->stage[stage] / 1e3));
		json_array_append_new(list,
		                      json_pack("{sI sf ss so}", "sample", (json_int_t)c->sample,
		                                "time_s", clock_to_seconds(c->time), "blame",
		                                stage_names[blame(c, usual)], "stages_us", stages));
	}
	return list;
}

static json_t *report(const struct analysis *a, const char *directory,
                      const struct trace_visitor *visitor)
{
	json_t *stages = json_object();

	for (int stage = 0; stage < STAGE_COUNT; stage++) {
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

json_t *trace_analyse(const char *directory, const struct analysis_options *options,
                      struct error *err)
{
	struct analysis *a = calloc(1, sizeof(*a));
	struct trace_visitor visitor = { take_event, a, 0, 0 };
	json_t *result = NULL;

	if (a)
		a->timeline = envelope_create(2, TIMELINE_BINS);
	if (!a || !a->timeline) {
		error_set(err, EXIT_FAILURE, "out of memory");
		free(a);
		return NULL;
	}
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
	json_decref(a->changes);
	envelope_destroy(a->timeline);
	free(a);
	return result;
}
