#include "rt/spin.h"

#include "util/clock.h"
#include "util/common.h"

#define CYCLE_WORK (30 * MICROSECOND)

struct spin_window spin_window(int64_t due, int64_t period, int64_t lead)
{
	const int64_t used = MAX(MIN(lead, MIN(period / 2, period - CYCLE_WORK)), 0);

	return (struct spin_window){ due - used, due + used / 2 };
}

void spin_until(int64_t due, int64_t period, int64_t lead)
{
	clock_sleep_until(spin_window(due, period, lead).from);
	while (clock_now() < due)
		;
}
