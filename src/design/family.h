/* The circuits that a bench may turn out to be, closely spaced, and which of them a loop holds. */
#ifndef DESIGN_FAMILY_H
#define DESIGN_FAMILY_H

#include "design/model.h"

#define FAMILY_GRIDS 49 /* from the weakest to the strongest; a stiff one may follow */
#define FAMILY_SIDES 3  /* for each grid: the stated inductance, less, and more */
#define FAMILY_MEMBERS ((FAMILY_GRIDS + 1) * FAMILY_SIDES)

struct member {
	struct variant variant;
	struct plant_model plant;
	bool holds;
	double fails_at; /* Hz of the grid, if it does not */
};

struct family {
	const struct bench *bench;
	int count;
	struct member member[FAMILY_MEMBERS];
};

/* Free it with free(). The bench must outlive it. */
struct family *family_create(const struct bench *bench);

/* Sets `holds`: whether the loop is stable at the nominal frequency and its range's ends. */
void family_judge(struct family *f, const struct rotor_current_params *params);

/* Whether these parameters hold every circuit that is marked as held. */
bool family_keeps_holding(const struct family *f, const struct rotor_current_params *params);

#endif
