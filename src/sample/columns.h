/*
 * A snapshot as named numbers: the one vocabulary of recordings, reports, the scope, a user's law
 * and the link. column_table.c has the names.
 */
#ifndef SAMPLE_COLUMNS_H
#define SAMPLE_COLUMNS_H

#include "format/sheet.h"
#include "sample/column_table.h"

#define COLUMNS_MAX_NAMED (EXTRA_MAX + LAW_MAX_COLUMNS + EXTERNAL_MAX)
#define COLUMNS_MAX (4 * ROTOR_MAX_PHASES + ROTOR_MAX_BLADES + COLUMNS_MAX_NAMED + 56)

_Static_assert(EXTRA_COLUMN_SIZE <= COLUMN_NAME_SIZE && EXTRA_UNIT_SIZE == COLUMN_UNIT_SIZE,
               "an extra input must fit");

/* Where one column comes from: an entry of the table, and the phase, blade or place in a list. */
struct column_source {
	const struct column_kind *kind;
	int index;
};

struct columns {
	int phases, count;
	unsigned groups;
	struct rotor_frame clarke;
	struct column_source source[COLUMNS_MAX];
	struct column column[COLUMNS_MAX];
};

/* Currents and control, as far as the experiment has them. */
unsigned columns_of(const struct experiment *exp);

/* The table's columns of these groups. Those that an experiment names are left out. */
void columns_init(struct columns *columns, int phases, unsigned groups);

/* With those too, and in a recording's order. */
void columns_init_run(struct columns *columns, const struct experiment *exp, unsigned groups);

/* Adds place `index` of one of the snapshot's lists at the end. */
void columns_add_named(struct columns *columns, enum column_list list, int index, const char *name,
                       const char *unit);

/* Adds a law's other outputs. The model may be NULL. */
void columns_add_law(struct columns *columns, const struct law_model *model);

/* What depends on a missing measurement is NaN. */
double column_value(struct column_source source, struct column_view *view);

/* Fills columns->count values. */
void columns_fill(const struct columns *columns, const struct snapshot *snapshot, double *row);

/* Whether a column is a field of the snapshot that the engine fills; and the way back to that. */
bool column_is_engines(struct column_source source);
void column_restore(struct column_source source, double value, struct snapshot *snapshot);

/* The column's index, or -1. */
int columns_find(const struct columns *columns, const char *name);

/* The name that is most like this one, or NULL. */
const char *columns_suggest(const struct columns *columns, const char *name);

#endif
