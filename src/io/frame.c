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

static size_t header_size(const struct io_config *io)
{
	if (io->format == FORMAT_RAW)
		return (size_t)io->header_bytes;
	return io->format == FORMAT_ASYNCIP ? ASYNCIP_HEADER : VILLAS_HEADER;
}

enum frame_fault frame_parse(const struct io_config *io, const uint8_t *bytes, size_t size,
                             struct frame *frame)
{
	const size_t header = header_size(io), width = (size_t)encoding_bytes(io->encoding);
	size_t data = size - header;

	if (size < header)
		return FRAME_SHORT;
	frame->header.device = 0;
	frame->header.id = 0;
	memcpy(frame->header.bytes, bytes, header);
	if (io->format == FORMAT_ASYNCIP) {
		frame->header.device = (int)get(bytes, 2, LITTLE);
		frame->header.id = get(bytes + 2, 4, LITTLE);
		data = get(bytes + 6, 2, LITTLE);
		if (size > header + data || data > width * FRAME_MAX_VALUES)
			return FRAME_LONG;
	} else if (io->format == FORMAT_VILLAS) {
		if ((bytes[0] & VILLAS_KIND_MASK) != VILLAS_DATA)
			return FRAME_MALFORMED;
		frame->header.id = get(bytes + 4, 4, BIG);
		data = width * get(bytes + 2, 2, BIG);
	}
	if (size < header + data)
		return FRAME_SHORT;
	frame->values = bytes + header;
	frame->count = (int)(data / width);
	frame->size = header + data;
	return data % width ? FRAME_MALFORMED : FRAME_GOOD;
}

size_t frame_build(const struct io_config *io, const struct frame_header *header,
                   const struct wiring *wiring, struct values *values, uint8_t out[FRAME_MAX_SIZE])
{
	const uint32_t count = (uint32_t)wiring_span(wiring);
	const uint32_t data = count * (uint32_t)encoding_bytes(io->encoding);
	const size_t size = header_size(io);

	memcpy(out, header->bytes, size);
	memset(out + size, 0, data);
	values_pack(wiring, values, out + size);
	if (io->format == FORMAT_ASYNCIP) {
		put(out, 2, LITTLE, (uint32_t)header->device);
		put(out + 2, 4, LITTLE, header->id);
		put(out + 6, 2, LITTLE, data);
	} else if (io->format == FORMAT_VILLAS) {
		out[0] = VILLAS_DATA;
		put(out + 2, 2, BIG, count);
		put(out + 4, 4, BIG, header->id);
	}
	return size + data;
}
