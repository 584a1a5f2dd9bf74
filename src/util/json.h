/* What jansson lacks for measurements and for text of unknown origin. */
#ifndef UTIL_JSON_H
#define UTIL_JSON_H

#include <jansson.h>
#include <stdint.h>

#include "util/error.h"

/* A number, or null if x is not finite. */
json_t *json_measure(double x);
json_t *json_measures(const double *x, int count);

/* A string, with control characters and stray bytes as '?'. */
json_t *json_text(const char *text);

/* The member at a dotted path such as "link.type", or NULL. */
json_t *json_at(const json_t *root, const char *path);

/* A member's value, or NaN, 0 and "" where it is missing or of another type. */
double json_number_at(const json_t *root, const char *path);
int64_t json_integer_at(const json_t *root, const char *path);
const char *json_string_at(const json_t *root, const char *path);

/* A file of at most `limit` bytes, in any encoding; or NULL. */
json_t *json_read_file(const char *path, size_t limit, struct error *err);

/* Prints the value on standard output, indented, with a line end. */
void json_print(const json_t *value);

#endif
