/*
 * AsyncIP, little-endian: int16 device, int32 message id, int16 bytes of data, float64 values.
 * VILLAS, big-endian: version 2 in the high nibble, source, uint16 count of values, uint32
 * sequence, seconds and nanoseconds, float32 values.
 */
#include "io/frame.h"

#include <string.h>

#define ASYNCIP_HEADER 8
#define VILLAS_HEADER 16
#define VILLAS_DATA 0x20 /* version 2, type 0 */
#define VILLAS_KIND_MASK 0xfc

enum endian { LITTLE, BIG };

static uint32_t get(const uint8_t *bytes, int width, enum endian endian)
{
	uint32_t value = 0;

	for (int k = 0; k < width; k++)
		value = value << 8 | bytes[endian == BIG ? k : width - 1 - k];
	return value;
}

static void put(uint8_t *bytes, int width, enum endian endian, uint32_t value)
{
	for (int k = 0; k < width; k++, value >>= 8)
		bytes[endian == BIG ? width - 1 - k : k] = (uint8_t)value;
}

int frame_header_size(int format, int header_bytes)
{
	if (format == FORMAT_RAW)
		return header_bytes;
	return format == FORMAT_ASYNCIP ? ASYNCIP_HEADER : VILLAS_HEADER;
}

static enum frame_fault parse_one(int format, size_t header, const uint8_t *bytes, size_t size,
                                  struct frame *frame)
{
	size_t data = size - header;

	if (size < header)
		return FRAME_SHORT;
	frame->header.device = 0;
	frame->header.id = 0;
	memcpy(frame->header.bytes, bytes, header);
	if (format == FORMAT_ASYNCIP) {
		frame->header.device = (int)get(bytes, 2, LITTLE);
		frame->header.id = get(bytes + 2, 4, LITTLE);
		data = get(bytes + 6, 2, LITTLE);
		if (data > sizeof(double) * FRAME_MAX_VALUES)
			return FRAME_LONG;
	} else if (format == FORMAT_VILLAS) {
		if ((bytes[0] & VILLAS_KIND_MASK) != VILLAS_DATA)
			return FRAME_MALFORMED;
		frame->header.device = bytes[1];
		frame->header.id = get(bytes + 4, 4, BIG);
		data = sizeof(float) * get(bytes + 2, 2, BIG);
	}
	if (size < header + data)
		return FRAME_SHORT;
	frame->values = bytes + header;
	frame->length = (int)data;
	frame->size = header + data;
	return format == FORMAT_ASYNCIP && data % sizeof(double) ? FRAME_MALFORMED : FRAME_GOOD;
}

/* Eight zeros would pass for an empty frame. */
static bool begins_frame(int format, const uint8_t *bytes, size_t size, struct frame *frame)
{
	return !parse_one(format, (size_t)frame_header_size(format, 0), bytes, size, frame) &&
	       frame->length;
}

/* An AsyncIP header has no mark to know it by, so what follows a frame must be another. */
enum frame_fault frame_parse(const struct io_config *io, const uint8_t *bytes, size_t size,
                             struct frame *frame)
{
	const enum frame_fault fault =
	        parse_one(io->format, (size_t)frame_header_size(io->format, io->header_bytes),
	                  bytes, size, frame);
	struct frame next;

	if (fault || io->format != FORMAT_ASYNCIP || size == frame->size)
		return fault;
	return begins_frame(io->format, bytes + frame->size, size - frame->size, &next)
	               ? FRAME_GOOD
	               : FRAME_LONG;
}

struct frame_shape frame_identify(const uint8_t *bytes, size_t size)
{
	for (const int *format = (const int[]){ FORMAT_VILLAS, FORMAT_ASYNCIP, FORMAT_RAW };
	     *format != FORMAT_RAW; format++) {
		struct frame_shape shape = { *format };
		struct frame frame;
		size_t at = 0;

		for (; at < size && begins_frame(*format, bytes + at, size - at, &frame);
		     at += frame.size)
			if (!shape.frames++) {
				shape.device = frame.header.device;
				shape.values = frame.length / (*format == FORMAT_VILLAS ? 4 : 8);
			}
		if (shape.frames && at == size)
			return shape;
	}
	return (struct frame_shape){ FORMAT_RAW };
}

size_t frame_build(const struct io_config *io, const struct frame_header *header,
                   const struct wiring *wiring, struct values *values, uint8_t out[FRAME_MAX_SIZE])
{
	const uint32_t data = (uint32_t)wiring->size;
	const size_t size = (size_t)frame_header_size(io->format, io->header_bytes);

	memcpy(out, header->bytes, size);
	values_pack(wiring, values, out + size);
	if (io->format == FORMAT_ASYNCIP) {
		put(out, 2, LITTLE, (uint32_t)header->device);
		put(out + 2, 4, LITTLE, header->id);
		put(out + 6, 2, LITTLE, data);
	} else if (io->format == FORMAT_VILLAS) {
		out[0] = VILLAS_DATA;
		put(out + 2, 2, BIG, data / sizeof(float));
		put(out + 4, 4, BIG, header->id);
	}
	return size + data;
}
