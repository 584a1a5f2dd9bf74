/* A snapshot as a row of named numbers: the one vocabulary of CSV, recordings, scope and reports.
 */
#ifndef SAMPLE_COLUMNS_H
#define SAMPLE_COLUMNS_H

#include "config/experiment.h"
#include "format/sheet.h"
#include "sample/snapshot.h"

#define COLUMNS_MAX_NAMED (EXTRA_MAX + 3 + LAW_MAX_COLUMNS)
#define COLUMNS_MAX (4 * ROTOR_MAX_PHASES + ROTOR_MAX_BLADES + COLUMNS_MAX_NAMED + 52)

/* Beside time, voltages, p, s, residual, tilt and lock, which are always there. */
enum {
	COLUMNS_CURRENTS = 1 << 0, /* currents and geometric power */
	COLUMNS_CONTROL = 1 << 1,  /* references, duties, state */
	COLUMNS_DETAIL = 1 << 2,   /* Clarke, rotor, locus */
	COLUMNS_RECORDER = 1 << 3, /* `late`, and `lost`, which is left for the recorder to fill */
};

_Static_assert(EXTRA_COLUMN_SIZE <= COLUMN_NAME_SIZE && EXTRA_UNIT_SIZE == COLUMN_UNIT_SIZE,
               "an extra input must fit");

struct columns {
	int phases, count;
	unsigned groups;
	struct rotor_frame clarke;
	int named;                        /* the last ones, each of which is a float */
	size_t offset[COLUMNS_MAX_NAMED]; /* at this place in the snapshot */
	struct column column[COLUMNS_MAX];
};

/* Currents and control, as far as the experiment has them. */
unsigned columns_of(const struct experiment *exp);

void columns_init(struct columns *columns, int phases, unsigned groups);

/* These add columns at the end: the extra inputs, the internal voltage where there is control, and
 * a law's other outputs. */
void columns_add_extras(struct columns *columns, const struct io_config *io);
void columns_add_internal(struct columns *columns);
void columns_add_law(struct columns *columns, const struct law_model *model);

/* One of the latter, which is output `number` of those, where only its name is at hand. */
void columns_add_law_output(struct columns *columns, int number, const char *name,
                            const char *unit);

/* Fills columns->count values. What depends on a missing measurement is NaN. */
void columns_fill(const struct columns *columns, const struct snapshot *snapshot, double *row);

/* The column's index, or -1. */
int columns_find(const struct columns *columns, const char *name);

#endif
