#include "rt/ring.h"

#include <stdlib.h>
#include <string.h>

int ring_init(struct ring *ring, size_t capacity, size_t size)
{
	*ring = (struct ring){ .entries = malloc(capacity * size),
		               .size = size,
		               .capacity = capacity };
	if (!ring->entries)
		return -1;
	/* The compiler would turn malloc() and memset() into calloc(), which touches nothing. */
	explicit_bzero(ring->entries, capacity * size);
	return 0;
}

void ring_free(struct ring *ring)
{
	free(ring->entries);
	ring->entries = NULL;
}
