/*
 * An averaged converter with an LC filter on a grid, solved exactly for inputs held over a step.
 *
 *   bridge --Rf,Lf--+--Rg,Lg-- source     v is measured at the junction, and i in Lf
 *                   |
 *                 Rd,Cf
 */
#ifndef SIM_CIRCUIT_H
#define SIM_CIRCUIT_H

#include "sim/scenario.h"

#define CIRCUIT_STATES (3 * ROTOR_MAX_PHASES) /* Lf currents, Cf voltages, Lg currents */
#define CIRCUIT_TERMS (5 * ROTOR_MAX_PHASES)  /* and then bridge and source voltages */

struct circuit {
	int phases;
	double damping;
	double state[CIRCUIT_STATES];
	double model[2][CIRCUIT_STATES][CIRCUIT_TERMS]; /* off and on */
};

void circuit_init(struct circuit *c, const struct scenario *s, int phases, bool neutral,
                  double step);

/* With no bridge voltages the converter is off, and its current is zero. */
void circuit_step(struct circuit *c, const double *bridge, const double *source);

void circuit_measure(const struct circuit *c, double *v, double *i);

#endif
