#include "recorder/history.h"

#include <stdlib.h>
#include <string.h>

#include "rt/memory.h"
#include "rt/thread.h"
#include "util/clock.h"

#define COLLECT_INTERVAL (5 * MILLISECOND)

struct history {
	pthread_mutex_t mutex; /* between normal threads; whoever holds it is the ring's reader */
	struct ring *source;
	struct thread collector;
	atomic_bool quit;
	uint64_t end;
	char *entries;
};

static struct snapshot *entry(const struct history *h, uint64_t index)
{
	return (struct snapshot *)(h->entries + index % HISTORY_LENGTH * h->source->size);
}

static uint64_t oldest(const struct history *h)
{
	return h->end - MIN(h->end, HISTORY_LENGTH);
}

static void lock_and_collect(struct history *h)
{
	pthread_mutex_lock(&h->mutex);
	for (size_t left = ring_count(h->source); left; left--) {
		memcpy(entry(h, h->end++), ring_peek(h->source), h->source->size);
		ring_release(h->source);
	}
}

uint64_t history_end(struct history *h)
{
	lock_and_collect(h);

	const uint64_t end = h->end;

	pthread_mutex_unlock(&h->mutex);
	return end;
}

static void collect(void *argument)
{
	struct history *h = argument;

	while (!h->quit) {
		(void)history_end(h);
		clock_sleep(COLLECT_INTERVAL);
	}
}

struct history *history_create(struct ring *source, struct error *err)
{
	struct history *h = calloc(1, sizeof(*h));

	if (h) {
		pthread_mutex_init(&h->mutex, NULL);
		h->source = source;
		h->entries = memory_unlocked(HISTORY_LENGTH * source->size);
	}
	if (!h || !h->entries)
		error_set(err, EXIT_FAILURE, "out of memory");
	else if (!thread_start(&h->collector, "collector", collect, h, err))
		return h;
	history_destroy(h);
	return NULL;
}

void history_destroy(struct history *h)
{
	if (!h)
		return;
	h->quit = true;
	thread_join(&h->collector);
	memory_unlocked_free(h->entries, HISTORY_LENGTH * h->source->size);
	pthread_mutex_destroy(&h->mutex);
	free(h);
}

uint64_t history_find(struct history *h, int64_t sample)
{
	lock_and_collect(h);

	uint64_t low = oldest(h), high = h->end;

	while (low < high) {
		const uint64_t middle = low + (high - low) / 2;

		if ((int64_t)entry(h, middle)->sample < sample)
			low = middle + 1;
		else
			high = middle;
	}
	pthread_mutex_unlock(&h->mutex);
	return low;
}

size_t history_read(struct history *h, uint64_t *index, size_t most, void *out)
{
	size_t count = 0;

	lock_and_collect(h);
	for (*index = MIN(MAX(*index, oldest(h)), h->end); count < most && *index < h->end; count++)
		out = mempcpy(out, entry(h, (*index)++), h->source->size);
	pthread_mutex_unlock(&h->mutex);
	return count;
}
