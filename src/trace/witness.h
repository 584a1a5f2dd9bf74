/* Watches the scheduler for one rotord, and writes what held it up as a CTF trace beside LTTng's.
 */
#ifndef TRACE_WITNESS_H
#define TRACE_WITNESS_H

#include <stdbool.h>

#include "util/error.h"

struct witness;

struct witness_options {
	int pid;
	bool polls; /* the daemon's link is Modbus, where reading and sending are waits */
	bool blind; /* leave the kernel alone, and only say so */
	const char *directory; /* of the trace; NULL keeps the newest holds for snapshots */
};

/* Lacking the privilege is no failure: the trace then says what was missing. */
struct witness *witness_start(const struct witness_options *options, struct error *err);

/* That text, or "". */
const char *witness_missing(const struct witness *w);

int witness_snapshot(struct witness *w, const char *directory, struct error *err);

/* Also frees it. */
int witness_finish(struct witness *w, struct error *err);

#endif
