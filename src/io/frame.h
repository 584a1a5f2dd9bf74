/* The UDP frame formats: OPAL-RT AsyncIP, VILLAS binary, and raw. */
#ifndef IO_FRAME_H
#define IO_FRAME_H

#include "io/values.h"

#define FRAME_MAX_SIZE (FRAME_MAX_HEADER + 8 * FRAME_MAX_RAW_VALUES)

enum frame_fault { FRAME_GOOD, FRAME_SHORT, FRAME_LONG, FRAME_MALFORMED };

/* What an answer takes over from its sample. */
struct frame_header {
	int device;  /* AsyncIP's, or the source index of VILLAS */
	uint32_t id; /* AsyncIP and VILLAS */
	uint8_t bytes[FRAME_MAX_HEADER];
};

struct frame {
	struct frame_header header;
	const uint8_t *values;
	int length;  /* of the values, in bytes */
	size_t size; /* with the header; a datagram may hold more frames after it */
};

/* Parses the frame at the start of a datagram, or of what is left of one. */
enum frame_fault frame_parse(const struct io_config *io, const uint8_t *bytes, size_t size,
                             struct frame *frame);

/* What a datagram is, by its own shape. One that is neither AsyncIP nor VILLAS is raw. */
struct frame_shape {
	int format, device;
	int frames, values; /* in the datagram, and in its first frame; 0 if raw */
};

struct frame_shape frame_identify(const uint8_t *bytes, size_t size);

/* The bytes before the first value. */
int frame_header_size(int format, int header_bytes);

/* Builds a frame just wide enough for the wiring, with zeros between. Returns its size. */
size_t frame_build(const struct io_config *io, const struct frame_header *header,
                   const struct wiring *wiring, struct values *values, uint8_t out[FRAME_MAX_SIZE]);

#endif
