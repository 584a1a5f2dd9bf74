#include "rt/bell.h"

#include <linux/futex.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "util/clock.h"

enum { QUIET, RUNG, AWAITED };

void bell_ring(struct bell *bell)
{
	if (atomic_exchange(&bell->state, RUNG) == AWAITED)
		syscall(SYS_futex, &bell->state, FUTEX_WAKE_PRIVATE, 1);
}

void bell_wait(struct bell *bell, int64_t deadline)
{
	const struct timespec until = clock_to_timespec(deadline);

	if (atomic_exchange(&bell->state, AWAITED) != RUNG)
		syscall(SYS_futex, &bell->state, FUTEX_WAIT_BITSET_PRIVATE, AWAITED,
		        deadline ? &until : NULL, NULL, FUTEX_BITSET_MATCH_ANY);
	(void)atomic_exchange(&bell->state, QUIET);
}
