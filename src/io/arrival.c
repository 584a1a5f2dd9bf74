#include "io/arrival.h"

#include "util/clock.h"
#include "util/common.h"

/* A preemption between the readings of the two clocks would skew their difference. */
#define MOST_SKEW (10 * MICROSECOND)
#define CLOCK_TRIES 3

void arrival_prepare(struct arrival *arrival)
{
	for (int tries = CLOCK_TRIES; tries; tries--) {
		const int64_t before = clock_now(), wall = clock_read(CLOCK_REALTIME);

		arrival->now = clock_now();
		arrival->lead = wall - arrival->now;
		if (arrival->now - before < MOST_SKEW)
			break;
	}
}

int64_t arrival_time(struct arrival *arrival, int64_t stamp, int64_t prompt)
{
	arrival->now = clock_now();

	const int64_t waited = arrival->now - (stamp - arrival->lead);

	if (waited < 0 || waited > prompt)
		arrival_prepare(arrival);
	return MIN(stamp - arrival->lead, arrival->now);
}
