/* A sweep's results as CSV, JSON, a page and text. */
#include <string.h>

#include "measure/stages.h"
#include "scope/page.h"
#include "study/folder.h"
#include "study/recipe.h"
#include "study/sweep.h"
#include "util/file.h"
#include "util/json.h"
#include "util/text.h"

static bool is_measured(const struct sweep *s, const char *name)
{
	for (int k = 0; k < s->plan.points; k++)
		if (json_at(s->point[k].figures, name))
			return true;
	return false;
}

/* In the order of events and stages, and within one as the catalogue has them. */
static void add_staged(json_t *figures, const struct sweep *s)
{
	static const char *const stages[] = { "window", "before", "during", "after" };
	const json_t *figure;
	const char *name;

	for (int k = 0;
	     json_object_size(s->staged) && k < (STAGES_MAX_EVENTS + 1) * COUNT_OF(stages); k++) {
		json_t *own = json_object();

		json_object_foreach (s->staged, name, figure)
			if (json_integer_at(figure, "event") == k / COUNT_OF(stages) &&
			    !strcmp(json_string_at(figure, "stage"), stages[k % COUNT_OF(stages)]))
				json_object_set_new(
				        own, json_string_at(figure, "figure.name"),
				        json_pack("{ss ss ss ss}", "name", name, "label",
				                  json_string_at(figure, "label"), "unit",
				                  json_string_at(figure, "unit"), "stage",
				                  json_string_at(figure, "stage")));
		for (const struct figure *f = merit_catalogue; f->name; f++)
			json_array_append(figures, json_at(own, f->name));
		json_array_append(figures, json_at(own, "recovery_ms"));
		json_decref(own);
	}
}

static json_t *measured_figures(const struct sweep *s)
{
	json_t *figures = json_array();

	for (const struct figure *f = merit_catalogue; f->name; f++)
		if (is_measured(s, f->name))
			json_array_append_new(figures,
			                      json_pack("{ss ss ss}", "name", f->name, "label",
			                                f->label, "unit", f->unit));
	add_staged(figures, s);
	return figures;
}

json_t *sweep_json(const struct sweep *s)
{
	json_t *keys = json_array(), *fixed = json_array(), *figures = measured_figures(s),
	       *points = json_array(), *axis;
	char label[SWEEP_LABEL_SIZE];
	size_t at;

	json_array_foreach (s->plan.axes, at, axis)
		json_array_append_new(keys, json_pack("{sO sO}", "name", json_at(axis, "key"),
		                                      "unit", json_at(axis, "unit")));
	for (const char *const *change = s->plan.fixed; *change; change++)
		json_array_append_new(fixed, json_text(*change));
	for (int k = 0; k < s->plan.points; k++) {
		const struct point *p = &s->point[k];

		json_array_append_new(
		        points, json_pack("{si ss so ss sO? so ss? so ss?}", "point", k + 1,
		                          "label", sweep_label(&s->plan, k, label), "values",
		                          sweep_values(&s->plan, k), "verdict",
		                          verdict_names[p->verdict], "reason", p->reason, "figures",
		                          p->figures ? json_incref(p->figures) : json_object(),
		                          "hash", *p->hash ? p->hash : NULL, "warnings",
		                          p->warnings ? json_incref(p->warnings) : json_array(),
		                          "recipe_hash", *p->recipe_hash ? p->recipe_hash : NULL));
	}
	return json_pack(
	        "{so so sb ss so so sO so so sb sO}", "experiment", json_text(s->plan.experiment),
	        "scenario", s->plan.scenario ? json_text(s->plan.scenario) : json_null(), "live",
	        s->live, "version", ROTORD_VERSION, "keys", keys, "set", fixed, "limits", s->limits,
	        "figures", figures, "points", points, "passed",
	        sweep_count(s, VERDICT_PASSED) == s->plan.points, "recipe", recipe_seal(s->recipe));
}

/* A point's figures, or without one their names: those of stages, or the rest. */
static void put_figures(FILE *out, const json_t *all, const json_t *point, bool staged)
{
	const json_t *column;
	size_t k;

	json_array_foreach (json_at(all, "figures"), k, column)
		if (!json_at(column, "stage") != staged)
			folder_put_cell(out, point ? json_object_get(json_at(point, "figures"),
			                                             json_string_at(column, "name"))
			                           : json_at(column, "name"));
}

static void put_row(FILE *out, const json_t *all, const json_t *point)
{
	const json_t *column;
	size_t k;

	fprintf(out, "%jd", (intmax_t)json_integer_at(point, "point"));
	folder_put_cell(out, json_at(point, "label"));
	json_array_foreach (json_at(all, "keys"), k, column)
		folder_put_cell(out, json_object_get(json_at(point, "values"),
		                                     json_string_at(column, "name")));
	folder_put_cell(out, json_at(point, "verdict"));
	put_figures(out, all, point, false);
	folder_put_cell(out, json_at(point, "reason"));
	put_figures(out, all, point, true);
	putc('\n', out);
}

/* A set-point has the name of the figure that measures it, so its column is p_set. */
static void put_csv(FILE *out, const json_t *all)
{
	const json_t *each;
	char name[256];
	size_t k;

	fputs("point,label,", out);
	json_array_foreach (json_at(all, "keys"), k, each) {
		const char *key = json_string_at(each, "name");

		folder_put_text(out, text_format(name, sizeof(name), "%s%s", key,
		                                 merit_find(key) ? "_set" : ""));
		putc(',', out);
	}
	fputs("verdict", out);
	put_figures(out, all, NULL, false);
	fputs(",reason", out);
	put_figures(out, all, NULL, true);
	putc('\n', out);
	json_array_foreach (json_at(all, "points"), k, each)
		put_row(out, all, each);
}

int sweep_write(const struct sweep *s, struct error *err)
{
	json_t *all = sweep_json(s);
	char page[PATH_MAX];

	(void)path_format(page, "%s/sweep.html", s->folder);

	const bool failed = folder_write(s->folder, "sweep.csv", put_csv, all, err) ||
	                    folder_write(s->folder, "sweep.json", folder_put_json, all, err) ||
	                    page_write(page, "sweep.js", all, err);

	json_decref(all);
	return failed ? -1 : 0;
}

/* The usual figures, and those that have a limit. With an event or a window, the usual ones are of
 * that. */
static bool is_shown(const struct sweep *s, const char *name)
{
	static const char *const at_end[] = { "tracking_error_pct", "p", "q", "distortion_pct",
		                              NULL };
	static const char *const in_event[] = {
		"p",           "during_p", "during_q", "during_ripple_pct", "during_distortion_pct",
		"recovery_ms", NULL
	};
	static const char *const in_window[] = { "window_p", "window_q", "window_ripple_pct",
		                                 "window_distortion_pct", NULL };
	const char *const *usual = json_at(s->staged, "during_p") ? in_event : at_end;
	const json_t *limit;
	size_t k;

	json_array_foreach (s->limits, k, limit)
		if (!strcmp(json_string_at(limit, "name"), name))
			return true;
	return text_choice(s->window ? in_window : usual, name) >= 0;
}

static void print_figures(const struct sweep *s, const json_t *columns, const json_t *figures,
                          bool heading)
{
	const json_t *column;
	size_t k;

	json_array_foreach (columns, k, column) {
		const char *name = json_string_at(column, "name");
		const int width = MAX((int)strlen(name), 9) + 2;
		const double x = json_number_at(figures, name);

		if (!is_shown(s, name))
			continue;
		if (isnan(x))
			printf("%*s", width, heading ? name : "-");
		else
			printf("%*.*f", width, fabs(x) < 10 ? 3 : 1, x);
	}
}

void sweep_print(const struct sweep *s)
{
	char label[SWEEP_LABEL_SIZE];
	json_t *columns = measured_figures(s);
	int width = 5;

	for (int k = 0; k < s->plan.points; k++)
		width = MAX(width, (int)strlen(sweep_label(&s->plan, k, label)));
	printf("%-*s", width, "point");
	print_figures(s, columns, NULL, true);
	puts("  verdict");
	for (int k = 0; k < s->plan.points; k++) {
		const struct point *p = &s->point[k];

		printf("%-*s", width, sweep_label(&s->plan, k, label));
		print_figures(s, columns, p->figures, false);
		printf("  %s%s%s\n", verdict_names[p->verdict], p->reason ? ": " : "",
		       p->reason ? json_string_value(p->reason) : "");
	}
	json_decref(columns);
}
