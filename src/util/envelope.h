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

#endif
