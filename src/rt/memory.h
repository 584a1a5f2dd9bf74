/* Keeps page faults and deep sleep out of the real-time threads, and the locked memory small. */
#ifndef RT_MEMORY_H
#define RT_MEMORY_H

#include "util/common.h"

#include <stddef.h>

/* Under this limit, locking would succeed only to starve later allocations and trace buffers. */
#define MEMORY_LEAST_LIMIT (64 * MIB)

/* One malloc arena and small default stacks. Call before any library starts a thread. */
void memory_economise(void);

/* Locks present and future mappings. Returns 0 or an errno value. */
int memory_lock(void);

/* Zeroed memory for normal threads that stays outside the lock. NULL on failure. */
void *memory_unlocked(size_t size);
void memory_unlocked_free(void *memory, size_t size);

/* Forbids deep C-states while the returned descriptor is open. Returns -1 if not allowed. */
int memory_hold_dma_latency(void);

#endif
