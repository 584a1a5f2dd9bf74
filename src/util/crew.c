#include "util/crew.h"

#include <pthread.h>
#include <sched.h>
#include <stdatomic.h>

#include "util/common.h"
#include "util/progress.h"
#include "util/signals.h"

struct crew {
	const struct crew_jobs *jobs;
	cpu_set_t processors; /* one for each thread, or none */
	atomic_int next, next_processor;
	pthread_mutex_t mutex; /* guards the rest */
	struct progress bar;
	int done;
};

/* A user's law then runs on its thread's processor, where a turn is many times quicker. */
static void take_processor(struct crew *c)
{
	cpu_set_t own;
	int k;

	do
		k = c->next_processor++;
	while (k < CPU_SETSIZE && !CPU_ISSET((size_t)k, &c->processors));
	CPU_ZERO(&own);
	CPU_SET((size_t)k, &own);
	if (k < CPU_SETSIZE)
		(void)sched_setaffinity(0, sizeof(own), &own);
}

static void *labour(void *argument)
{
	struct crew *c = argument;

	take_processor(c);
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

	if (MIN(jobs->threads, jobs->count) == crew_processors())
		(void)sched_getaffinity(0, sizeof(crew.processors), &crew.processors);
	progress_begin(&crew.bar, jobs->label);
	while (started < MIN(jobs->threads, jobs->count) - 1 &&
	       !pthread_create(&threads[started], NULL, labour, &crew))
		started++;
	labour(&crew);
	while (started)
		pthread_join(threads[--started], NULL);
	progress_end(&crew.bar);
	if (CPU_COUNT(&crew.processors))
		(void)sched_setaffinity(0, sizeof(crew.processors), &crew.processors);
}

int crew_processors(void)
{
	cpu_set_t set;

	return sched_getaffinity(0, sizeof(set), &set) ? 1
	                                               : MIN(CPU_COUNT(&set), CREW_MOST_THREADS);
}
