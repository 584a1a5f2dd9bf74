/*
 * Holds any current reference within a limit, without distorting it: i* = k w, with one k for all
 * phases, from the largest |w| of the last half cycle or more.
 */
#ifndef ROTOR_LIMITER_H
#define ROTOR_LIMITER_H

#include <rotor/vector.h>

struct rotor_limiter_params {
	int phases;
	double cycle;         /* samples */
	double limit;         /* A peak, each phase */
	double neutral_limit; /* A peak, of their sum; or 0 */
};

/* All zero is at rest. */
struct rotor_limiter {
	double phase[2], neutral[2]; /* the peaks of this stretch of samples, and of the last */
	double count;
};

/* Takes the current that is wanted, `steps` periods after the last. Returns k, from 0 to 1. */
double rotor_limiter_step(struct rotor_limiter *limiter, const struct rotor_limiter_params *params,
                          const double *wanted, unsigned steps);

#endif
