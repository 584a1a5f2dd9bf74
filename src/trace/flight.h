/* The flight recorder's snapshots on disk: not too often, and not too many. */
#ifndef TRACE_FLIGHT_H
#define TRACE_FLIGHT_H

#include <stdint.h>

#include "trace/session.h"
#include "trace/witness.h"

struct flight {
	const struct trace_session *session;
	struct witness *witness;
	const char *directory;
	size_t keep;
	int64_t interval;
	int64_t allowed[2]; /* when the next overrun, and the next of any other kind, may be kept */
};

/* Unless it is too soon, saves DIRECTORY/snapshot-DATE-REASON, prints it, and removes the oldest.
 */
int flight_keep(struct flight *flight, const char *reason, struct error *err);

#endif
