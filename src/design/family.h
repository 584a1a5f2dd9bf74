/* The circuits that a bench may turn out to be, closely spaced, and which of them a loop holds. */
#ifndef DESIGN_FAMILY_H
#define DESIGN_FAMILY_H

#include "design/model.h"

#define FAMILY_GRIDS 49  /* from the weakest to the strongest; a stiff one may follow */
#define FAMILY_SIDES 3   /* for each grid: the stated inductance, less, and more */
#define FAMILY_ISLANDS 6 /* from no load to full */
#define FAMILY_MEMBERS ((2 * (FAMILY_GRIDS + 1) + FAMILY_ISLANDS) * FAMILY_SIDES)

struct member {
	struct variant variant;
	struct plant_model plant;
	bool formed; /* its reference is that of a virtual admittance */
	bool holds;
	double fails_at; /* Hz of the grid, if it does not */
};

struct family {
	const struct bench *bench;
	int count, plain; /* all members; and the first ones, which are not formed */
	struct rotor_admittance_params admittance;
	struct member member[FAMILY_MEMBERS];
};

/* Free it with free(). The bench must outlive it. */
struct family *family_create(const struct bench *bench);

/*
 * Adds each grid once more, as formed, and then the islands. The plain ones still count: in a fault
 * the limiter takes the admittance away.
 */
void family_form(struct family *f, const struct rotor_admittance_params *admittance);

/* Y for a sinusoid that turns by this angle in a sample; 0 if no member is formed. */
double complex family_admittance_at(const struct family *f, double angle);

/* By whether a member is formed. Returns -1 if the parameters are out of range at this frequency.
 */
int family_controllers(const struct family *f, const struct rotor_current_params *params,
                       double frequency, struct controller_model c[2]);

/* Sets `holds`: whether the loop is stable at the nominal frequency and its range's ends. */
void family_judge(struct family *f, const struct rotor_current_params *params);

/* Whether these parameters hold every circuit that is marked as held. */
bool family_keeps_holding(const struct family *f, const struct rotor_current_params *params);

#endif
