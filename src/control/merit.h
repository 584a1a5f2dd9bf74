/* Figures of merit for a stream of snapshots, in bounded memory. docs/control.md defines them. */
#ifndef CONTROL_MERIT_H
#define CONTROL_MERIT_H

#include <jansson.h>
#include <stdio.h>

#include "control/snapshot.h"

struct merit;

/* `rate` and `frequency` size its windows. Returns NULL if out of memory. */
struct merit *merit_create(int phases, double rate, double frequency);
void merit_destroy(struct merit *merit);

void merit_add(struct merit *merit, const struct snapshot *snapshot);

/* An array of {name, label, value, unit}, without the figures that the stream cannot give. */
json_t *merit_figures(const struct merit *merit);

/* Adds one to that list, unless it is not finite. */
void merit_put(json_t *figures, const char *name, const char *label, double value,
               const char *unit);

/* Those figures as a table for people, and as one object of name: value. */
void merit_print(const json_t *figures, FILE *out);
json_t *merit_by_name(const json_t *figures);

#endif
