/* A source's figures of merit: those of its end, and of the stages of its events. */
#include <stdlib.h>
#include <string.h>

#include "measure/overview.h"
#include "study/outcome.h"
#include "study/source.h"
#include "util/json.h"
#include "util/number.h"
#include "util/text.h"

int period_parse(struct period *period, const char *option, const char *text, struct error *err)
{
	const char *colon = text ? strchr(text, ':') : NULL;
	char from[2 * NUMBER_SIZE];

	*period = (struct period){ 0 };
	if (!text ||
	    (colon &&
	     number_parse(text_format(from, sizeof(from), "%.*s", (int)(colon - text), text),
	                  &period->from) &&
	     number_parse(colon + 1, &period->to) && period->from < period->to &&
	     isfinite(period->to - period->from)))
		return 0;
	return error_input(err, "--%s: expected two rising times such as 0.28:0.48, not '%.60s'",
	                   option, text);
}

static int adopt(struct source *s, struct stages_plan *plan, struct error *err)
{
	plan->window = s->window;
	stages_destroy(s->stages);
	s->stages = stages_create(plan, &s->columns, s->rate, s->frequency);
	return s->stages ? 0 : error_system(err, "out of memory");
}

/* What a scenario sets at time 0 is how things begin, and no event. */
int source_plan_stages(struct source *s, struct period window, struct error *err)
{
	const struct scenario *scenario = s->simulation ? &s->simulation->scenario : NULL;
	struct stages_plan plan = { 0 };

	s->window = window;
	for (int k = 0; scenario && !scenario->recorded && k < scenario->event_count; k++) {
		const struct grid_event *e = &scenario->events[k];

		if (e->at > 0 && !e->clears)
			stages_plan_add(&plan, e->at,
			                k + 1 < scenario->event_count ? e[1].at : INFINITY);
	}
	return adopt(s, &plan, err);
}

static int by_start(const void *a, const void *b)
{
	const double x = ((const struct period *)a)->from, y = ((const struct period *)b)->from;

	return (x > y) - (x < y);
}

/* The largest dips and swells. One whose level has become the usual one lasts until the next. */
static struct stages_plan plan_for(const json_t *found, double cycle)
{
	struct stages_plan plan = { .doubt = cycle / 2 };
	const json_t *event;
	size_t k;

	json_array_foreach (found, k, event)
		if (text_choice((const char *const[]){ "dip", "swell", NULL },
		                json_string_at(event, "kind")) >= 0)
			stages_plan_add(&plan, json_number_at(event, "from"),
			                json_is_true(json_at(event, "returned"))
			                        ? json_number_at(event, "to")
			                        : INFINITY);
	qsort(plan.event, (size_t)plan.count, sizeof(*plan.event), by_start);
	for (int e = 1; e < plan.count; e++)
		plan.event[e - 1].to = fmin(plan.event[e - 1].to, plan.event[e].from - plan.doubt);
	return plan;
}

/* The events of the simulation that wrote these samples, if it has kept them beside those. */
static struct stages_plan plan_as_saved(const struct playback *p)
{
	json_t *outcome = outcome_read(p);
	struct stages_plan plan = { 0 };
	const json_t *stage;
	double free_from = -INFINITY;
	size_t k;

	json_array_foreach (json_at(outcome, "stages"), k, stage) {
		const double from = json_number_value(json_at(stage, "from"));
		const json_t *to = json_at(stage, "to");

		if (!json_integer_at(stage, "event") || from < free_from)
			continue;
		free_from = json_is_number(to) ? fmax(json_number_value(to), from) : INFINITY;
		plan.doubt = fmax(json_number_value(json_at(stage, "doubt")), 0);
		stages_plan_add(&plan, from, free_from);
	}
	json_decref(outcome);
	return plan;
}

static int observe(void *overview, const struct snapshot *snapshot, const double *row)
{
	(void)row;
	overview_add(overview, snapshot);
	return 0;
}

/* The merit stays as the first pass has left it. */
static int drain_again(struct source *s, struct stages_plan *plan, struct overview *overview,
                       struct error *err)
{
	struct merit *merit = s->merit;

	s->merit = NULL;

	const bool failed = source_rewind(s, err) || (plan && adopt(s, plan, err)) ||
	                    source_drain(s, overview ? observe : NULL, overview, err);

	s->merit = merit;
	return failed ? -1 : 0;
}

static json_t *find_events(struct source *s, struct error *err)
{
	struct overview *overview = overview_create(&s->columns, s->rate, s->frequency, 2);
	json_t *found = NULL;

	if (!overview)
		error_set(err, EXIT_FAILURE, "out of memory");
	else if (!drain_again(s, NULL, overview, err))
		found = overview_events(overview);
	overview_destroy(overview);
	return found;
}

int source_find_stages(struct source *s, const json_t *found, struct error *err)
{
	if (stages_miss_window(s->stages))
		return error_input(err, "--window lies outside the samples");
	if (s->simulation && !s->simulation->scenario.recorded)
		return 0;

	struct stages_plan plan =
	        s->playback ? plan_as_saved(s->playback) : (struct stages_plan){ 0 };

	if (plan.count)
		return drain_again(s, &plan, NULL, err);

	json_t *events = found ? json_incref((json_t *)found) : find_events(s, err);

	plan = plan_for(events, 1 / s->frequency);

	const bool failed = !events || ((plan.count || !found) && drain_again(s, &plan, NULL, err));

	json_decref(events);
	return failed ? -1 : 0;
}

/* What brings a group's values to V or A; NaN for another unit, such as pu. */
static double scale_of(const struct playback *p, const struct group *group, const char *unit)
{
	const struct channel *first = &p->recording->channels[group->channel[0]];
	int exponent = 0;

	if (!group->count || group->converted || !*first->unit)
		return 1;
	return channel_is_in(first, unit, &exponent) ? pow(10, exponent) : NAN;
}

/* Line-to-line voltages give no power, and so no ripple of it. */
static void convert(json_t *figures, const struct playback *p)
{
	const struct survey *s = &p->survey;
	const double volts = scale_of(p, &s->voltages, "V"),
	             amperes = scale_of(p, &s->currents, "A");
	const bool lines = !p->options.to_phases && group_is_lines(p->recording, &s->voltages);

	for (size_t k = json_array_size(figures); k--;) {
		json_t *figure = json_array_get(figures, k);
		const char *unit = json_string_at(figure, "unit");
		const bool is_power = !strcmp(unit, "W") || !strcmp(unit, "var");
		const double scale = (is_power || !strcmp(unit, "V") ? volts : 1) *
		                     (is_power || !strcmp(unit, "A") ? amperes : 1);

		if (lines &&
		    (is_power || text_ends_with(json_string_at(figure, "name"), "ripple_pct") ||
		     !strcmp(unit, "ms")))
			json_array_remove(figures, k);
		else if (isnan(scale))
			json_object_set_new(figure, "unit", json_string("as stored"));
		else
			json_object_set_new(figure, "value",
			                    json_measure(scale * json_number_at(figure, "value")));
	}
}

json_t *source_figures(const struct source *s)
{
	json_t *figures = merit_figures(s->merit);

	if (s->simulation && s->simulation->plant.peak_current > 0)
		merit_put(figures, "true_peak_current", s->simulation->plant.peak_current);
	if (s->stages)
		stages_put(s->stages, figures);
	if (s->playback)
		convert(figures, s->playback);
	return figures;
}

json_t *source_stages(const struct source *s)
{
	return s->stages ? stages_events(s->stages) : json_array();
}
