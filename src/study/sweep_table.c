/* A sweep's results as CSV, JSON, a page and text. */
#include <string.h>

#include "measure/merit.h"
#include "scope/page.h"
#include "study/folder.h"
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

json_t *sweep_json(const struct sweep *s)
{
	json_t *keys = json_array(), *fixed = json_array(), *figures = json_array(),
	       *points = json_array(), *axis;
	char label[SWEEP_LABEL_SIZE];
	size_t at;

	json_array_foreach (s->plan.axes, at, axis)
		json_array_append_new(keys, json_pack("{sO sO}", "name", json_at(axis, "key"),
		                                      "unit", json_at(axis, "unit")));
	for (const char *const *change = s->plan.fixed; *change; change++)
		json_array_append_new(fixed, json_text(*change));
	for (const struct figure *f = merit_catalogue; f->name; f++)
		if (is_measured(s, f->name))
			json_array_append_new(figures,
			                      json_pack("{ss ss ss}", "name", f->name, "label",
			                                f->label, "unit", f->unit));
	for (int k = 0; k < s->plan.points; k++) {
		const struct point *p = &s->point[k];

		json_array_append_new(
		        points, json_pack("{si ss so ss sO? so ss? so}", "point", k + 1, "label",
		                          sweep_label(&s->plan, k, label), "values",
		                          sweep_values(&s->plan, k), "verdict",
		                          verdict_names[p->verdict], "reason", p->reason, "figures",
		                          p->figures ? json_incref(p->figures) : json_object(),
		                          "hash", *p->hash ? p->hash : NULL, "warnings",
		                          p->warnings ? json_incref(p->warnings) : json_array()));
	}
	return json_pack("{so so sb ss so so sO so so sb}", "experiment",
	                 json_text(s->plan.experiment), "scenario",
	                 s->plan.scenario ? json_text(s->plan.scenario) : json_null(), "live",
	                 s->live, "version", ROTORD_VERSION, "keys", keys, "set", fixed, "limits",
	                 s->limits, "figures", figures, "points", points, "passed",
	                 sweep_count(s, VERDICT_PASSED) == s->plan.points);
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
	json_array_foreach (json_at(all, "figures"), k, column)
		folder_put_cell(out, json_object_get(json_at(point, "figures"),
		                                     json_string_at(column, "name")));
	folder_put_cell(out, json_at(point, "reason"));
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
	json_array_foreach (json_at(all, "figures"), k, each)
		folder_put_cell(out, json_at(each, "name"));
	fputs(",reason\n", out);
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

/* The usual figures, and those that have a limit. */
static bool is_shown(const struct sweep *s, const char *name)
{
	static const char *const usual[] = { "tracking_error_pct", "p", "q", "distortion_pct",
		                             NULL };
	const json_t *limit;
	size_t k;

	json_array_foreach (s->limits, k, limit)
		if (!strcmp(json_string_at(limit, "name"), name))
			return true;
	return text_choice(usual, name) >= 0 && is_measured(s, name);
}

static void print_figures(const struct sweep *s, const json_t *figures, bool heading)
{
	for (const struct figure *f = merit_catalogue; f->name; f++) {
		const int width = MAX((int)strlen(f->name), 9) + 2;
		const double x = json_number_at(figures, f->name);

		if (!is_shown(s, f->name))
			continue;
		if (isnan(x))
			printf("%*s", width, heading ? f->name : "-");
		else
			printf("%*.*f", width, fabs(x) < 10 ? 3 : 1, x);
	}
}

void sweep_print(const struct sweep *s)
{
	char label[SWEEP_LABEL_SIZE];
	int width = 5;

	for (int k = 0; k < s->plan.points; k++)
		width = MAX(width, (int)strlen(sweep_label(&s->plan, k, label)));
	printf("%-*s", width, "point");
	print_figures(s, NULL, true);
	puts("  verdict");
	for (int k = 0; k < s->plan.points; k++) {
		const struct point *p = &s->point[k];

		printf("%-*s", width, sweep_label(&s->plan, k, label));
		print_figures(s, p->figures, false);
		printf("  %s%s%s\n", verdict_names[p->verdict], p->reason ? ": " : "",
		       p->reason ? json_string_value(p->reason) : "");
	}
}
