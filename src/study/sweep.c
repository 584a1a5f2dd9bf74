#include "study/sweep.h"

#include <pthread.h>
#include <stdatomic.h>

#include "study/limits.h"
#include "util/json.h"
#include "util/log.h"
#include "util/progress.h"
#include "util/signals.h"

#define MOST_WARNINGS 10

const char *const verdict_names[] = { "not-run",     "passed",    "failed",  "tripped",
	                              "not-started", "unsettled", "refused", NULL };

struct crew {
	struct sweep *sweep;
	void (*work)(struct sweep *sweep, int point);
	atomic_int next;
	pthread_mutex_t mutex; /* guards the rest */
	struct progress bar;
	int done;
};

int sweep_begin(struct sweep *s, struct error *err)
{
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
	sweep_plan_free(&s->plan);
}

static void *labour(void *argument)
{
	struct crew *c = argument;
	const int points = c->sweep->plan.points;

	for (int k; !signals_stop_requested() && (k = c->next++) < points;) {
		c->work(c->sweep, k);
		pthread_mutex_lock(&c->mutex);
		progress_update(&c->bar, (double)++c->done / points);
		pthread_mutex_unlock(&c->mutex);
	}
	return NULL;
}

/* Where a thread cannot be started, the others do its share. */
static void recruit(struct crew *c, int hands)
{
	pthread_t threads[hands];
	int started = 0;

	while (started < hands - 1 && !pthread_create(&threads[started], NULL, labour, c))
		started++;
	labour(c);
	while (started)
		pthread_join(threads[--started], NULL);
}

void sweep_share(struct sweep *s, const char *label, void (*work)(struct sweep *sweep, int point))
{
	struct crew crew = { s, work, 0, PTHREAD_MUTEX_INITIALIZER };

	progress_begin(&crew.bar, label);
	recruit(&crew, MIN(s->jobs, s->plan.points));
	progress_end(&crew.bar);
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
