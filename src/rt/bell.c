#include "rt/bell.h"

#include <linux/futex.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "util/clock.h"

enum { QUIET, RUNG, AWAITED };

static inline void ring(struct bell *bell, int scope)
{
	if (atomic_exchange(&bell->state, RUNG) == AWAITED)
		syscall(SYS_futex, &bell->state, FUTEX_WAKE | scope, 1);
}

static inline void await(struct bell *bell, int scope, int64_t deadline)
{
	const struct timespec until = clock_to_timespec(deadline);

	if (atomic_exchange(&bell->state, AWAITED) != RUNG)
		syscall(SYS_futex, &bell->state, FUTEX_WAIT_BITSET | scope, AWAITED,
		        deadline ? &until : NULL, NULL, FUTEX_BITSET_MATCH_ANY);
	(void)atomic_exchange(&bell->state, QUIET);
}

void bell_ring(struct bell *bell)
{
	ring(bell, FUTEX_PRIVATE_FLAG);
}

void bell_wait(struct bell *bell, int64_t deadline)
{
	await(bell, FUTEX_PRIVATE_FLAG, deadline);
}

void bell_ring_shared(struct bell *bell)
{
	ring(bell, 0);
}

void bell_wait_shared(struct bell *bell, int64_t deadline)
{
	await(bell, 0, deadline);
}

void bell_force_shared(struct bell *bell)
{
	bell->state = RUNG;
	syscall(SYS_futex, &bell->state, FUTEX_WAKE, INT32_MAX);
}
