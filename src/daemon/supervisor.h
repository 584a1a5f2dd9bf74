/* Watches a session from the main thread: the watchdog, systemd's status line, and warnings. */
#ifndef DAEMON_SUPERVISOR_H
#define DAEMON_SUPERVISOR_H

#include "daemon/session.h"

#define SUPERVISOR_INTERVAL (100 * MILLISECOND)

/* All zero for each new session. */
struct supervisor {
	int64_t next, quiet[THREAD_COUNT];
	uint64_t beat[THREAD_COUNT];

	int64_t window, warn_after;
	uint64_t periods, overruns, rejected;
	bool was_live, pace_warned, delay_warned;
	int obstacle, named_obstacle; /* at the last window, and in the log */
	char complaint[FAULT_TEXT_SIZE], doubt[FAULT_TEXT_SIZE]; /* in the log */
	int64_t complain_after;
};

/* Call often. Does not return if a real-time thread is stuck. */
void supervisor_tick(struct supervisor *v, struct session *s);

/* In its place while there is no session. */
void supervisor_idle(struct supervisor *v);

#endif
