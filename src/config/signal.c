#include "config/signal.h"

/* A 12-bit ADC whose bits fill a wider word from the top ends one of its steps short. */
#define FULL_SCALE_MARGIN (1.0 / 4000)

struct signal signal_at(int position)
{
	struct signal signal;

	schema_preset(signal_keys, &signal);
	signal.position = position;
	return signal;
}

struct range encoding_range(int encoding)
{
	static const struct range integers[] = {
		[ENCODING_INT16] = { INT16_MIN, INT16_MAX }, [ENCODING_UINT16] = { 0, UINT16_MAX },
		[ENCODING_INT32] = { INT32_MIN, INT32_MAX }, [ENCODING_UINT32] = { 0, UINT32_MAX },
		[ENCODING_INT8] = { INT8_MIN, INT8_MAX },    [ENCODING_UINT8] = { 0, UINT8_MAX },
	};

	return encoding_is_float(encoding) ? RANGE_UNBOUNDED : integers[encoding];
}

double encoding_reading(int encoding, double x)
{
	const struct range range = encoding_range(encoding);

	if (encoding == ENCODING_FLOAT32)
		return (float)x;
	return x > range.high && x < -2 * range.low ? x + 2 * range.low : x;
}

int encoding_word_bits(int encoding)
{
	return encoding == ENCODING_FLOAT32 ? 24 : MIN(8 * encoding_bytes(encoding), 32);
}

struct range signal_reach(const struct signal *s)
{
	const struct range raw =
	        s->exponent == UNSET ? encoding_range(s->encoding) : RANGE_UNBOUNDED;
	const double a = raw.low * s->scale + s->offset, b = raw.high * s->scale + s->offset;

	return (struct range){ fmin(a, b), fmax(a, b) };
}

struct range signal_range(const struct signal *s)
{
	const struct range held = signal_reach(s);
	const double low = fmax(held.low, s->min), high = fmin(held.high, s->max);
	/* With one end unknown, the span is taken to be even about zero. */
	const double reach = fmin(fabs(low), fabs(high));
	const double span = isfinite(high - low) ? high - low : isfinite(reach) ? 2 * reach : 0;

	return (struct range){ low + FULL_SCALE_MARGIN * span, high - FULL_SCALE_MARGIN * span };
}

int signal_registers(const struct signal *signal)
{
	return table_holds_bits(signal->table) ? 1 : encoding_bytes(signal->encoding) / 2;
}
