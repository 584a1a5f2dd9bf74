/*
 * When a datagram arrived, on the monotonic clock. The kernel stamps it by the wall clock, which
 * may be stepped at any time.
 */
#ifndef IO_ARRIVAL_H
#define IO_ARRIVAL_H

#include <stdint.h>

struct arrival {
	int64_t lead; /* of the wall clock over the monotonic one */
	int64_t now;  /* when either function last returned */
};

/* Before a wait: compares the clocks, so that a datagram which is read promptly need not. */
void arrival_prepare(struct arrival *arrival);

/* After it. A stamp from the future, or older than `prompt`, has the clocks compared again. */
int64_t arrival_time(struct arrival *arrival, int64_t stamp, int64_t prompt);

#endif
