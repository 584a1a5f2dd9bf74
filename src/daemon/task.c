#include "daemon/task.h"

#include <sys/eventfd.h>

#include "util/clock.h"

static void work(void *argument)
{
	struct task *task = argument;

	task->run(task->argument);
	task->done = true;
	(void)eventfd_write(task->wakeup, 1);
}

int task_start(struct task *task, const char *name, void (*run)(void *), void *argument, int wakeup,
               struct error *err)
{
	*task = (struct task){
		.began = clock_now(), .run = run, .argument = argument, .wakeup = wakeup
	};
	return thread_start(&task->thread, name, work, task, err);
}

bool task_reap(struct task *task)
{
	if (!task_is_busy(task) || !task->done)
		return false;
	thread_join(&task->thread);
	return true;
}

bool task_await(struct task *task, int64_t ns)
{
	return thread_join_within(&task->thread, ns);
}
