#include "io/echo.h"

#include <string.h>

/* Fewer than the samples that a start takes, so that they shadow no answer with enable on. */
#define RISING_IDS 8

/* Into the slot that nobody reads, so that a crash halfway leaves a whole header. */
static void store(struct echo *echo, uint32_t id, const uint8_t *bytes)
{
	const unsigned spare = !atomic_load_explicit(&echo->current, memory_order_relaxed);

	for (int k = 0; k < COUNT_OF(echo->slot[spare].words); k++) {
		uint64_t word;

		memcpy(&word, bytes + sizeof(word) * (size_t)k, sizeof(word));
		atomic_store_explicit(&echo->slot[spare].words[k], word, memory_order_relaxed);
	}
	atomic_store_explicit(&echo->slot[spare].id, id, memory_order_relaxed);
	atomic_store_explicit(&echo->current, spare, memory_order_release);
}

void echo_keep(struct echo *echo, const struct frame_header *header)
{
	store(echo, header->id, header->bytes);
	atomic_store_explicit(&echo->unasked, 0, memory_order_relaxed);
	atomic_store_explicit(&echo->has_id, true, memory_order_release);
}

void echo_seed(struct echo *echo, const uint8_t bytes[FRAME_MAX_HEADER])
{
	store(echo, 0, bytes);
}

void echo_bytes(const struct echo *echo, uint8_t bytes[FRAME_MAX_HEADER])
{
	const unsigned current = echo->current;

	for (int k = 0; k < COUNT_OF(echo->slot[current].words); k++) {
		const uint64_t word = echo->slot[current].words[k];

		memcpy(bytes + sizeof(word) * (size_t)k, &word, sizeof(word));
	}
}

/*
 * VILLASnode drops a frame whose id does not rise, and starts again at a 0 that follows any other
 * id. So of 0 and 1 in turn it takes one whatever it saw last, and every later answer too.
 */
void echo_unasked(struct echo *echo, struct frame_header *header)
{
	const unsigned count = echo->unasked++;

	echo_bytes(echo, header->bytes);
	header->id = echo->has_id && count < RISING_IDS ? echo->slot[echo->current].id + count + 1
	                                                : count % 2;
}
