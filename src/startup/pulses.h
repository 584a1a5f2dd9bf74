/*
 * Short pulses from a bridge that is otherwise off, which show what the bench is. In each, all
 * poles stand at the midpoint, so the grid's own voltage drives the current and no mistake in the
 * wiring can add to it. One pole in turn is lifted a little, to show where its duty goes. Safe in
 * real time.
 */
#ifndef STARTUP_PULSES_H
#define STARTUP_PULSES_H

#include "config/experiment.h"

#define PULSES_MAX ROTOR_MAX_PHASES
#define PULSE_WINDOW_MAX (EXPERIMENT_MAX_PULSE + EXPERIMENT_MAX_DELAY + 4)

/* In samples. */
struct pulse_plan {
	int count, width;
	int window; /* from a pulse's first answer, in which its current is looked for */
	int64_t first, spacing;
};

/* What was asked for and what was read, by channel. */
struct pulse {
	double u[ROTOR_MAX_PHASES], v[ROTOR_MAX_PHASES]; /* the means over the pulse */
	double i[ROTOR_MAX_PHASES];                      /* at its end */
};

/*
 * With a ceiling of 0, the quick pulses of a self-test. Else those of commissioning, within that
 * current, and slow enough for the filter's ringing to be seen whole.
 */
struct pulse_plan pulses_plan(const struct experiment *exp, double ceiling);

/* The voltages of this pulse, from the sample that it answers. */
void pulses_choose(const struct experiment *exp, int index, const double *v, double *u);

/*
 * On a bus that reads dead. The first pulse matches the readings, so it drives a current only if
 * they are wrong. In the others nothing but the lift drives one, so it is larger, and lessens the
 * filter's charge.
 */
void pulses_probe(const struct experiment *exp, const double *v, double *u);
void pulses_choose_dead(const struct experiment *exp, int index, const double *v, double *u);

/* Fills in v and i from the plan's window of samples, whatever the true delay. Returns about that.
 */
int pulses_read(struct pulse *pulse, const struct pulse_plan *plan, int n,
                const struct rotor_measurement *window);

#endif
