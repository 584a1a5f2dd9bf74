/* Finds the encoding of a text file, and turns it into UTF-8. */
#ifndef UTIL_ENCODING_H
#define UTIL_ENCODING_H

#include <iconv.h>
#include <stddef.h>

#include "util/error.h"

#define ENCODING_NAME_SIZE 32

/*
 * Names the encoding of a file from its first bytes: by its byte-order mark, as UTF-16 or UTF-8
 * where they fit, or else as the likeliest legacy code page. Returns the length of the mark.
 */
size_t encoding_detect(const char *bytes, size_t size, char name[ENCODING_NAME_SIZE]);

/* A converter from the named encoding to UTF-8. Returns 0 or -1. */
int encoding_open(iconv_t *converter, const char *name, struct error *err);

/*
 * As iconv(), but a byte with no meaning becomes U+FFFD. Stops when the output is full or the
 * input ends, which may be within a character.
 */
void encoding_convert(iconv_t converter, char **in, size_t *in_left, char **out, size_t *out_left);

/* A whole file as a string to free(). `name` may be NULL, to detect the encoding. */
char *encoding_decode(const char *bytes, size_t size, const char *name, size_t *length,
                      struct error *err);

#endif
