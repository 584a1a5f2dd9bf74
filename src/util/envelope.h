/* Reduces rows of any number to a bounded set of bins, keeping each column's extremes in each. */
#ifndef UTIL_ENVELOPE_H
#define UTIL_ENVELOPE_H

#include <jansson.h>

struct envelope;

/* `bins` is even. Returns NULL if out of memory. */
struct envelope *envelope_create(int columns, int bins);
void envelope_destroy(struct envelope *e);

void envelope_add(struct envelope *e, const double *row);

/* The rows in one bin. */
long envelope_stride(const struct envelope *e);

enum envelope_part { ENVELOPE_MIN, ENVELOPE_MAX, ENVELOPE_FIRST, ENVELOPE_PARTS };

/* One value for each bin; null where the column had none. */
json_t *envelope_column(const struct envelope *e, int column, enum envelope_part part);

enum { ENVELOPE_SAMPLED = 1, ENVELOPE_EXTREMES = 2 };

/*
 * A column as the pages take it: {values}, each bin's first, or {min, max}, or both. While each
 * bin holds one row, it is {values} alone.
 */
json_t *envelope_json(const struct envelope *e, int column, unsigned parts);

#endif
