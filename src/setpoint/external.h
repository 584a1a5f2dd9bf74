/* The values of io->externals, as they come with each sample. Safe in real time. */
#ifndef SETPOINT_EXTERNAL_H
#define SETPOINT_EXTERNAL_H

#include "sample/trip.h"

struct external_values {
	float value[EXTERNAL_MAX]; /* in single precision, as a recording has them */
	struct set_point point;    /* those that are set-points; NaN for the rest */
	int run_at;                /* the place of io.inputs.run, or -1 */

	/* The rest is private. */
	struct range range[EXTERNAL_MAX];
};

/* Again after a swap, since the ranges follow the protections. It keeps the values. */
void external_configure(struct external_values *x, const struct experiment *exp);

void external_take(struct external_values *x, const struct experiment *exp, const double *values);

/* Returns true with a trip, for a value that `rotorctl set` would refuse. */
bool external_fails(const struct external_values *x, const struct experiment *exp,
                    struct trip *trip);

#endif
