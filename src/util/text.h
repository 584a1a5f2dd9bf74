/* UTF-8 strings in fixed buffers. */
#ifndef UTIL_TEXT_H
#define UTIL_TEXT_H

#include <stdarg.h>
#include <stdbool.h>
#include <stddef.h>

#include "util/common.h"

/*
 * As snprintf(), but the result is always one line of valid UTF-8, safe for a terminal, a log or
 * JSON: control characters and stray bytes become '?'. Returns out.
 */
char *text_format(char *out, size_t size, const char *format, ...) PRINTF_LIKE(3);
char *text_vformat(char *out, size_t size, const char *format, va_list args)
        __attribute__((format(printf, 3, 0)));

/* As text_format(), at the end of what out already holds. */
void text_append(char *out, size_t size, const char *format, ...) PRINTF_LIKE(3);

/* For printing with so many decimals: x, or 0 where it would come out as "-0". */
double text_no_minus_zero(double x, int decimals);

/* The length of the longest valid UTF-8 prefix. */
size_t text_valid_length(const char *bytes, size_t size);

/* Cuts white space from both ends, in place. */
char *text_trim(char *text);

bool text_ends_with(const char *text, const char *suffix); /* ignoring case */

/* The index of text in a NULL-terminated list, or -1. */
int text_choice(const char *const *choices, const char *text);

/* "a, b or c" */
char *text_list(char *out, size_t size, const char *const *choices);

/* The number of slips of the finger between two words, if it is small enough to suggest one; else
 * -1. */
int text_likeness(const char *typed, const char *word);

#endif
