#include "util/crew.h"

#include <pthread.h>
#include <sched.h>
#include <stdatomic.h>

#include "util/common.h"
#include "util/progress.h"
#include "util/signals.h"

struct crew {
	const struct crew_jobs *jobs;
	atomic_int next;
	pthread_mutex_t mutex; /* guards the rest */
	struct progress bar;
	int done;
};

static void *labour(void *argument)
{
	struct crew *c = argument;

	for (int k; !signals_stop_requested() && (k = c->next++) < c->jobs->count;) {
		c->jobs->work(c->jobs->context, k);
		pthread_mutex_lock(&c->mutex);
		progress_update(&c->bar, (double)++c->done / c->jobs->count);
		pthread_mutex_unlock(&c->mutex);
	}
	return NULL;
}

/* Where a thread cannot be started, the others do its share. */
void crew_work(const struct crew_jobs *jobs)
{
	struct crew crew = { .jobs = jobs, .mutex = PTHREAD_MUTEX_INITIALIZER };
	pthread_t threads[CREW_MOST_THREADS];
	int started = 0;

	progress_begin(&crew.bar, jobs->label);
	while (started < MIN(jobs->threads, jobs->count) - 1 &&
	       !pthread_create(&threads[started], NULL, labour, &crew))
		started++;
	labour(&crew);
	while (started)
		pthread_join(threads[--started], NULL);
	progress_end(&crew.bar);
}

int crew_processors(void)
{
	cpu_set_t set;

	return sched_getaffinity(0, sizeof(set), &set) ? 1
	                                               : MIN(CPU_COUNT(&set), CREW_MOST_THREADS);
}
