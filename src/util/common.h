/* Macros that every part of the programs uses. */
#ifndef UTIL_COMMON_H
#define UTIL_COMMON_H

#include <sys/param.h> /* MIN, MAX */

#define COUNT_OF(array) ((int)(sizeof(array) / sizeof((array)[0])))
#define PRINTF_LIKE(format_index) __attribute__((format(printf, format_index, (format_index) + 1)))

#define KIB ((size_t)1024)
#define MIB (1024 * KIB)

/* Exit status for bad usage or bad input, beside EXIT_SUCCESS and EXIT_FAILURE. */
#define EXIT_BAD_INPUT 2

#endif
