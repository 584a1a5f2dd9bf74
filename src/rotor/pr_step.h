/* rotor_pr_step(), for the current loop to inline: it makes one for each axis of each sample. */
#ifndef ROTOR_PR_STEP_H
#define ROTOR_PR_STEP_H

#include <rotor/pr.h>

#include "internal.h"

/* The state is the resonator's output as a phasor, so a change of gain makes no bump. */
ALWAYS_INLINE double pr_step(const struct rotor_pr *pr, struct rotor_pr_axis *axis, double error,
                             bool saturated)
{
	const double keep = saturated ? pr->leak : 1;
	const double input = (saturated ? 0 : error) + DENORMAL_GUARD;
	double output = (saturated ? pr->params.kp : pr->direct) * error;

	for (int h = 0; h < pr->count; h++) {
		struct rotor_phasor z = rotor_phasor_mul(axis->state[h], pr->pole[h]);

		z.re = keep * z.re + pr->residue[h].re * input;
		z.im = keep * z.im + pr->residue[h].im * input;
		axis->state[h] = z;
		output += z.re;
	}
	return output;
}

#endif
