/*
 * A failure on its way up to whoever can report it. Functions that take a struct error return -1
 * or NULL once they have filled it in, and never print or exit.
 */
#ifndef UTIL_ERROR_H
#define UTIL_ERROR_H

#include <stdlib.h> /* EXIT_FAILURE */

#include "util/common.h"

struct error {
	int status; /* the exit status that it deserves */
	char text[2048];
};

void error_set(struct error *err, int status, const char *format, ...) PRINTF_LIKE(3);
void error_add_place(struct error *err, const char *format, ...) PRINTF_LIKE(2);

/* These evaluate to -1. The user's input is at fault in the first, something else in the second. */
#define error_input(err, ...) (error_set(err, EXIT_BAD_INPUT, __VA_ARGS__), -1)
#define error_system(err, ...) (error_set(err, EXIT_FAILURE, __VA_ARGS__), -1)

/* Puts "PLACE: " before the text, and evaluates to -1. */
#define error_place(err, ...) (error_add_place(err, __VA_ARGS__), -1)

/* Prints the text on standard error and returns the exit status. */
int error_report(const struct error *err);

#endif
