#include "util/quantity.h"

#include <ctype.h>
#include <math.h>
#include <stdbool.h>
#include <string.h>
#include <strings.h>

#include "util/number.h"
#include "util/text.h"

#define DIGITS "0123456789"
#define MINUS_SIGN "\xe2\x88\x92"
#define EN_DASH "\xe2\x80\x93"
#define TEXT_SIZE 64
#define LARGEST_EXPONENT 9999

/* Those that are written come first. */
static const struct {
	const char *symbol;
	int exponent;
} prefixes[] = {
	{ "p", -12 }, { "n", -9 }, { "u", -6 },        { "m", -3 },        { "", 0 },  { "k", 3 },
	{ "M", 6 },   { "G", 9 },  { "\xc2\xb5", -6 }, { "\xce\xbc", -6 }, { "K", 3 },
};

/* The units that take a prefix, each with its other spellings. Their case does not matter. */
static const char *const spellings[][8] = {
	{ "s", "sec", "secs", "second", "seconds" },
	{ "Hz", "Sa/s", "S/s", "sps" },
	{ "V", "volt", "volts" },
	{ "A", "amp", "amps", "ampere", "amperes" },
	{ "W", "watt", "watts" },
	{ "var", "vars" },
	{ "VA" },
	{ "S" },
	{ "H" },
	{ "F" },
	{ "ohm", "ohms", "\xce\xa9", "\xe2\x84\xa6" },
	{ "V/A", "ohm", "ohms", "\xce\xa9", "\xe2\x84\xa6" },
	{ "V/s" },
	{ "bit/s", "baud", "bd", "bps" },
};

static const struct {
	const char *unit, *written;
	double times, over;
} conversions[] = {
	{ "pu", "%", 1, 100 },
	{ "", "%", 1, 100 },
	{ "s", "min", 60, 1 },
	{ "rad", "deg", M_PI, 180 },
	{ "rad", "\xc2\xb0", M_PI, 180 },
	{ "MiB", "GiB", 1024, 1 },
	{ "MiB", "KiB", 1, 1024 },
	{ "samples", "sample", 1, 1 },
};

static const char *const *spellings_of(const char *unit)
{
	for (int k = 0; k < COUNT_OF(spellings); k++)
		if (!strcmp(spellings[k][0], unit))
			return spellings[k];
	return NULL;
}

int quantity_prefix(const char *written, const char *unit, int *exponent)
{
	for (const char *const *name = spellings_of(unit); name && *name; name++)
		for (int k = 0; k < COUNT_OF(prefixes); k++) {
			const size_t length = strlen(prefixes[k].symbol);

			*exponent = prefixes[k].exponent;
			if (!strncmp(written, prefixes[k].symbol, length) &&
			    !strcasecmp(written + length, *name))
				return 0;
		}
	return -1;
}

/* A prefix alone, as in "10k". A lone m after a time might be minutes, so that is none. */
static bool is_prefix(const char *written, const char *unit, int *exponent)
{
	for (int k = 0; k < COUNT_OF(prefixes); k++) {
		*exponent = prefixes[k].exponent;
		if (!strcmp(written, prefixes[k].symbol))
			return !*written ||
			       (spellings_of(unit) && (*unit != 's' || *written != 'm'));
	}
	return false;
}

/*
 * Drops an underscore between digits, and a space before a group of exactly three. The minus sign
 * and the dash of typeset text become a hyphen.
 */
static void ungroup(const char *text, char out[TEXT_SIZE])
{
	size_t length = 0;

	for (const char *c = text; *c && length < TEXT_SIZE - 1; c++) {
		const bool after_digit = c > text && isdigit((unsigned char)c[-1]);
		const size_t following = strspn(c + 1, DIGITS);

		if (!strncmp(c, MINUS_SIGN, 3) || !strncmp(c, EN_DASH, 3)) {
			out[length++] = '-';
			c += 2;
		} else if (!after_digit ||
		           !((*c == '_' && following) || (*c == ' ' && following == 3))) {
			out[length++] = *c;
		}
	}
	out[length] = '\0';
}

/* Word processors and web pages put a space before a unit that does not break. */
static const char *after_space(const char *text)
{
	static const char *const spaces[] = { "\xc2\xa0", "\xe2\x80\xaf", "\xe2\x80\x89" };

	for (int k = 0; k < COUNT_OF(spaces); k++)
		if (!strncmp(text, spaces[k], strlen(spaces[k])))
			return text + strlen(spaces[k]);
	return text + strspn(text, " \t");
}

static bool has_separators(const char *text, const char *comma)
{
	return strchr(text, '.') || strchr(comma + 1, ',');
}

/* "10,000" is ten thousand to some and ten to others. */
static bool is_ambiguous(const char *text, const char *comma)
{
	const char *digits = text + strspn(text, "+-");

	return *digits != '0' && comma - digits <= 3 && strspn(comma + 1, DIGITS) == 3;
}

static int refuse_comma(const char *text, const char *comma, struct error *err)
{
	const int before = (int)(comma - text);

	if (has_separators(text, comma))
		return error_input(err, "'%s' has separators for thousands; leave them out", text);
	if (is_ambiguous(text, comma))
		return error_input(err,
		                   "the comma in '%s' could mark thousands or decimals; "
		                   "write %.*s%s for thousands",
		                   text, before, text, comma + 1);
	return error_input(err, "'%s' has a decimal comma; write a decimal point, as in %.*s.%s",
	                   text, before, text, comma + 1);
}

int quantity_parse(const char *text, const char *unit, double *value, struct error *err)
{
	char plain[TEXT_SIZE], number[2 * TEXT_SIZE], *end;
	const char *const wanted = unit ? unit : "";
	int exponent = 0;

	if (number_parse(text, value))
		return 0;
	ungroup(text, plain);
	if (number_parse(plain, value) && strlen(text) < TEXT_SIZE)
		return 0;
	*value = strtod(plain, &end);

	const char *comma = strchr(plain, ',');
	const char *written = after_space(end);

	if (end > plain && comma && isdigit((unsigned char)comma[1]))
		return refuse_comma(plain, comma, err);
	if (end == plain || !isfinite(*value) || strlen(text) >= TEXT_SIZE ||
	    strchr(DIGITS ".+-_", *written))
		return error_input(err, "expected a number%s%s, not '%.60s'", unit ? " in " : "",
		                   wanted, text);
	for (int k = 0; k < COUNT_OF(conversions); k++)
		if (!strcmp(conversions[k].unit, wanted) &&
		    !strcmp(conversions[k].written, written)) {
			*value = *value * conversions[k].times / conversions[k].over;
			return 0;
		}
	if (!strcasecmp(written, wanted))
		return 0;
	if (quantity_prefix(written, wanted, &exponent) && !is_prefix(written, wanted, &exponent))
		return unit ? error_input(err, "'%s' is in %s, but this is measured in %s", text,
		                          written, unit)
		            : error_input(err, "expected a number with no unit, not '%s'", text);

	const int mantissa = (int)MIN(strcspn(plain, "eE"), (size_t)(end - plain));
	const long own = plain + mantissa < end ? strtol(plain + mantissa + 1, NULL, 10) : 0;

	text_format(number, sizeof(number), "%.*se%ld", mantissa, plain,
	            MAX(MIN(own, LARGEST_EXPONENT), -LARGEST_EXPONENT) + exponent);
	if (!strpbrk(number, "xX") && number_parse(number, value))
		return 0;
	return error_input(err, "expected a number in %s, not '%s'", wanted, text);
}

int quantity_parse_field(const char *text, const char *unit, double bare, double *value,
                         struct error *err)
{
	char plain[TEXT_SIZE] = "";

	if (strlen(text) >= TEXT_SIZE)
		return error_input(err, "expected a number, not '%.40s...'", text);
	ungroup(text, plain);

	char *comma = strchr(plain, ',');
	const size_t length = strlen(plain);

	if (comma && !has_separators(plain, comma) && !is_ambiguous(plain, comma))
		*comma = '.';
	if (quantity_parse(plain, unit, value, err))
		return -1;
	if (length && strchr(DIGITS ".", plain[length - 1]))
		*value *= bare;
	return 0;
}

char *quantity_text(double value, const char *unit, char out[QUANTITY_SIZE])
{
	int k = 0;

	if (!unit || !spellings_of(unit) || !isnormal(value) || (*unit == 's' && fabs(value) >= 1))
		return text_format(out, QUANTITY_SIZE, "%.7g%s%s", value, unit ? " " : "",
		                   unit ? unit : "");
	while (prefixes[k + 1].exponent > prefixes[k].exponent &&
	       fabs(value) >= 0.99999995 * pow(10, prefixes[k + 1].exponent))
		k++;
	return text_format(out, QUANTITY_SIZE, "%.7g %s%s", value / pow(10, prefixes[k].exponent),
	                   prefixes[k].symbol, unit);
}
