/* What a loop does on a bench, by linear analysis. Not for the real-time threads. */
#ifndef DESIGN_VERDICT_H
#define DESIGN_VERDICT_H

#include <rotor/forming.h>
#include <rotor/margins.h>

#include "design/family.h"

enum extent { HOLDS_NOWHERE, HOLDS_IN_PART, HOLDS_AS_STATED, HOLDS_EVERYWHERE };

struct verdict {
	/* As stated: on every grid, but not with the inductance off by its whole tolerance. */
	enum extent extent;
	int grids;
	struct {
		double scr;
		bool holds, tolerant; /* with the stated inductance; and with it off as well */
	} grid[FAMILY_GRIDS + 1];
	int islands; /* none unless it forms the grid */
	struct {
		double load; /* pu */
		bool holds, tolerant;
	} island[FAMILY_ISLANDS];
	double rings_at; /* Hz: the fastest growing oscillation, or NaN */
};

/* `forming` is NULL for a converter that follows the grid. Returns -1 if out of memory. */
int verdict_find(struct verdict *v, const struct bench *bench,
                 const struct rotor_current_params *params,
                 const struct rotor_forming_params *forming);

/* With the stated inductance on one grid, the loop opened at the bridge. */
void verdict_margins(const struct bench *bench, const struct rotor_current_params *params,
                     double scr, struct rotor_margins *margins);

/* From the current's reference to the current, on a stiff source. A negative sequence is negative.
 */
double complex verdict_response(const struct bench *bench,
                                const struct rotor_current_params *params, double frequency);

/* The frequency, in Hz, up to which the converter damps whatever resonance it is connected to. */
double verdict_passive_below(const struct bench *bench, const struct rotor_current_params *params);

#endif
