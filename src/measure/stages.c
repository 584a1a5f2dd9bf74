#include "measure/stages.h"

#include <stdlib.h>
#include <string.h>

#include "util/json.h"
#include "util/text.h"

#define RECOVERED_SHARE 0.05   /* of the apparent power before the event */
#define MOST_HALF_CYCLE 100000 /* samples */
#define MOST_CYCLES 1e5
#define NAME_SIZE 96

static const char *const stage_names[] = { "before", "during", "after", NULL };

/* Each event begins one stretch, and its end another, which is empty if the next event follows at
 * once. */
struct stretch {
	double begins;
	json_t *figures; /* once it is over */
	double p, apparent;
	double astray; /* s: the last time at which the power was not yet back */
	bool back;
};

struct stages {
	struct stages_plan plan;
	const struct columns *columns;
	double rate, frequency;
	bool in_window;               /* a sample has been */
	struct merit *merit, *window; /* the first is that of the present stretch */
	int now;
	struct stretch stretch[2 * STAGES_MAX_EVENTS + 2];
	double half_sum;
	int64_t samples, half_cycle;
	double power[];
};

void stages_plan_add(struct stages_plan *plan, double from, double to)
{
	if (plan->count < STAGES_MAX_EVENTS)
		plan->event[plan->count++] = (struct period){ from, to };
}

/* A short stretch leaves out its first cycle, which holds the step into it. */
static struct merit *merit_of_stretch(const struct stages *s, int k)
{
	const double cycles =
	        (s->stretch[k + 1].begins - s->stretch[k].begins - 2 * s->plan.doubt) *
	        s->frequency;

	return merit_create_for(s->columns, s->rate, s->frequency,
	                        (int)fmax(fmin(cycles - 0.99, MEANS_CYCLES), 1));
}

struct stages *stages_create(const struct stages_plan *plan, const struct columns *columns,
                             double rate, double frequency)
{
	const int64_t half_cycle = MIN(MAX(llround(rate / frequency / 2), 1), MOST_HALF_CYCLE);
	const double cycles = (plan->window.to - plan->window.from) * frequency;
	struct stages *s = calloc(1, sizeof(*s) + (size_t)half_cycle * sizeof(*s->power));

	if (!s)
		return NULL;
	*s = (struct stages){ .plan = *plan,
		              .columns = columns,
		              .rate = rate,
		              .frequency = frequency,
		              .half_cycle = half_cycle };
	s->stretch->begins = -INFINITY;
	for (int k = 0; k < plan->count; k++) {
		s->stretch[2 * k + 1].begins = plan->event[k].from - 2 * plan->doubt;
		s->stretch[2 * k + 2].begins = plan->event[k].to - plan->doubt;
	}
	s->stretch[2 * plan->count + 1].begins = INFINITY;
	s->merit = plan->count ? merit_of_stretch(s, 0) : NULL;
	s->window = cycles > 0 ? merit_create_for(columns, rate, frequency,
	                                          (int)fmin(cycles + 1, MOST_CYCLES))
	                       : NULL;
	if ((s->merit || !plan->count) && (s->window || !(cycles > 0)))
		return s;
	stages_destroy(s);
	return NULL;
}

void stages_destroy(struct stages *s)
{
	if (!s)
		return;
	for (int k = 0; k < s->now; k++)
		json_decref(s->stretch[k].figures);
	merit_destroy(s->merit);
	merit_destroy(s->window);
	free(s);
}

/* The nearest stretch that is not empty, from k on in that direction. */
static int filled_from(const struct stages *s, int k, int direction)
{
	return k && k < 2 * s->plan.count && s->stretch[k].begins >= s->stretch[k + 1].begins
	               ? k + direction
	               : k;
}

/* Without memory, a stretch has no figures. */
static void next_stretch(struct stages *s)
{
	struct stretch *over = &s->stretch[s->now++];
	struct means m;
	const bool found = s->merit && merit_means(s->merit, &m);

	over->figures = s->merit ? merit_figures(s->merit) : NULL;
	over->p = found ? m.p : NAN;
	over->apparent = found ? hypot(m.p, m.q) : NAN;
	merit_destroy(s->merit);
	s->merit = merit_of_stretch(s, s->now);
	s->stretch[s->now].astray = -INFINITY;
}

static void follow_recovery(struct stages *s, const struct snapshot *x)
{
	double *oldest = &s->power[s->samples++ % s->half_cycle], power = 0;

	for (int k = 0; k < x->phases; k++)
		power += x->phase[k].v * x->phase[k].i;
	power = isfinite(power) ? power : *oldest;
	s->half_sum += power - *oldest;
	*oldest = power;
	if (!s->now || s->now % 2)
		return;

	const struct stretch *before = &s->stretch[filled_from(s, s->now - 2, -1)];
	struct stretch *after = &s->stretch[s->now];

	after->back = fabs(s->half_sum / (double)s->half_cycle - before->p) <
	              RECOVERED_SHARE * before->apparent;
	after->astray = after->back ? after->astray : x->time + 1 / s->rate;
}

void stages_add(struct stages *s, const struct snapshot *x)
{
	const double time =
	        x->time + 0.25 / s->rate; /* so that rounding moves no sample across a border */

	if (s->window && time >= s->plan.window.from && time < s->plan.window.to) {
		merit_add(s->window, x);
		s->in_window = true;
	}
	if (!s->plan.count)
		return;
	while (s->now < 2 * s->plan.count && time >= s->stretch[s->now + 1].begins)
		next_stretch(s);
	if (s->merit)
		merit_add(s->merit, x);
	follow_recovery(s, x);
}

bool stages_miss_window(const struct stages *s)
{
	return s->window && !s->in_window;
}

/* The first event goes without its number. */
static char *numbered(char out[NAME_SIZE], const char *word, int event, const char *rest)
{
	return event > 1 ? text_format(out, NAME_SIZE, "%s%d%s", word, event, rest)
	                 : text_format(out, NAME_SIZE, "%s%s", word, rest);
}

static void put_one(json_t *figures, const json_t *plain, const char *name, const char *stage,
                    int event)
{
	char label[NAME_SIZE], place[NAME_SIZE];
	json_t *figure = json_deep_copy(plain);

	text_format(place, sizeof(place), event ? "%s event %d" : "in the %s", stage, event);
	text_format(label, sizeof(label), "%s %s", json_string_at(plain, "label"), place);
	json_object_update_new(figure, json_pack("{ss ss ss si sO}", "name", name, "label", label,
	                                         "stage", stage, "event", event, "figure", plain));
	json_array_append_new(figures, figure);
}

/* Takes over the list. A time of settling belongs to a set-point, and to no stage. */
static void put_stage(json_t *figures, json_t *list, const char *stage, int event)
{
	char name[NAME_SIZE];
	const json_t *plain;
	size_t k;

	json_array_foreach (list, k, plain) {
		text_append(numbered(name, stage, event, "_"), sizeof(name), "%s",
		            json_string_at(plain, "name"));
		if (strcmp(json_string_at(plain, "name"), "settle_ms") != 0)
			put_one(figures, plain, name, stage, event);
	}
	json_decref(list);
}

static json_t *figures_of(const struct stages *s, int k)
{
	if (k < s->now)
		return json_incref(s->stretch[k].figures);
	return k == s->now && s->merit ? merit_figures(s->merit) : NULL;
}

static void put_recovery(const struct stages *s, json_t *figures, int k)
{
	const struct stretch *after = &s->stretch[2 * k + 2];
	char name[NAME_SIZE];

	if (!after->back)
		return;

	json_t *plain = json_pack("{ss ss sf ss}", "name", "recovery_ms", "label",
	                          "recovery of the power", "value",
	                          1e3 * fmax(after->astray - s->plan.event[k].to, 0), "unit", "ms");

	put_one(figures, plain, numbered(name, "recovery", k + 1, "_ms"), "after", k + 1);
	json_decref(plain);
}

void stages_put(const struct stages *s, json_t *figures)
{
	for (int k = 0; k < s->plan.count && 2 * k < s->now; k++) {
		for (int stage = 0; stage_names[stage]; stage++)
			put_stage(figures, figures_of(s, filled_from(s, 2 * k + stage, stage - 1)),
			          stage_names[stage], k + 1);
		put_recovery(s, figures, k);
	}
	if (s->window)
		put_stage(figures, merit_figures(s->window), "window", 0);
}

json_t *stages_events(const struct stages *s)
{
	json_t *list = json_array();

	for (int k = 0; k < s->plan.count && 2 * k < s->now; k++)
		json_array_append_new(
		        list,
		        json_pack("{si sf so so*}", "event", k + 1, "from", s->plan.event[k].from,
		                  "to",
		                  json_measure(2 * k + 1 < s->now ? s->plan.event[k].to : NAN),
		                  "doubt", s->plan.doubt > 0 ? json_real(s->plan.doubt) : NULL));
	if (s->window)
		json_array_append_new(list,
		                      json_pack("{si sf sf}", "event", 0, "from",
		                                s->plan.window.from, "to", s->plan.window.to));
	return list;
}

const char *stages_unit_of(const char *name)
{
	const size_t word = strspn(name, "abcdefghijklmnopqrstuvwxyz"),
	             digits = strspn(name + word, "0123456789");
	const char *rest = name + word + digits;
	const long event = digits ? strtol(name + word, NULL, 10) : 2;
	char stage[NAME_SIZE];

	text_format(stage, sizeof(stage), "%.*s", (int)word, name);
	if (merit_find(name))
		return merit_find(name)->unit;
	if (*rest != '_' || event < 2 || event > STAGES_MAX_EVENTS)
		return NULL;
	if (!strcmp(stage, "recovery"))
		return strcmp(rest, "_ms") ? NULL : "ms";

	const bool known =
	        text_choice(stage_names, stage) >= 0 || (!digits && !strcmp(stage, "window"));

	return known && merit_find(rest + 1) ? merit_find(rest + 1)->unit : NULL;
}

static void print_row(const json_t *figures, const char *name, int64_t event, FILE *out)
{
	const json_t *cell[3] = { 0 }, *any = NULL, *figure;
	size_t k;

	json_array_foreach (figures, k, figure)
		if (json_integer_at(figure, "event") == event &&
		    !strcmp(json_string_at(figure, "figure.name"), name))
			any = cell[MAX(text_choice(stage_names, json_string_at(figure, "stage")),
			               0)] = figure;
	if (!any)
		return;
	fprintf(out, "  %-34s", json_string_at(any, "figure.label"));
	for (int c = 0; c < (event ? COUNT_OF(cell) : 1); c++) {
		const double value = json_number_at(cell[c], "value");

		if (cell[c])
			fprintf(out, " %10.*f", fabs(value) < 10 ? 3 : 1, value);
		else
			fprintf(out, " %10s", "-");
	}
	fprintf(out, " %s\n", json_string_at(any, "unit"));
}

void stages_print(const json_t *events, const json_t *figures, FILE *out)
{
	static const char *const usual[] = { "tracking_error_pct",
		                             "p",
		                             "ripple_pct",
		                             "q",
		                             "v1",
		                             "v2",
		                             "distortion_pct",
		                             "peak_current",
		                             "residual_pct",
		                             "clarke_pct",
		                             "recovery_ms" };
	const json_t *each;
	char title[NAME_SIZE];
	size_t k;

	json_array_foreach (events, k, each) {
		const int64_t event = json_integer_at(each, "event");
		const double to = json_number_at(each, "to");

		text_format(title, sizeof(title), event ? "event %jd" : "window", (intmax_t)event);
		text_append(title, sizeof(title),
		            isnan(to) ? ", from %.4g s on" : ", %.4g to %.4g s",
		            json_number_at(each, "from"), to);
		if (event)
			fprintf(out, "%-36s %10s %10s %10s\n", title, stage_names[0],
			        stage_names[1], stage_names[2]);
		else
			fprintf(out, "%s\n", title);
		for (int row = 0; row < COUNT_OF(usual); row++)
			print_row(figures, usual[row], event, out);
	}
}
