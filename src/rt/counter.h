/* A count that one thread raises and any thread reads, at the cost of a plain store. */
#ifndef RT_COUNTER_H
#define RT_COUNTER_H

#include <stdatomic.h>
#include <stdint.h>

typedef _Atomic uint64_t counter_t;

static inline uint64_t counter_read(const counter_t *counter)
{
	return atomic_load_explicit(counter, memory_order_relaxed);
}

static inline void counter_set(counter_t *counter, uint64_t value)
{
	atomic_store_explicit(counter, value, memory_order_relaxed);
}

static inline void counter_add(counter_t *counter, uint64_t amount)
{
	counter_set(counter, counter_read(counter) + amount);
}

#endif
