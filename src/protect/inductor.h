/*
 * What each inductor's current should have done since the last sample: L di/dt = u - v - R i, with
 * u from the duties that were then in effect. Safe in real time.
 */
#ifndef PROTECT_INDUCTOR_H
#define PROTECT_INDUCTOR_H

#include "config/experiment.h"

/* Periods of duties: a power of two, past the longest delay and gap. */
#define INDUCTOR_HISTORY 32

/* The true inductance may lie between these shares of the stated one: a core saturates. */
#define INDUCTANCE_LEAST 0.4
#define INDUCTANCE_MOST 1.6

/* Changes of current over one period, in A. A voltage counts as the change that it drives. */
struct inductor_phase {
	double seen;        /* by the sensor */
	double driven;      /* by u - v - R i */
	double driven_last; /* the same one sample earlier, should the delay be longer than stated
	                     */
	double driven_next; /* and by the newest duty, should it be shorter */
	double bridge;      /* u */
	double swing;       /* what an error of timing could add: of a sample in u, or half in v */
};

struct inductor {
	double gain; /* A in one period for each volt: Ts / L */
	int delay;   /* samples */
	struct inductor_phase phase[ROTOR_MAX_PHASES];

	/* The rest is private. */
	int phases;
	bool neutral;
	double resistance;
	uint64_t periods;                                /* for which the bridge has been on */
	double duty[INDUCTOR_HISTORY][ROTOR_MAX_PHASES]; /* less 0.5, or less their mean */
};

/* Begins with the bridge off. */
void inductor_init(struct inductor *l, const struct experiment *exp);

/* The answer to the latest sample, or NULL for off. */
void inductor_drive(struct inductor *l, const double *duty);

/*
 * Fills `phase` for a sample that is `steps` periods after the last. Returns false if nothing can
 * be said: the first duties have yet to take effect, or the gap was long.
 */
bool inductor_compare(struct inductor *l, const struct rotor_measurement *last,
                      const struct rotor_measurement *now, unsigned steps);

/*
 * After inductor_drive(): the current once those duties have had their period, and the part of its
 * change that comes in that period. The voltage is taken to go on as its fundamental does.
 */
void inductor_predict(const struct inductor *l, const struct rotor_measurement *now,
                      const struct rotor_tracker *tracker, double *reached, double *last_rise);

#endif
