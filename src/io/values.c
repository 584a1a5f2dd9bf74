#include "io/values.h"

#include <endian.h>
#include <stddef.h>
#include <string.h>

double *values_slot(struct values *values, const struct wire *wire)
{
	static const size_t offsets[] = {
		[QUANTITY_VOLTAGE] = offsetof(struct values, m.v),
		[QUANTITY_CURRENT] = offsetof(struct values, m.i),
		[QUANTITY_DC] = offsetof(struct values, m.dc_voltage),
		[QUANTITY_COUNTER] = offsetof(struct values, counter),
		[QUANTITY_APPLIED] = offsetof(struct values, applied),
		[QUANTITY_DUTY] = offsetof(struct values, duty),
		[QUANTITY_ENABLE] = offsetof(struct values, enable),
		[QUANTITY_HEARTBEAT] = offsetof(struct values, heartbeat),
		[QUANTITY_SAMPLE] = offsetof(struct values, sample),
		[QUANTITY_COSINE] = offsetof(struct values, cosine),
		[QUANTITY_SINE] = offsetof(struct values, sine),
		[QUANTITY_ANGLE] = offsetof(struct values, angle),
	};

	return (double *)((char *)values + offsets[wire->quantity]) + wire->phase;
}

void values_set_answer(struct values *values, int phases, const double *duty, uint64_t heartbeat)
{
	for (int k = 0; k < phases; k++) {
		values->duty[k] = duty ? duty[k] : 0.5;
		values->cosine[k] = values->sine[k] = 0;
	}
	values->angle = values->sample = 0;
	values->enable = duty != NULL;
	values->heartbeat = (double)(heartbeat % COUNTER_MODULUS);
}

void values_set_coast(struct values *values, int phases, const struct rotor_coast *coast)
{
	for (int k = 0; k < phases; k++) {
		values->cosine[k] = coast->duty[k].re;
		values->sine[k] = coast->duty[k].im;
	}
	values->angle = coast->angle;
}

/* Between a number's bits and its bytes as this machine loads them from the wire. Its own inverse.
 */
static uint64_t reorder(const struct signal *signal, int width, uint64_t bits)
{
	const uint64_t even = 0x00ff00ff00ff00ff;
	const bool swap_bytes =
	        signal->byte_order == ORDER_BADC || signal->byte_order == ORDER_DCBA;
	const bool swap_words =
	        signal->byte_order == ORDER_CDAB || signal->byte_order == ORDER_DCBA;

	/* The bytes are loaded least significant first, which is dcba. Reversing swaps both. */
	if (!swap_words)
		bits = __builtin_bswap64(bits) >> (64 - 8 * width);
	return swap_bytes == swap_words ? bits : (bits & even) << 8 | (bits >> 8 & even);
}

static uint64_t load(const uint8_t *bytes, int width)
{
	uint64_t bits = 0;

	/* With constant sizes, each is one instruction. */
	if (width == 8)
		memcpy(&bits, bytes, 8);
	else if (width == 4)
		memcpy(&bits, bytes, 4);
	else
		memcpy(&bits, bytes, 2);
	return le64toh(bits);
}

static void store(uint8_t *bytes, int width, uint64_t bits)
{
	bits = htole64(bits);
	if (width == 8)
		memcpy(bytes, &bits, 8);
	else if (width == 4)
		memcpy(bytes, &bits, 4);
	else
		memcpy(bytes, &bits, 2);
}

union bits {
	uint32_t narrow;
	uint64_t wide;
	float float32;
	double float64;
};

static double from_bits(int encoding, uint64_t bits)
{
	switch (encoding) {
	case ENCODING_INT16:
		return (int16_t)bits;
	case ENCODING_INT32:
		return (int32_t)bits;
	case ENCODING_FLOAT32:
		return (union bits){ .narrow = (uint32_t)bits }.float32;
	case ENCODING_FLOAT64:
		return (union bits){ .wide = bits }.float64;
	default:
		return (double)bits;
	}
}

static uint64_t to_bits(int encoding, double raw)
{
	if (encoding == ENCODING_FLOAT32)
		return (union bits){ .float32 = (float)raw }.narrow;
	if (encoding == ENCODING_FLOAT64)
		return (union bits){ .float64 = raw }.wide;

	const struct range range = encoding_range(encoding);

	return isnan(raw) ? 0 : (uint64_t)llround(fmin(fmax(raw, range.low), range.high));
}

double value_decode(const struct signal *signal, const uint8_t *bytes)
{
	const int width = encoding_bytes(signal->encoding);

	return from_bits(signal->encoding, reorder(signal, width, load(bytes, width))) *
	               signal->scale +
	       signal->offset;
}

void value_encode(const struct signal *signal, double value, uint8_t *bytes)
{
	const int width = encoding_bytes(signal->encoding);
	const uint64_t bits =
	        to_bits(signal->encoding, (value - signal->offset) / signal->scale + 0.0);

	store(bytes, width, reorder(signal, width, bits));
}

static size_t frame_offset(const struct signal *signal)
{
	return (size_t)signal->position * (size_t)encoding_bytes(signal->encoding);
}

void values_unpack(const struct wiring *wiring, const uint8_t *bytes, struct values *values)
{
	for (const struct wire *w = wiring->wire; w < wiring->wire + wiring->count; w++)
		*values_slot(values, w) =
		        value_decode(&w->signal, bytes + frame_offset(&w->signal));
}

void values_pack(const struct wiring *wiring, struct values *values, uint8_t *bytes)
{
	for (const struct wire *w = wiring->wire; w < wiring->wire + wiring->count; w++)
		value_encode(&w->signal, *values_slot(values, w), bytes + frame_offset(&w->signal));
}

/* The signal's index among the request's registers, or -1. */
static int place_in(const struct request *request, const struct signal *signal)
{
	const int index = signal->position - request->address;

	if ((int)request->table != signal->table || index < 0 ||
	    index + signal_registers(signal) > request->count)
		return -1;
	return index;
}

/* libmodbus's own float helpers do not round-trip, and differ between versions. */
void values_from_registers(const struct wiring *wiring, const struct request *request,
                           const uint16_t *registers, struct values *values)
{
	for (const struct wire *w = wiring->wire; w < wiring->wire + wiring->count; w++) {
		const int index = place_in(request, &w->signal);
		uint8_t bytes[8] = { 0 }, *byte = bytes;

		if (index < 0)
			continue;
		for (int k = 0; k < signal_registers(&w->signal); k++) {
			*byte++ = (uint8_t)(registers[index + k] >> 8);
			*byte++ = (uint8_t)registers[index + k];
		}
		*values_slot(values, w) =
		        request->table == TABLE_COIL
		                ? registers[index] * w->signal.scale + w->signal.offset
		                : value_decode(&w->signal, bytes);
	}
}

void values_to_registers(const struct wiring *wiring, const struct request *request,
                         struct values *values, uint16_t *registers)
{
	for (const struct wire *w = wiring->wire; w < wiring->wire + wiring->count; w++) {
		const int index = place_in(request, &w->signal);
		uint8_t bytes[8] = { 0 };
		const uint8_t *byte = bytes;

		if (index < 0)
			continue;
		value_encode(&w->signal, *values_slot(values, w), bytes);
		for (int k = 0; k < signal_registers(&w->signal); k++, byte += 2)
			registers[index + k] = (uint16_t)(byte[0] << 8 | byte[1]);
		if (request->table == TABLE_COIL)
			registers[index] = *values_slot(values, w) != w->signal.offset;
	}
}
