/* When to poll for a periodic event rather than sleep. */
#ifndef RT_SPIN_H
#define RT_SPIN_H

#include <stdint.h>

struct spin_window {
	int64_t from, until; /* empty if from >= until */
};

/*
 * Opens up to `lead` before `due`, and closes a little after it, so that a sender that pauses is
 * waited for asleep. At least a quarter of the period, and time for the cycle's own work, stays
 * outside it: that keeps the thread clear of the kernel's real-time throttle.
 */
struct spin_window spin_window(int64_t due, int64_t period, int64_t lead);

/* Returns at `due`, polling the clock for the last of the wait. A lead of 0 only sleeps. */
void spin_until(int64_t due, int64_t period, int64_t lead);

#endif
