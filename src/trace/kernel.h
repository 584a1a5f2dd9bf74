/* The scheduler's and the interrupts' tracepoints of a stock kernel, through perf_event_open(). */
#ifndef TRACE_KERNEL_H
#define TRACE_KERNEL_H

#include <stdbool.h>

#include "trace/hold.h"
#include "util/error.h"

enum kernel_kind { KERNEL_SWITCH, KERNEL_WAKE, KERNEL_ENTER, KERNEL_LEAVE, KERNEL_LOST };

struct kernel_task {
	int tid;      /* as the kernel numbers it, outside any container; 0 for idle */
	int priority; /* real-time, or 0 */
	char name[HOLD_NAME_SIZE];
};

struct kernel_event {
	enum kernel_kind kind;
	int64_t time;           /* CLOCK_MONOTONIC */
	int cpu;                /* WAKE: that on which the task is to run */
	int pid;                /* of the task that was running, as this process numbers it */
	bool runnable, stopped; /* SWITCH: how that task was left */
	struct kernel_task
	        task; /* that one; WAKE: the one woken; ENTER: the interrupt's name alone */
	struct kernel_task next;
};

struct kernel;

/* NULL with what is missing, and how to get it. */
struct kernel *kernel_open(struct error *err);
void kernel_close(struct kernel *k);

/* The earliest event of all processors, if it came before `until`. */
bool kernel_next(struct kernel *k, int64_t until, struct kernel_event *event);

#endif
