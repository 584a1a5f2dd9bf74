#include "study/excerpt.h"

#include <string.h>

#include "util/json.h"
#include "util/text.h"

#define BINS 8192
#define MEAN_BINS 2048
#define LEGIBLE 30 /* cycles, of which a chart still shows each */
#define BEFORE 2   /* cycles in view before an event, and after it */
#define AFTER 4
#define LAST_CYCLES 10

int excerpt_begin(struct excerpt *e, const struct source *s, double from, double to,
                  struct error *err)
{
	*e = (struct excerpt){ &s->columns,
		               envelope_create(s->columns.count, BINS),
		               overview_create(&s->columns, s->rate, s->frequency, MEAN_BINS),
		               1 / s->frequency,
		               from,
		               to };
	return e->envelope && e->overview ? 0 : error_system(err, "out of memory");
}

void excerpt_end(struct excerpt *e)
{
	envelope_destroy(e->envelope);
	overview_destroy(e->overview);
}

/* A mean needs the cycle before it, and its line goes on to the next one past the end. */
void excerpt_add(struct excerpt *e, const struct snapshot *snapshot, const double *row)
{
	if (*row >= e->from - e->cycle && *row <= e->to + e->cycle)
		overview_add(e->overview, snapshot);
	if (*row < e->from || *row > e->to)
		return;
	e->first = e->rows++ ? e->first : *row;
	e->last = *row;
	envelope_add(e->envelope, row);
}

static bool is_plotted(const char *name)
{
	static const char *const unplotted[] = { "quality",  "frequency", "major",     "minor",
		                                 "positive", "negative",  "reactive",  "nonactive",
		                                 "enable",   "state",     "stopping",  "support",
		                                 "ceiling",  "precharge", "contactor", NULL };

	return text_choice(unplotted, name) < 0;
}

/* The locus needs voltages that belong together, beside their extremes. */
json_t *excerpt_json(const struct excerpt *e)
{
	json_t *all = json_object();

	for (int k = 0; k < e->columns->count; k++)
		if (is_plotted(e->columns->column[k].name))
			json_object_set_new(
			        all, e->columns->column[k].name,
			        envelope_json(
			                e->envelope, k,
			                (k ? ENVELOPE_EXTREMES : 0) |
			                        (k <= e->columns->phases ? ENVELOPE_SAMPLED : 0)));
	return json_pack("{sI so so}", "stride", (json_int_t)envelope_stride(e->envelope),
	                 "columns", all, "means", overview_columns(e->overview));
}

/* One that another view shows already is left out. */
static void add_view(json_t *digest, const char *label, double from, double to)
{
	json_t *views = json_at(digest, "views"), *view;
	size_t k;

	from = fmax(from, json_number_at(digest, "from"));
	to = fmin(to, json_number_at(digest, "to"));
	json_array_foreach (views, k, view)
		if (fmin(to, json_number_at(view, "to")) -
		            fmax(from, json_number_at(view, "from")) >
		    0.75 * (to - from))
			return;
	if (from < to)
		json_array_append_new(
		        views, json_pack("{ss sf sf}", "label", label, "from", from, "to", to));
}

static void choose_views(json_t *digest, double cycle)
{
	const double end = json_number_at(digest, "to");
	const json_t *event;
	char label[64];
	size_t k;

	if (json_is_object(json_at(digest, "trip")))
		add_view(digest, "the trip",
		         json_number_at(digest, "trip.onset_time") - AFTER * cycle,
		         json_number_at(digest, "trip.time") + BEFORE * cycle);
	if (end - json_number_at(digest, "from") <= LEGIBLE * cycle)
		add_view(digest, "all", -INFINITY, INFINITY);
	json_array_foreach (json_at(digest, "events"), k, event) {
		const double from = json_number_at(event, "from") - BEFORE * cycle,
		             to = json_number_at(event, "to") + AFTER * cycle;

		text_format(label, sizeof(label), "%s at %.3f s", json_string_at(event, "kind"),
		            json_number_at(event, "from"));
		add_view(digest, label, from,
		         to - from <= LEGIBLE * cycle && json_is_true(json_at(event, "returned"))
		                 ? to
		                 : from + LAST_CYCLES * cycle);
	}
	add_view(digest, "the last cycles", end - LAST_CYCLES * cycle, end);
}

struct clips {
	int count;
	struct excerpt clip[EXCERPT_MAX_CLIPS];
};

static int take_row(void *context, const struct snapshot *snapshot, const double *row)
{
	struct clips *c = context;

	for (int k = 0; k < c->count; k++)
		excerpt_add(&c->clip[k], snapshot, row);
	return 0;
}

static int second_pass(json_t *digest, struct source *s, int most, struct error *err)
{
	const json_t *views = json_at(digest, "views");
	struct clips c = { 0 };
	int result = source_rewind(s, err);

	s->from = INFINITY;
	s->to = -INFINITY;
	for (const json_t *view;
	     !result && c.count < most && (view = json_array_get(views, (size_t)c.count));
	     c.count++) {
		struct excerpt *clip = &c.clip[c.count];

		result = excerpt_begin(clip, s, json_number_at(view, "from"),
		                       json_number_at(view, "to"), err);
		s->from = fmin(s->from, clip->from - clip->cycle);
		s->to = fmax(s->to, clip->to + clip->cycle);
	}
	result = result ? result : source_drain(s, take_row, &c, err);
	for (int k = 0; k < c.count; k++) {
		if (!result && c.clip[k].rows)
			json_array_append_new(json_at(digest, "clips"), excerpt_json(&c.clip[k]));
		excerpt_end(&c.clip[k]);
	}
	return result;
}

int excerpt_clips(json_t *digest, struct source *s, struct period chosen, int most,
                  struct error *err)
{
	json_object_update_new(digest, json_pack("{s[] s[]}", "views", "clips"));
	if (chosen.from < chosen.to) {
		add_view(digest, "the chosen window", chosen.from, chosen.to);
		if (!json_array_size(json_at(digest, "views")))
			return error_input(
			        err,
			        "--view lies outside the samples, which are from %.10g to %.10g s",
			        json_number_at(digest, "from") + (double)source_epoch(s),
			        json_number_at(digest, "to") + (double)source_epoch(s));
	}
	choose_views(digest, 1 / s->frequency);
	return json_integer_at(digest, "stride") > 1
	               ? second_pass(digest, s, MIN(most, EXCERPT_MAX_CLIPS), err)
	               : 0;
}
