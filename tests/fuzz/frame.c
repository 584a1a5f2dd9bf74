/* The first byte chooses the format; the rest is a datagram. */
#include "io/frame.h"
#include "fuzz.h"
#include "io/sequence.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	static struct io_config io;
	uint8_t built[FRAME_MAX_SIZE];
	struct sequence sequence;
	struct values values;
	struct frame frame;
	unsigned steps;

	if (!size)
		return 0;
	io.format = data[0] % 3;
	io.header_bytes = data[0] >> 5;
	io.encoding = io.format == FORMAT_RAW      ? data[0] / 3 % 6
	              : io.format == FORMAT_VILLAS ? ENCODING_FLOAT32
	                                           : ENCODING_FLOAT64;
	sequence_init(&sequence, 1U << 31, 0, 1000);
	for (size_t at = 1; at < size && !frame_parse(&io, data + at, size - at, &frame);
	     at += frame.size) {
		const struct signal last = {
			MIN(frame.count, FRAME_MAX_VALUES) - 1, 0.5, 1, io.encoding, data[0] & 3, 0
		};
		const struct wiring wiring = { frame.count > 0, { { last, QUANTITY_DC, 0 } } };

		assert(frame.size && frame.size <= size - at);
		values_unpack(&wiring, frame.values, &values);
		assert(frame_build(&io, &frame.header, &wiring, &values, built) <= frame.size);
		(void)sequence_judge(&sequence, frame.header.id, &steps);
		assert(steps >= 1 && steps <= 1001);
	}
	return 0;
}
