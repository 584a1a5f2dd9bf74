#include "format/cell.h"

#include <ctype.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>
#include <time.h>

#include "util/number.h"
#include "util/quantity.h"

#define DIGITS "0123456789"
#define CELL_SIZE 64
#define MINUS_SIGN "\xe2\x88\x92"
#define DAY 86400

/* SCPI's infinity is 9.9E37, and its NaN 9.91E37. */
#define SCPI_LOW 9.89e37
#define SCPI_HIGH 9.92e37

static bool among(const char *word, const char *const *words)
{
	while (*words && strcasecmp(word, *words) != 0)
		words++;
	return *words;
}

/* With the minus sign, decimal comma and Fortran exponent that strtod() takes. False if too long.
 */
static bool respell(const char *cell, bool decimal_comma, char out[CELL_SIZE])
{
	const bool negate = !strncmp(cell, MINUS_SIGN, strlen(MINUS_SIGN));
	const char *digits = negate ? cell + strlen(MINUS_SIGN) : cell;

	if (strlen(digits) + 2 > CELL_SIZE)
		return false;
	*out = '-';
	memcpy(out + negate, digits, strlen(digits) + 1);
	for (char *c = out; *c; c++)
		if (*c == ',' && decimal_comma)
			*c = '.';
		else if (*c == 'D' && (c[1] == '+' || c[1] == '-'))
			*c = 'e';
	return true;
}

static enum cell_kind kind_of_word(const char *cell)
{
	static const char *const missing[] = { "",       "nan",      "na",   "n/a",
		                               "#n/a",   "#nv",      "null", "1.#qnan",
		                               "1.#ind", "nan(ind)", NULL };
	static const char *const over[] = { "\xe2\x88\x9e", "inf",      "infinity", "1.#inf",
		                            "ol",           "over",     "overload", "overrange",
		                            "over range",   "overflow", NULL };
	const char *word = cell + (*cell == '+' || *cell == '-');

	if (!strncmp(cell, MINUS_SIGN, strlen(MINUS_SIGN)))
		word += strlen(MINUS_SIGN);
	if (among(word, missing) && (*word || !*cell))
		return CELL_MISSING;
	return among(word, over) || (*cell && !cell[strspn(cell, "*")]) ? CELL_OVER_RANGE
	                                                                : CELL_TEXT;
}

enum cell_kind cell_parse(const char *cell, bool decimal_comma, double *value)
{
	char copy[CELL_SIZE];

	if (!strpbrk(cell, decimal_comma ? ".xX" : "xX") &&
	    ((!decimal_comma && number_parse(cell, value)) ||
	     (respell(cell, decimal_comma, copy) && number_parse(copy, value)))) {
		if (fabs(*value) < SCPI_LOW || fabs(*value) > SCPI_HIGH)
			return CELL_NUMBER;
		*value = NAN;
		return CELL_OVER_RANGE;
	}
	*value = NAN;
	return kind_of_word(cell);
}

long double cell_precisely(const char *cell)
{
	char copy[CELL_SIZE];

	return strtold(respell(cell, true, copy) ? copy : cell, NULL);
}

/* The length of a date with a year of four digits at either end, or of two at the last; or 0. */
static size_t date_length(const char *text)
{
	const size_t first = strspn(text, DIGITS);
	const char mark = text[first];
	const char *end =
	        first && mark && strchr("-/.", mark) ? strchr(text + first + 1, mark) : NULL;
	const size_t last = end ? strspn(end + 1, DIGITS) : 0;

	if (!last || end - (text + first) > 4 || end == text + first + 1 ||
	    !((first == 4 && last <= 2) || (first <= 2 && (last == 4 || last == 2))))
		return 0;
	return (size_t)(end + 1 - text) + last;
}

bool cell_is_date(const char *cell)
{
	return date_length(cell) && !cell[date_length(cell)];
}

static long double seconds_of_date(const char *text)
{
	char *end;
	struct tm date = { .tm_year = (int)strtol(text, &end, 10) - 1900 };

	if (end != text + 4)
		return 0;
	date.tm_mon = (int)strtol(end + 1, &end, 10) - 1;
	date.tm_mday = (int)strtol(end + 1, NULL, 10);
	return (long double)timegm(&date);
}

/* What follows the seconds: nothing, a half of the day, or a time zone. */
static bool adjust(const char *rest, long hours, long double *seconds)
{
	static const char *const plain[] = { "", "z", "utc", "gmt", NULL };
	const size_t length = strlen(rest);

	if (!strcasecmp(rest, "am") || !strcasecmp(rest, "pm")) {
		*seconds += 3600 *
		            (hours % 12 - hours + (tolower((unsigned char)*rest) == 'p' ? 12 : 0));
		return true;
	}
	if ((*rest == '+' || *rest == '-') && length >= 3 && length <= 6 &&
	    !rest[1 + strspn(rest + 1, DIGITS ":")]) {
		const long minutes = 600 * (rest[1] - '0') + 60 * (rest[2] - '0') +
		                     (length > 3 ? strtol(rest + length - 2, NULL, 10) : 0);

		*seconds -= 60 * (*rest == '-' ? -minutes : minutes);
		return true;
	}
	return among(rest, plain);
}

/* Hours and minutes and seconds, or the last two. */
static bool parse_time_of_day(const char *text, long double *seconds)
{
	long fields[2] = { 0, 0 };
	int count = 0;
	char *end;

	for (size_t digits;
	     count < 2 && (digits = strspn(text, DIGITS)) && digits < 6 && text[digits] == ':';
	     text += digits + 1)
		fields[count++] = strtol(text, NULL, 10);
	if (!count || strspn(text, DIGITS) != 2)
		return false;
	*seconds = strtold(text, &end) + 60 * (count == 2 ? 60 * fields[0] + fields[1] : fields[0]);
	return isfinite(*seconds) &&
	       adjust(end + strspn(end, " "), count == 2 ? fields[0] : 0, seconds);
}

/* The length of a date in words, as in "1 Jan 2026", before a space and a time; or 0. */
static size_t worded_date_length(const char *text)
{
	const char *colon = strchr(text, ':');
	const char *space = colon ? memrchr(text, ' ', (size_t)(colon - text)) : NULL;

	if (!space || space - text < (long)strlen("1 Jan 2026") || strspn(space - 4, DIGITS) != 4)
		return 0;
	return (size_t)(space - text);
}

enum cell_clock cell_parse_clock(const char *cell, long double *seconds)
{
	char text[CELL_SIZE], *end;
	int exponent;

	if (!respell(cell, true, text))
		return CLOCK_NONE;

	const size_t date = date_length(text) ? date_length(text) : worded_date_length(text);

	if (date && (text[date] == ' ' || text[date] == 'T')) {
		if (!parse_time_of_day(text + date + 1 + strspn(text + date + 1, " "), seconds))
			return CLOCK_NONE;
		*seconds += seconds_of_date(text);
		return CLOCK_DATED;
	}
	if (!isdigit((unsigned char)text[*text == '-']))
		return CLOCK_NONE;
	if (parse_time_of_day(text + (*text == '-'), seconds)) {
		*seconds *= *text == '-' ? -1 : 1;
		return CLOCK_DURATION;
	}

	const long double number = strtold(text, &end);
	const char *word = end + strspn(end, " ");

	if (!strncmp(word, "day", 3) &&
	    parse_time_of_day(word + 3 + strspn(word + 3, "s +"), seconds))
		*seconds += DAY * number;
	else if (!quantity_prefix(word, "s", &exponent))
		*seconds = number / powl(10, -exponent);
	else
		return CLOCK_NONE;
	return fabsl(*seconds) < 1e18 ? CLOCK_DURATION : CLOCK_NONE;
}
