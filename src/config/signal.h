/* One quantity on the wire: where it lies, how it is encoded, and what that can hold. */
#ifndef CONFIG_SIGNAL_H
#define CONFIG_SIGNAL_H

#include <stdbool.h>
#include <stdint.h>

#include "yaml/schema.h"

#define COUNTER_MODULUS 32768 /* of the counter and the heartbeat: an int16 holds it */

enum encoding {
	ENCODING_INT16,
	ENCODING_UINT16,
	ENCODING_INT32,
	ENCODING_UINT32,
	ENCODING_INT8,
	ENCODING_UINT8,
	ENCODING_FLOAT32,
	ENCODING_FLOAT64
};
enum byte_order { ORDER_ABCD, ORDER_BADC, ORDER_CDAB, ORDER_DCBA };
enum table { TABLE_INPUT, TABLE_HOLDING, TABLE_COIL, TABLE_DISCRETE };

/* value = raw * scale + offset, in both directions. signal_keys says what each field means. */
struct signal {
	int position; /* UNSET if the signal is absent */
	double scale, offset;
	int encoding, byte_order, table;
	double min, max; /* of an input, scaled; NaN where only the encoding bounds it */
	int unit, byte, exponent, bit;
	double missing, when_on, when_off;
};

struct named_signal {
	char name[PAIR_TEXT_SIZE];
	struct signal signal;
};

_Static_assert(offsetof(struct named_signal, signal) == PAIR_TEXT_SIZE, "as KEY_NAMED has it");

struct range {
	double low, high;
};

#define RANGE_UNBOUNDED ((struct range){ -INFINITY, INFINITY })

extern const struct key signal_keys[];

/* With no more said of it than a bare position says. */
struct signal signal_at(int position);

static inline int encoding_bytes(int encoding)
{
	return "\2\2\4\4\1\1\4\10"[encoding];
}

static inline bool encoding_is_float(int encoding)
{
	return encoding >= ENCODING_FLOAT32;
}

/* The raw numbers that an encoding holds; unbounded for floats. */
struct range encoding_range(int encoding);

/* The raw number that has the bits of x, which manuals write as 0x8000 also where it is signed. */
double encoding_reading(int encoding, double x);

/* How many of a word's bits it keeps exactly, up to 32. */
int encoding_word_bits(int encoding);

static inline bool table_holds_bits(int table)
{
	return table >= TABLE_COIL;
}

/* Whether it is on or off, and says so with some bits of a word. */
static inline bool signal_is_flag(const struct signal *signal)
{
	return signal->bit != UNSET || !isnan(signal->when_on);
}

/* The scaled values that its encoding can hold. */
struct range signal_reach(const struct signal *signal);

/* The scaled values at and beyond which it is at full scale. */
struct range signal_range(const struct signal *signal);

/* The addresses that it takes up in its Modbus table. */
int signal_registers(const struct signal *signal);

#endif
