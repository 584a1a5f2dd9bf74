/* The first byte is the length of a raw frame; the rest is such frames, for `probe --listen`. */
#include "commission/triples.h"
#include "fuzz.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	static struct triples found;
	static struct streams streams = { 1, { { FORMAT_RAW, .table = UNSET } } };
	struct error err;

	if (!size || !data[0])
		return 0;
	streams.stream->length = data[0];
	streams.stream->count = (int)(size - 1) / data[0];
	streams.stream->bytes = (uint8_t *)data + 1;
	if (triples_find(&found, &streams, &err))
		return 0;
	for (const struct triple *g = found.triple; g < found.triple + found.count; g++)
		assert(g->first + 2 * g->stride < found.values && g->rms > 0 && fabs(g->turns) > 0);
	return 0;
}
