/* From a datagram to the samples in it. What is none is counted and named. Safe in real time. */
#ifndef IO_INTAKE_H
#define IO_INTAKE_H

#include "io/link.h"

/* All zero at first. */
struct intake {
	bool live; /* there has been a sample since the last silence; the driver clears it */

	/* The rest is private. */
	const uint8_t *bytes;
	size_t size, at;
	struct frame frame;
	int part, parts; /* samples in that frame */
	bool has_source;
	int source;
	int length;  /* of the first sample, which later ones may not exceed */
	int watched; /* samples that have been looked at for being several; -1 if done */
	int batch, batched_length; /* frames of that length have been found to hold so many */
};

/* The bytes stay the caller's, until intake_has_more() is false. */
static inline void intake_begin(struct intake *in, const uint8_t *bytes, size_t size)
{
	in->bytes = bytes;
	in->size = size;
	in->at = 0;
	in->part = in->parts = 0;
}

static inline bool intake_has_more(const struct intake *in)
{
	return in->at < in->size || in->part < in->parts;
}

/* Fills in the next sample's header, values and steps. Returns false if there is none left. */
bool intake_next(struct intake *in, struct link *link, struct link_sample *sample);

#endif
