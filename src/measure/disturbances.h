/* Finds the dips, swells and steps of current in a stream of rms values. */
#ifndef MEASURE_DISTURBANCES_H
#define MEASURE_DISTURBANCES_H

#include <jansson.h>

#include "measure/means.h"

#define DISTURBANCES_MAX 32 /* of the voltage, and as many of the current; the largest are kept */

struct disturbance {
	double from, to;        /* s */
	double before, extreme; /* rms, in the phase that moved most */
	int phase;
	unsigned phases; /* a bit for each that has moved by more than the threshold */
	bool returned;
};

/* All zero at first, and private. */
struct disturbances {
	struct watch {
		double first[ROTOR_MAX_PHASES], usual[ROTOR_MAX_PHASES], top;
		bool begun, open;
		struct disturbance now, found[DISTURBANCES_MAX];
		int count;
	} voltage, current;
};

/* Takes the means of one cycle, every half cycle. */
void disturbances_add(struct disturbances *d, int phases, const struct means *cycle);

/*
 * Ends the stream. An array of {kind, phase, phases, from, to, returned, before, extreme}: first
 * those of the voltage, the largest first but recoveries last, and then those of the current.
 */
json_t *disturbances_list(struct disturbances *d);

#endif
