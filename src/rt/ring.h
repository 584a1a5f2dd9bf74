/* A queue from one thread to one other, without locks. Entries are filled and read in place. */
#ifndef RT_RING_H
#define RT_RING_H

#include <stdatomic.h>
#include <stddef.h>
#include <stdint.h>

struct ring {
	char *entries;
	size_t size, capacity;
	_Atomic uint64_t written;
	char apart[64]; /* keeps the two counts out of one cache line */
	_Atomic uint64_t read;
};

/* The capacity is a power of two. Every page is touched now. Returns 0 or -1. */
int ring_init(struct ring *ring, size_t capacity, size_t size);
void ring_free(struct ring *ring);

static inline size_t ring_count(struct ring *ring)
{
	const uint64_t read = atomic_load_explicit(&ring->read, memory_order_acquire);

	return (size_t)(atomic_load_explicit(&ring->written, memory_order_acquire) - read);
}

static inline void *ring_entry(struct ring *ring, _Atomic uint64_t *count)
{
	const size_t index =
	        atomic_load_explicit(count, memory_order_relaxed) & (ring->capacity - 1);

	return ring->entries + index * ring->size;
}

static inline void ring_advance(_Atomic uint64_t *count)
{
	atomic_store_explicit(count, atomic_load_explicit(count, memory_order_relaxed) + 1,
	                      memory_order_release);
}

/* The writer's next entry, or NULL if the ring is full; ring_publish() hands it over. */
static inline void *ring_claim(struct ring *ring)
{
	return ring_count(ring) < ring->capacity ? ring_entry(ring, &ring->written) : NULL;
}

static inline void ring_publish(struct ring *ring)
{
	ring_advance(&ring->written);
}

/* The reader's next entry, or NULL if the ring is empty; ring_release() gives it back. */
static inline void *ring_peek(struct ring *ring)
{
	return ring_count(ring) ? ring_entry(ring, &ring->read) : NULL;
}

static inline void ring_release(struct ring *ring)
{
	ring_advance(&ring->read);
}

#endif
