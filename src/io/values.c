#include "io/values.h"

#include <endian.h>
#include <stddef.h>
#include <string.h>

#define LARGEST_EXPONENT 10 /* in SunSpec, which says "no value" with one beyond that */

double *values_slot(struct values *values, const struct wire *wire)
{
	static const size_t offsets[] = {
		[QUANTITY_VOLTAGE] = offsetof(struct values, m.v),
		[QUANTITY_CURRENT] = offsetof(struct values, m.i),
		[QUANTITY_DC] = offsetof(struct values, m.dc_voltage),
		[QUANTITY_EXTRA] = offsetof(struct values, extra),
		[QUANTITY_EXTERNAL] = offsetof(struct values, external),
		[QUANTITY_COUNTER] = offsetof(struct values, counter),
		[QUANTITY_APPLIED] = offsetof(struct values, applied),
		[QUANTITY_DUTY] = offsetof(struct values, duty),
		[QUANTITY_ENABLE] = offsetof(struct values, enable),
		[QUANTITY_HEARTBEAT] = offsetof(struct values, heartbeat),
		[QUANTITY_SAMPLE] = offsetof(struct values, sample),
		[QUANTITY_COLUMN] = offsetof(struct values, column),
		[QUANTITY_COSINE] = offsetof(struct values, cosine),
		[QUANTITY_SINE] = offsetof(struct values, sine),
		[QUANTITY_ANGLE] = offsetof(struct values, angle),
		[QUANTITY_PRECHARGE] = offsetof(struct values, contact[ROTOR_PRECHARGE]),
		[QUANTITY_CONTACTOR] = offsetof(struct values, contact[ROTOR_CONTACTOR]),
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
	values->contact[ROTOR_PRECHARGE] = values->contact[ROTOR_CONTACTOR] = 0;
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

	if (width == 1)
		return bits;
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
	else if (width == 2)
		memcpy(&bits, bytes, 2);
	else
		memcpy(&bits, bytes, 1);
	return le64toh(bits);
}

static void store(uint8_t *bytes, int width, uint64_t bits)
{
	bits = htole64(bits);
	if (width == 8)
		memcpy(bytes, &bits, 8);
	else if (width == 4)
		memcpy(bytes, &bits, 4);
	else if (width == 2)
		memcpy(bytes, &bits, 2);
	else
		memcpy(bytes, &bits, 1);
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
	case ENCODING_INT8:
		return (int8_t)bits;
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

double value_raw(const struct signal *signal, const uint8_t *bytes)
{
	const int width = encoding_bytes(signal->encoding);

	return from_bits(signal->encoding, reorder(signal, width, load(bytes, width)));
}

double value_decode(const struct signal *signal, const uint8_t *bytes)
{
	return value_raw(signal, bytes) * signal->scale + signal->offset;
}

void value_encode(const struct signal *signal, double value, uint8_t *bytes)
{
	const int width = encoding_bytes(signal->encoding);
	const uint64_t bits =
	        to_bits(signal->encoding, (value - signal->offset) / signal->scale + 0.0);

	store(bytes, width, reorder(signal, width, bits));
}

/* A simulator may send a word as a float, but then as a whole number. */
static bool is_word(double raw)
{
	return raw >= INT32_MIN && raw <= UINT32_MAX && raw == round(raw);
}

static double unpack(const struct wire *w, const uint8_t *image)
{
	const struct signal *s = &w->signal;
	double raw = value_raw(s, image + w->at);

	if (raw == s->missing)
		return NAN;
	if (w->on != w->off)
		return is_word(raw) ? (double)!(((uint32_t)llround(raw) ^ w->on) & (w->on ^ w->off))
		                    : NAN;
	if (s->exponent != UNSET) {
		const struct signal word = { .encoding = ENCODING_INT16,
			                     .byte_order = s->byte_order };
		const double exponent = value_raw(&word, image + w->exponent_at);

		if (fabs(exponent) > LARGEST_EXPONENT)
			return NAN;
		raw = exponent < 0 ? raw / pow(10, -exponent) : raw * pow(10, exponent);
	}
	return raw * s->scale + s->offset;
}

void values_unpack(const struct wiring *wiring, const uint8_t *image, struct values *values)
{
	for (const struct wire *w = wiring->wire; w < wiring->wire + wiring->count; w++)
		*values_slot(values, w) = unpack(w, image);
}

/* A count is on when it is odd. */
static void pack_flag(const struct wire *w, double value, uint8_t *bytes)
{
	const uint32_t others = (uint32_t)llround(value_raw(&w->signal, bytes));
	const uint32_t used = UINT32_MAX >> (32 - encoding_word_bits(w->signal.encoding));
	const uint32_t word = (others | (fmod(value, 2) != 0 ? w->on : w->off)) & used;

	value_encode(&w->signal, encoding_reading(w->signal.encoding, word), bytes);
}

/* Flags go last, since they add to a word. */
void values_pack(const struct wiring *wiring, struct values *values, uint8_t *image)
{
	const struct wire *end = wiring->wire + wiring->count;

	memset(image, 0, (size_t)wiring->size);
	for (const struct wire *w = wiring->wire; w < end; w++)
		if (w->on == w->off)
			value_encode(&w->signal, *values_slot(values, w), image + w->at);
	for (const struct wire *w = wiring->wire; w < end; w++)
		if (w->on != w->off)
			pack_flag(w, *values_slot(values, w), image + w->at);
}
