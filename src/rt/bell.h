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

/* The same for a bell in memory that two processes share. */
void bell_ring_shared(struct bell *bell);
void bell_wait_shared(struct bell *bell, int64_t deadline);

/* Wakes whoever waits for such a bell, whatever the other process has written into it. */
void bell_force_shared(struct bell *bell);

#endif
