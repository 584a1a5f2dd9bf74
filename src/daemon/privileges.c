#include "daemon/privileges.h"

#include <sched.h>
#include <string.h>

#include "rt/memory.h"
#include "util/log.h"
#include "util/text.h"

void privileges_take(struct privileges *p)
{
	*p = (struct privileges){ .lock = memory_lock(),
		                  .dma_latency = memory_hold_dma_latency(),
		                  .home = sched_getcpu() };
}

/* Without `threads`, tries each thread's settings on the caller. */
static void schedule(struct privileges *p, const struct realtime_config *config,
                     const struct thread *threads)
{
	p->priority = p->cpu = 0;
	for (int role = 0; role < THREAD_COUNT; role++) {
		const pthread_t thread = threads ? threads[role].handle : pthread_self();
		const int priority = thread_set_priority(thread, config->thread[role].priority);
		const int named = config->thread[role].cpu;
		/* A hand-off within one processor is several times faster. At normal priority,
		 * though, a thread must be free to move. */
		const int cpu =
		        thread_set_cpu(thread, named != UNSET || priority ? named : p->home);

		p->cpu = cpu ? cpu : p->cpu;
		p->priority = priority ? priority : p->priority;
	}
}

/* Returns false if nothing was refused. */
static bool describe(const struct privileges *p, char *out, size_t size)
{
	*out = '\0';
	if (p->priority)
		text_append(out, size, "SCHED_FIFO is not allowed (%s); ", strerror(p->priority));
	if (p->lock)
		text_append(out, size, "memory cannot be locked (it takes a limit of %zu MiB); ",
		            MEMORY_LEAST_LIMIT / MIB);
	if (p->cpu)
		text_append(out, size, "a processor named under `realtime` is not available; ");
	return *out;
}

struct trial {
	struct privileges found;
	const struct realtime_config *config;
};

static void run_trial(void *argument)
{
	struct trial *trial = argument;

	schedule(&trial->found, trial->config, NULL);
}

int privileges_check(const struct privileges *p, const struct experiment *exp, struct error *err)
{
	struct trial trial = { *p, &exp->realtime };
	struct thread thread;
	char text[256];

	if (!exp->realtime.required)
		return 0;
	if (thread_start(&thread, "trial", run_trial, &trial, err))
		return -1;
	thread_join(&thread);
	if (!describe(&trial.found, text, sizeof(text)))
		return 0;
	return error_system(err,
	                    "%s: realtime.required is set, but %s`rotorctl doctor` has the fix",
	                    exp->path, text);
}

void privileges_apply(struct privileges *p, const struct experiment *exp,
                      const struct thread threads[THREAD_COUNT])
{
	char text[256];

	schedule(p, &exp->realtime, threads);

	const bool refused = describe(p, text, sizeof(text));

	if (refused && !p->warned)
		log_warning("running without real-time guarantees: %s`rotorctl doctor` has the fix",
		            text);
	p->warned = refused;
}
