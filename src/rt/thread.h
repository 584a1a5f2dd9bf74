/* Threads with small stacks that are in memory from the start, and their scheduling. */
#ifndef RT_THREAD_H
#define RT_THREAD_H

#include <pthread.h>
#include <stdbool.h>
#include <stdint.h>

#include "util/error.h"

#define THREAD_STACK (160 * KIB)
#define THREAD_SIGNAL_STACK (32 * KIB)

/* All zero is a thread that has not started. */
struct thread {
	pthread_t handle;
	bool started;
	const char *name;
	void (*run)(void *);
	void *argument;
};

/* Calls `run` with a second stack on which a signal handler works after the first has overflowed.
 */
void thread_run_guarded(void (*run)(void *), void *argument);

/* Starts `run` in that way at normal priority. The name has at most 15 characters. */
int thread_start(struct thread *thread, const char *name, void (*run)(void *), void *argument,
                 struct error *err);

/* Does nothing to a thread that has not started. */
void thread_join(struct thread *thread);

/* Returns whether the thread has ended in time, or never started. */
bool thread_join_within(struct thread *thread, int64_t ns);

/* These return 0 or an errno value. A negative cpu is any that the process may use. */
int thread_set_priority(pthread_t thread, int priority);
int thread_set_cpu(pthread_t thread, int cpu);

#endif
