/* Wakes one waiting thread. Ringing never blocks and holds no lock, so any thread may ring. */
#ifndef RT_BELL_H
#define RT_BELL_H

#include <stdatomic.h>
#include <stdint.h>

/* All zero at first. */
struct bell {
	atomic_uint state;
};

void bell_ring(struct bell *bell);

/*
 * Returns once the bell has rung since the last wait, or at the deadline if that is not 0. It may
 * return early, so wait in a loop on the real condition.
 */
void bell_wait(struct bell *bell, int64_t deadline);

#endif
