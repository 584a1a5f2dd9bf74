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

/* x 10^exponent, for exponents from -22 to 66. */
static double shift(double x, int exponent)
{
	for (; exponent > 22; exponent -= 22)
		x *= powers[22];
	return exponent >= 0 ? x * powers[exponent] : x / powers[-exponent];
}

/* The eight digits of x < 10^8, one in each byte, found by halving all lanes at once. */
static uint64_t spread_digits(uint64_t x)
{
	const uint64_t fours = x / 10000 | (x % 10000) << 32;
	const uint64_t hundreds = fours * 10486 >> 20 & 0x7f0000007f;
	const uint64_t twos = hundreds | (fours - 100 * hundreds) << 16;
	const uint64_t tens = twos * 103 >> 10 & 0x000f000f000f000f;

	return tens | (twos - 10 * tens) << 8;
}

/* Writes the 16 digits of x, then 16 zeros. Returns how many of the 16 are trailing zeros. */
static int write_digits(char out[32], uint64_t x)
{
	const uint64_t high = spread_digits(x / 100000000), low = spread_digits(x % 100000000);
	const uint64_t zeros = 0x3030303030303030;
	const uint64_t text[4] = { htole64(high | zeros), htole64(low | zeros), zeros, zeros };

	memcpy(out, text, sizeof(text));
	return low ? __builtin_clzll(low) / 8 : 8 + __builtin_clzll(high) / 8;
}

char *number_write(char *out, double x, int digits)
{
	const double size = fabs(x);
	char buffer[32];
	int binary;

	if (isnan(x))
		return out;
	if (size == 0) {
		*out = '0';
		return out + 1;
	}
	if (size < 1e-40 || size >= powers[digits] - 0.5)
		return out + snprintf(out, NUMBER_SIZE, "%.*g", digits, x);

	/* 1233 / 4096 is log10(2); the estimate is right or one too low. */
	(void)frexp(size, &binary);

	int exponent = (binary - 1) * 1233 >> 12;
	double scaled = shift(size, digits - 1 - exponent);

	if (scaled >= powers[digits] - 0.5)
		scaled = shift(size, digits - 1 - ++exponent);

	const int used = digits - write_digits(buffer, (uint64_t)llrint(scaled));
	const char *first = buffer + 16 - digits;
	const int whole = exponent >= 0 ? exponent + 1 : 1;

	*out = '-';
	out += x < 0;
	if (exponent < 0 && exponent >= -4) {
		memset(out, '0', 8);
		out[1] = '.';
		memcpy(out + 1 - exponent, first, 16);
		return out + 1 - exponent + used;
	}
	memcpy(out, first, 16);
	out[whole] = '.';
	memcpy(out + whole + 1, first + whole, 15);
	out += used > whole ? used + 1 : whole;
	if (exponent < 0) {
		*out++ = 'e';
		*out++ = '-';
		*out++ = (char)('0' - exponent / 10);
		*out++ = (char)('0' - exponent % 10);
	}
	return out;
}
