/*
 * A bus between up to four converters, their loads and a grid:
 *
 *   converter --cable--+--breaker--Rg,Lg-- source
 *   converter --cable--+
 *                      +-- resistors, inductors, R||L||C, a rectifier, and a short circuit
 *
 * Its voltage is held over each step, at the value for which the currents sum to zero at the step's
 * end.
 */
#ifndef SIM_BUS_H
#define SIM_BUS_H

#include "sim/circuit.h"

/* What a phase of a branch will carry into the bus: current - conductance x the bus's voltage. */
struct norton {
	double current, conductance;
};

/* All zero is dead. */
struct bus {
	double voltage[ROTOR_MAX_PHASES];

	/* The rest is private. The currents flow out of the bus. */
	double grid[ROTOR_MAX_PHASES], inductor[ROTOR_MAX_PHASES], rectifier[ROTOR_MAX_PHASES];
	double tank_current[ROTOR_MAX_PHASES], tank_voltage[ROTOR_MAX_PHASES];
	double reactive[ROTOR_MAX_PHASES]; /* var of the inductors, at the last step */
	struct short_circuit reactors;     /* of the last short */
	double shorted[ROTOR_MAX_PHASES];  /* through those; 0 once a phase has opened */
	double rectified;                  /* V; 0 while the rectifier is off the bus */
};

struct bus_input {
	const struct scenario *scenario;
	const struct grid_event *event;
	int phases;
	bool neutral; /* the loads' star is tied to it, and else floats */
	const double *source;
	double seconds;
	struct norton fed[ROTOR_MAX_PHASES]; /* by all the converters */
};

void bus_step(struct bus *b, const struct bus_input *in);

#endif
