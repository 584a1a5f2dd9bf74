#include "study/sweep.h"

#include "study/limits.h"
#include "util/crew.h"
#include "util/json.h"
#include "util/log.h"

#define MOST_WARNINGS 10

const char *const verdict_names[] = { "not-run",     "passed",    "failed",  "tripped",
	                              "not-started", "unsettled", "refused", NULL };

int sweep_begin(struct sweep *s, struct error *err)
{
	pthread_mutex_init(&s->mutex, NULL);
	s->staged = json_object();
	s->point = calloc((size_t)s->plan.points, sizeof(*s->point));
	return s->point ? 0 : error_system(err, "out of memory");
}

void sweep_free(struct sweep *s)
{
	for (int k = 0; s->point && k < s->plan.points; k++) {
		json_decref(s->point[k].figures);
		json_decref(s->point[k].reason);
		json_decref(s->point[k].warnings);
		free(s->point[k].text);
	}
	free(s->point);
	json_decref(s->limits);
	json_decref(s->recipe);
	json_decref(s->staged);
	sweep_plan_free(&s->plan);
}

void sweep_share(struct sweep *s, const char *label, void (*work)(void *sweep, int point))
{
	crew_work(&(struct crew_jobs){ .label = label,
	                               .count = s->plan.points,
	                               .threads = s->jobs,
	                               .work = work,
	                               .context = s });
}

void sweep_conclude(struct sweep *s, int index, enum verdict verdict, const char *reason,
                    json_t *figures)
{
	struct point *point = &s->point[index];
	char broken[1024];

	if (verdict == VERDICT_PASSED && !limits_kept(s->limits, figures, broken, sizeof(broken))) {
		verdict = VERDICT_FAILED;
		reason = broken;
	}
	point->verdict = verdict;
	point->figures = figures;
	point->reason = reason ? json_text(reason) : NULL;
}

void sweep_warn(const struct sweep *s)
{
	json_t *seen = json_object(), *warning;
	char label[SWEEP_LABEL_SIZE];
	size_t at;

	for (int k = 0; k < s->plan.points; k++)
		json_array_foreach (s->point[k].warnings, at, warning) {
			const char *text = json_string_value(warning);

			if (!json_object_get(seen, text) && json_object_size(seen) < MOST_WARNINGS)
				log_warning("first at %s: %s", sweep_label(&s->plan, k, label),
				            text);
			json_object_set(seen, text, warning);
		}
	if (json_object_size(seen) > MOST_WARNINGS)
		log_warning("%zu more warnings are in sweep.json",
		            json_object_size(seen) - MOST_WARNINGS);
	json_decref(seen);
}

int sweep_count(const struct sweep *s, enum verdict verdict)
{
	int count = 0;

	for (int k = 0; k < s->plan.points; k++)
		count += s->point[k].verdict == verdict;
	return count;
}
