/* A stretch of time in which rotord's real-time threads had work, and something kept them from it.
 */
#ifndef TRACE_HOLD_H
#define TRACE_HOLD_H

#include <stdint.h>

#define HOLD_NAME_SIZE 32

enum hold_kind {
	/* What the kernel shows. */
	HOLD_TASK,
	HOLD_INTERRUPT,
	HOLD_THROTTLING,
	HOLD_STOPPED,
	HOLD_UNSEEN, /* its events were lost */

	/* What follows from the cycles. */
	HOLD_BACKLOG,
	HOLD_NODE, /* a Modbus request */
	HOLD_UNACCOUNTED,
	HOLD_KINDS,
};

extern const char *const hold_kind_names[];

struct hold {
	int64_t from, to; /* ns of CLOCK_MONOTONIC */
	enum hold_kind kind;
	int cpu;
	int pid, priority; /* of a task; its real-time priority if that is not under rotord's, or 0
	                    */
	char name[HOLD_NAME_SIZE]; /* of a task or an interrupt */
};

#endif
