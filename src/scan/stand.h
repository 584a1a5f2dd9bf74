/*
 * A simulated converter on a test stand: a stiff source where it measures the voltage. A tone's
 * effect is the difference from the same run without the tone, so nothing else leaks into it.
 */
#ifndef SCAN_STAND_H
#define SCAN_STAND_H

#include "scan/scan.h"
#include "sim/simulation.h"

#define STAND_LEAST_OFFSET 0.1 /* Hz from the fundamental */

struct stand;

/* What a tone at f1 + offset or f1 - offset causes: at the upper, and the conjugate at the lower.
 */
struct stand_reading {
	double complex tone[2], voltage[2],
	        current[2]; /* `tone` is the one in the current's sensors */
	double complex zero_admittance;
	double uncertainty;
	bool limited; /* the tone took it to a limit */
};

/* It copies the simulation's converter, at the schedule's last set-point. */
struct stand *stand_create(const struct simulation *sim, struct error *err);
void stand_destroy(struct stand *s);

const struct experiment *stand_experiment(const struct stand *s);

/* Runs it on a source of that rms voltage until it is steady. Gives p + jq. Fails if it trips. */
int stand_settle(struct stand *s, double voltage, double complex *power, struct error *err);

/* After that: makes it ready for tones that are at least so far from the fundamental. */
int stand_prepare(struct stand *s, double least_offset, struct error *err);

/* After that, from any thread. The error says what the converter did. */
int stand_measure(const struct stand *s, struct plant_tone tone, struct stand_reading *reading,
                  struct error *err);

#endif
