/* Numbers to and from text, whatever the locale. */
#ifndef UTIL_NUMBER_H
#define UTIL_NUMBER_H

#include <stdbool.h>

#define NUMBER_SIZE 32

/* True if the whole text is one finite number. */
bool number_parse(const char *text, double *value);

/*
 * Writes x as "%.*g" would, to within one unit of the last of 1 to 15 digits, but several times
 * faster; NaN writes nothing. Nine digits restore a float exactly. Needs NUMBER_SIZE bytes, adds
 * no NUL, and returns the end.
 */
char *number_write(char *out, double x, int digits);

#endif
