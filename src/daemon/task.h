/* Work that may block for any length of time, on a thread of its own, for a main thread that may
 * not. */
#ifndef DAEMON_TASK_H
#define DAEMON_TASK_H

#include <stdatomic.h>

#include "rt/thread.h"

/* All zero is a task that is not busy. */
struct task {
	int64_t began;

	/* The rest is private. */
	struct thread thread;
	void (*run)(void *);
	void *argument;
	int wakeup;
	atomic_bool done;
};

/* What `run` uses is its own until task_reap(). `wakeup` is an eventfd, raised when it has
 * returned. */
int task_start(struct task *task, const char *name, void (*run)(void *), void *argument, int wakeup,
               struct error *err);

static inline bool task_is_busy(const struct task *task)
{
	return task->thread.started;
}

/* Returns true, once, when it has finished. Never waits. */
bool task_reap(struct task *task);

/* Returns whether it is over within that time. */
bool task_await(struct task *task, int64_t ns);

#endif
