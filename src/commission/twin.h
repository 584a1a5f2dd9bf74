/*
 * The simulator's circuit, given the pulses that a bench was given. It stands for what the pulses
 * add to the grid, so it has no source: the grid is what the voltages hold besides, and that
 * repeats from cycle to cycle, with whatever harmonics and unbalance it has.
 */
#ifndef COMMISSION_TWIN_H
#define COMMISSION_TWIN_H

#include "commission/capture.h"
#include "sim/circuit.h"

struct twin {
	const struct capture *capture;
	struct scenario values; /* the circuit's, and the bridge's delay with the link's own */
	double current_weight;  /* of a pu of current, against one of voltage */
	int pulses;             /* how many of them it is given */
	int span, stride;       /* which samples after each pulse are compared */
	int size;               /* of the errors, for each pulse */

	/* The rest is private. */
	const struct experiment *exp;
	double (*grid)[ROTOR_MAX_PHASES];
	int substeps;
	struct circuit circuit;
};

/* The capture has been straightened, and must outlive the twin. */
struct twin *twin_create(const struct capture *c, const struct experiment *exp, struct error *err);
void twin_destroy(struct twin *t);

/* Whether the sample of this age, from a pulse's first answer, is among the errors. */
bool twin_compares(const struct twin *t, int age);

/*
 * What the bench did and the twin did not, in pu: pairs of a voltage and a current, by phase,
 * sample and pulse. Unless it is `pulsed`, the twin does nothing, and they are all that the bench
 * did.
 */
void twin_errors(struct twin *t, bool pulsed, double *errors);

/* The mean squares that such a voltage and current have with no pulse at all. */
void twin_noise(struct twin *t, double noise[2]);

#endif
