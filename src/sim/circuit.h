/*
 * An averaged converter with its filter, sensors, a local load and a grid, solved exactly for
 * inputs that are held over a step.
 *
 *   bridge --R1,L1--+--L2--+--breaker--Rg,Lg-- source     v is measured at the capacitor's
 *                   |      |                              branch, and i in L1
 *                 Rd,C   R||L||C
 *
 * Where the scenario has a bus, that takes the load's and the source's place, and a cable the
 * grid's. Where it is stiff, v is imposed, and the input that would be the source is v's slope.
 */
#ifndef SIM_CIRCUIT_H
#define SIM_CIRCUIT_H

#include "design/matrix.h"
#include "sim/scenario.h"

#define CIRCUIT_STATES 8     /* in each phase */
#define CIRCUIT_FINE_STEPS 8 /* in a step, while the bridge is not linear */

struct circuit {
	double state[ROTOR_MAX_PHASES][CIRCUIT_STATES];

	/* The rest is private. */
	const struct scenario *values;
	int phases, states;
	bool neutral, breaker_open;
	double step, series;
	struct matrix change[ROTOR_MAX_PHASES][2][2]; /* by whether it is fine, and conducts */
};

/*
 * The range of each pole's voltage. Within it, a pole is where its current ends nearest to zero.
 * A bridge that switches has no range, and one that is off has that between its diodes.
 */
struct poles {
	double low[ROTOR_MAX_PHASES], high[ROTOR_MAX_PHASES];
};

/* A phase's current ends at `gain` times the voltage by which its pole is above `rest`. */
struct drive {
	double rest, gain;
};

/* Without a neutral, the star point floats to where the currents sum to zero. */
double poles_star_point(int n, const struct poles *poles, const struct drive *d);

/* By how much pole k is then above its `rest`. */
double poles_excess(const struct poles *poles, const struct drive *d, int k, double star);

/* Into how many steps a period, in s, must be cut. */
int circuit_substeps(double period);

/* The scenario must outlive the circuit. */
void circuit_init(struct circuit *c, const struct scenario *s, int phases, bool neutral,
                  double step);

/* While it is closed, it has the resistance `series`. */
void circuit_set_breaker(struct circuit *c, bool open, double series);

/* One whole step, or one fine one. Returns its length in s. */
double circuit_step(struct circuit *c, const struct poles *poles, const double *source, bool fine);

/* For a stiff one: the slope that takes v there in a whole step. */
double circuit_slope_to(const struct circuit *c, int phase, double volts);

/* After a fine step: by how much the current in L2 would be lower for each volt more of the source.
 */
double circuit_conductance(const struct circuit *c, int phase);

/* And that step once more, with the source so much higher. */
void circuit_raise_source(struct circuit *c, int phase, double volts);

/* The true values, and those behind the sensors' lag. */
void circuit_measure(const struct circuit *c, double *v, double *i);
void circuit_sense(const struct circuit *c, double *v, double *i);

/* The current in L1, and in L2. */
double circuit_current(const struct circuit *c, int phase);
double circuit_grid_side_current(const struct circuit *c, int phase);

#endif
