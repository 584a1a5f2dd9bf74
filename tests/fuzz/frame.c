/* The first byte chooses a link; the rest is datagrams, each after a byte with its length. */
#include "fuzz.h"
#include "io/intake.h"

#define EXTRAS "extras: [{name: a, position: 3, bit: 5}, {name: b, position: 3, missing: 7}]"

static const char *const links[] = {
	"inputs: {voltages: [0, 1, 2]}",
	"sample_bytes: 32, inputs: {voltages: [0, 1, 2], " EXTRAS "}",
	"format: villas-binary, inputs: {voltages: [0, 1, {position: 2, encoding: int32}], " EXTRAS
	"}",
	"format: raw, header_bytes: 3, inputs: {line_to_line: true, voltages: [0, 1], " EXTRAS "}",
	"format: raw, encoding: int8, inputs: {voltages: [0, {position: 1, encoding: float64}, 2], "
	"counter: 3}",
	"format: raw, encoding: int16, sample_bytes: 8, id_step: 2, inputs: {voltages: [0, 1, "
	"2], " EXTRAS "}",
};

static void prepare(struct link *link, int which)
{
	static struct experiment *all[COUNT_OF(links)];
	struct experiment **exp = &all[which];
	char text[512];
	struct error err;

	snprintf(text, sizeof(text), "sample_rate: 1000\nio: {listen: 'a:1', target: 'a:2', %s}",
	         links[which]);
	if (!*exp)
		*exp = experiment_parse("fuzz", text, strlen(text), &err);
	assert(*exp);
	*link = (struct link){ .io = (*exp)->io, .phases = 3 };
	wiring_inputs(&link->io, &link->inputs);
	sequence_init(&link->sequence, 1U << 31, 1000);
	cadence_init(&link->cadence, *exp);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	static struct link link;
	struct link_sample sample = { 0 };
	struct intake intake = { 0 };
	uint8_t built[FRAME_MAX_SIZE];
	char text[FAULT_TEXT_SIZE];

	if (!size)
		return 0;
	prepare(&link, data[0] % COUNT_OF(links));
	for (size_t at = 1, length; at + 1 < size; at += 1 + length) {
		length = MIN((size_t)data[at], size - at - 1);

		uint8_t *datagram = memcpy(malloc(length + !length), data + at + 1, length);

		for (intake_begin(&intake, datagram, length);
		     intake_next(&intake, &link, &sample);) {
			assert(sample.steps >= 1 && link.cadence.ids >= 1);
			assert(frame_build(&link.io, &sample.header, &link.inputs, &sample.values,
			                   built) <= length);
		}
		(void)link_complaint(&link, text);
		(void)traffic_doubt(&link.traffic, &link.io, text, sizeof(text));
		free(datagram);
	}
	return 0;
}
