#include "util/number.h"

#include <ctype.h>
#include <endian.h>
#include <math.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static const double powers[] = { 1e0,  1e1,  1e2,  1e3,  1e4,  1e5,  1e6,  1e7,
	                         1e8,  1e9,  1e10, 1e11, 1e12, 1e13, 1e14, 1e15,
	                         1e16, 1e17, 1e18, 1e19, 1e20, 1e21, 1e22 };

bool number_parse(const char *text, double *value)
{
	char *end;

	*value = strtod(text, &end);
	return end > text && !*end && !isspace((unsigned char)*text) && isfinite(*value);
}

/* x 10^exponent, for exponents from 0 to 66. */
static inline double shift(double x, int exponent)
{
	for (; exponent > 22; exponent -= 22)
		x *= powers[22];
	return x * powers[exponent];
}

/* The eight digits of x < 10^8, one in each byte, found by halving all lanes at once. */
static inline uint64_t spread_digits(uint32_t x)
{
	const uint64_t fours = x / 10000 | (uint64_t)(x % 10000) << 32;
	const uint64_t hundreds = fours * 10486 >> 20 & 0x7f0000007f;
	const uint64_t twos = hundreds | (fours - 100 * hundreds) << 16;
	const uint64_t tens = twos * 103 >> 10 & 0x000f000f000f000f;

	return tens | (twos - 10 * tens) << 8;
}

/* Writes the digits of x, with 8 bytes to spare after them. Returns how many are trailing zeros. */
static inline int write_digits(char *out, uint64_t x, int digits)
{
	const uint64_t zeros = 0x3030303030303030;
	const int lead = digits > 8 ? digits - 8 : 0;
	const uint64_t top = x / 100000000, low = spread_digits((uint32_t)(x - top * 100000000));
	const uint64_t high = lead > 1 ? spread_digits((uint32_t)top) : top << 56;
	const uint64_t first = htole64((high | zeros) >> (8 * (8 - lead) & 63));
	const uint64_t second = htole64((low | zeros) >> 8 * (8 + lead - digits));

	memcpy(out, &first, sizeof(first));
	memcpy(out + lead, &second, sizeof(second));
	return low ? __builtin_clzll(low) / 8 : 8 + __builtin_clzll(high) / 8;
}

static __attribute__((cold)) char *write_unusual(char *out, double x, int digits)
{
	return isnan(x) ? out : out + snprintf(out, NUMBER_SIZE, "%.*g", digits, x);
}

char *number_write(char *out, double x, int digits)
{
	const union {
		double real;
		uint64_t bits;
	} size = { fabs(x) };
	const double ceiling = powers[digits] - 0.5;

	if (x == 0 || x == 1) {
		*out = x == 0 ? '0' : '1';
		return out + 1;
	}
	if (!(size.real >= 1e-40 && size.real < ceiling))
		return write_unusual(out, x, digits);

	/* 1233 / 4096 is log10(2); the estimate is right or one too low. */
	int exponent = ((int)(size.bits >> 52) - 1023) * 1233 >> 12;

	exponent += shift(size.real, digits - 1 - exponent) >= ceiling;

	const uint64_t scaled = (uint64_t)(int64_t)(shift(size.real, digits - 1 - exponent) + 0.5);

	*out = '-';
	out += x < 0;
	if (exponent < 0 && exponent >= -4) {
		memset(out, '0', 8);
		out[1] = '.';
		out += 1 - exponent;
		return out + digits - write_digits(out, scaled, digits);
	}

	/* The digits go one place to the right, and those before the point move back. */
	const int whole = exponent >= 0 ? exponent + 1 : 1;
	const int used = digits - write_digits(out + 1, scaled, digits);

	for (int k = 0; k < whole; k++)
		((volatile char *)out)[k] =
		        out[k + 1]; /* volatile: a call to memmove() would cost more */
	out[whole] = '.';
	out += used > whole ? used + 1 : whole;
	if (exponent < 0) {
		*out++ = 'e';
		*out++ = '-';
		*out++ = (char)('0' - exponent / 10);
		*out++ = (char)('0' - exponent % 10);
	}
	return out;
}
