#include "rt/thread.h"

#include <errno.h>
#include <sched.h>
#include <signal.h>
#include <string.h>
#include <sys/prctl.h>
#include <unistd.h>

#include "util/clock.h"

#define STACK_IN_USE (48 * KIB)

/* Where memory cannot be locked, this still takes the page faults now. */
static __attribute__((noinline)) void touch_stack(void)
{
	char area[STACK_IN_USE];

	explicit_bzero(area, sizeof(area));
}

void thread_run_guarded(void (*run)(void *), void *argument)
{
	char area[THREAD_SIGNAL_STACK]; /* above `run`, whose stack overflows away from it */
	stack_t own = { .ss_sp = area, .ss_size = sizeof(area) }, before;
	const bool set = !sigaltstack(&own, &before);

	run(argument);
	if (set)
		sigaltstack(&before, NULL);
}

static void run_touched(void *argument)
{
	const struct thread *thread = argument;

	touch_stack();
	thread->run(thread->argument);
}

static void *begin(void *argument)
{
	const struct thread *thread = argument;

	prctl(PR_SET_NAME, thread->name);
	prctl(PR_SET_TIMERSLACK, 1UL); /* SCHED_FIFO has none anyway */
	thread_run_guarded(run_touched, argument);
	return NULL;
}

int thread_start(struct thread *thread, const char *name, void (*run)(void *), void *argument,
                 struct error *err)
{
	pthread_attr_t attributes;

	*thread = (struct thread){ .name = name, .run = run, .argument = argument };
	pthread_attr_init(&attributes);
	pthread_attr_setstacksize(&attributes, THREAD_STACK + THREAD_SIGNAL_STACK);

	const int failure = pthread_create(&thread->handle, &attributes, begin, thread);

	pthread_attr_destroy(&attributes);
	thread->started = !failure;
	return failure ? error_system(err, "cannot start the %s thread: %s", name,
	                              strerror(failure))
	               : 0;
}

void thread_join(struct thread *thread)
{
	if (thread->started)
		pthread_join(thread->handle, NULL);
	thread->started = false;
}

bool thread_join_within(struct thread *thread, int64_t ns)
{
	const struct timespec until = clock_to_timespec(clock_read(CLOCK_REALTIME) + ns);

	if (thread->started && !pthread_timedjoin_np(thread->handle, NULL, &until))
		thread->started = false;
	return !thread->started;
}

int thread_set_priority(pthread_t thread, int priority)
{
	const struct sched_param param = { .sched_priority = priority };

	return pthread_setschedparam(thread, SCHED_FIFO, &param);
}

int thread_set_cpu(pthread_t thread, int cpu)
{
	cpu_set_t set;

	CPU_ZERO(&set);
	if (cpu >= 0)
		CPU_SET((size_t)cpu, &set);
	else if (sched_getaffinity(getpid(), sizeof(set), &set))
		return errno;
	return pthread_setaffinity_np(thread, sizeof(set), &set);
}
