/* Figures of merit for a stream of snapshots, in bounded memory. docs/results.md defines them. */
#ifndef MEASURE_MERIT_H
#define MEASURE_MERIT_H

#include <jansson.h>
#include <stdio.h>

#include "measure/means.h"
#include "sample/columns.h"

struct merit;

struct figure {
	const char *name, *label, *unit;
};

/* Every figure that there is, and then one without a name. */
extern const struct figure merit_catalogue[];

/* Or NULL. */
const struct figure *merit_find(const char *name);

/* `rate` and `frequency` size its windows. Returns NULL if out of memory. */
struct merit *merit_create(const struct columns *columns, double rate, double frequency);

/* Its means take that many cycles, or as many as there are. */
struct merit *merit_create_for(const struct columns *columns, double rate, double frequency,
                               int cycles);
void merit_destroy(struct merit *merit);

void merit_add(struct merit *merit, const struct snapshot *snapshot);

/* Those of the last cycles, or with a controller of the last in which it ran. False for none. */
bool merit_means(const struct merit *merit, struct means *out);

/* An array of {name, label, value, unit}, without the figures that the stream cannot give. */
json_t *merit_figures(const struct merit *merit);

/* Adds one to that list, unless it is not finite. The name is in the catalogue. */
void merit_put(json_t *figures, const char *name, double value);

/* Those figures as a table for people, without any of a stage; and as one object of name: value. */
void merit_print(const json_t *figures, FILE *out);
json_t *merit_by_name(const json_t *figures);

#endif
