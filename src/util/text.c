#include "util/text.h"

#include <ctype.h>
#include <math.h>
#include <stdio.h>
#include <string.h>
#include <strings.h>

#define LONGEST_WORD 48

/* The length of the character at s, or 0 if it is not valid UTF-8. */
static size_t character_length(const unsigned char *s, size_t size)
{
	if (s[0] < 0x80)
		return 1;

	const size_t length = s[0] >= 0xf0 ? 4 : s[0] >= 0xe0 ? 3 : 2;

	if (s[0] < 0xc2 || s[0] > 0xf4 || length > size)
		return 0;
	for (size_t k = 1; k < length; k++)
		if ((s[k] & 0xc0) != 0x80)
			return 0;
	/* Overlong forms, surrogates, and what lies past U+10FFFF. */
	if ((s[0] == 0xe0 && s[1] < 0xa0) || (s[0] == 0xed && s[1] > 0x9f) ||
	    (s[0] == 0xf0 && s[1] < 0x90) || (s[0] == 0xf4 && s[1] > 0x8f))
		return 0;
	return length;
}

double text_no_minus_zero(double x, int decimals)
{
	return x <= 0 && x >= -0.5 * pow(10, -decimals) ? 0 : x;
}

size_t text_valid_length(const char *bytes, size_t size)
{
	size_t at = 0, length;

	while (at < size &&
	       (length = character_length((const unsigned char *)bytes + at, size - at)))
		at += length;
	return at;
}

char *text_vformat(char *out, size_t size, const char *format, va_list args)
{
	unsigned char *s = (unsigned char *)out;

	if (vsnprintf(out, size, format, args) < 0)
		*out = '\0';
	for (size_t left = strlen(out), length; left; s += length, left -= length) {
		length = character_length(s, left);
		if (!length || *s < 0x20 || *s == 0x7f || (s[0] == 0xc2 && s[1] < 0xa0)) {
			*s = '?';
			length = 1;
		}
	}
	return out;
}

char *text_format(char *out, size_t size, const char *format, ...)
{
	va_list args;

	va_start(args, format);
	text_vformat(out, size, format, args);
	va_end(args);
	return out;
}

void text_append(char *out, size_t size, const char *format, ...)
{
	const size_t used = strlen(out);
	va_list args;

	va_start(args, format);
	text_vformat(out + used, size - used, format, args);
	va_end(args);
}

char *text_trim(char *text)
{
	static const char no_break_space[] = "\xc2\xa0";
	char *end = text + strlen(text);

	while (isspace((unsigned char)*text) || !strncmp(text, no_break_space, 2))
		text += *text & 0x80 ? 2 : 1;
	while (end > text && (isspace((unsigned char)end[-1]) ||
	                      (end > text + 1 && !strncmp(end - 2, no_break_space, 2))))
		end -= end[-1] & 0x80 ? 2 : 1;
	*end = '\0';
	return text;
}

bool text_ends_with(const char *text, const char *suffix)
{
	const size_t length = strlen(text), tail = strlen(suffix);

	return length >= tail && !strcasecmp(text + length - tail, suffix);
}

int text_choice(const char *const *choices, const char *text)
{
	for (int k = 0; choices[k]; k++)
		if (!strcmp(choices[k], text))
			return k;
	return -1;
}

char *text_list(char *out, size_t size, const char *const *choices)
{
	*out = '\0';
	for (int k = 0; choices[k]; k++)
		text_append(out, size, "%s%s",
		            !k               ? ""
		            : choices[k + 1] ? ", "
		                             : " or ",
		            choices[k]);
	return out;
}

/* Edit distance, in which swapping two neighbours is one slip and case is none. */
int text_likeness(const char *typed, const char *word)
{
	const int rows = (int)strnlen(typed, LONGEST_WORD),
	          columns = (int)strnlen(word, LONGEST_WORD);
	int d[LONGEST_WORD + 1][LONGEST_WORD + 1] = { { 0 } };

	for (int r = 0; r <= rows; r++)
		for (int c = 0; c <= columns; c++) {
			if (!r || !c) {
				d[r][c] = r + c;
				continue;
			}
			d[r][c] = MIN(MIN(d[r - 1][c], d[r][c - 1]) + 1,
			              d[r - 1][c - 1] +
			                      !!strncasecmp(typed + r - 1, word + c - 1, 1));
			if (r > 1 && c > 1 && typed[r - 1] == word[c - 2] &&
			    typed[r - 2] == word[c - 1])
				d[r][c] = MIN(d[r][c], d[r - 2][c - 2] + 1);
		}
	if (d[rows][columns] <= 1 + columns / 4 || (rows >= 4 && strstr(word, typed)))
		return d[rows][columns];
	return -1;
}
