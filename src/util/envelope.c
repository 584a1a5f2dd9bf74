#include "util/envelope.h"

#include <math.h>
#include <stdbool.h>
#include <stdlib.h>

#include "util/json.h"

struct cell {
	double part[ENVELOPE_PARTS];
};

struct envelope {
	long columns, bins, stride, rows;
	struct cell cell[];
};

struct envelope *envelope_create(int columns, int bins)
{
	struct envelope *e =
	        malloc(sizeof(*e) + (size_t)columns * (size_t)bins * sizeof(struct cell));

	if (e)
		*e = (struct envelope){ columns, bins, 1, 0 };
	return e;
}

void envelope_destroy(struct envelope *e)
{
	free(e);
}

static void widen(struct cell *cell, double low, double high)
{
	if (low < cell->part[ENVELOPE_MIN] || isnan(cell->part[ENVELOPE_MIN]))
		cell->part[ENVELOPE_MIN] = low;
	if (high > cell->part[ENVELOPE_MAX] || isnan(cell->part[ENVELOPE_MAX]))
		cell->part[ENVELOPE_MAX] = high;
}

static void merge_pairs(struct envelope *e)
{
	for (long bin = 0; bin < e->bins / 2; bin++)
		for (long c = 0; c < e->columns; c++) {
			struct cell merged = e->cell[2 * bin * e->columns + c];
			const struct cell *next = &e->cell[(2 * bin + 1) * e->columns + c];

			widen(&merged, next->part[ENVELOPE_MIN], next->part[ENVELOPE_MAX]);
			e->cell[bin * e->columns + c] = merged;
		}
	e->stride *= 2;
}

void envelope_add(struct envelope *e, const double *row)
{
	if (e->rows == e->bins * e->stride)
		merge_pairs(e);

	struct cell *cell = &e->cell[e->rows / e->stride * e->columns];

	for (long c = 0; c < e->columns; c++)
		if (e->rows % e->stride)
			widen(&cell[c], row[c], row[c]);
		else
			cell[c] = (struct cell){ { row[c], row[c], row[c] } };
	e->rows++;
}

long envelope_stride(const struct envelope *e)
{
	return e->stride;
}

json_t *envelope_column(const struct envelope *e, int column, enum envelope_part part)
{
	json_t *values = json_array();

	for (long bin = 0; bin * e->stride < e->rows; bin++)
		json_array_append_new(values,
		                      json_measure(e->cell[bin * e->columns + column].part[part]));
	return values;
}

json_t *envelope_json(const struct envelope *e, int column, unsigned parts)
{
	const bool sampled = parts & ENVELOPE_SAMPLED || e->stride == 1;
	const bool extremes = parts & ENVELOPE_EXTREMES && e->stride > 1;

	return json_pack("{so* so* so*}", "values",
	                 sampled ? envelope_column(e, column, ENVELOPE_FIRST) : NULL, "min",
	                 extremes ? envelope_column(e, column, ENVELOPE_MIN) : NULL, "max",
	                 extremes ? envelope_column(e, column, ENVELOPE_MAX) : NULL);
}
