#include <rotor/limiter.h>

#include "internal.h"

/* Returns the share of the peak that fits. */
static double hold_peak(double peak[2], double x, double limit)
{
	peak[0] = greater(peak[0], x);

	const double largest = greater(peak[0], peak[1]);

	return largest > limit ? limit / largest : 1;
}

double rotor_limiter_step(struct rotor_limiter *l, const struct rotor_limiter_params *params,
                          const double *wanted, unsigned steps)
{
	double largest = 0, sum = 0;

	l->count += steps;
	if (l->count > PEAK_STRETCH_CYCLES * params->cycle)
		*l = (struct rotor_limiter){ .phase[1] = l->phase[0], .neutral[1] = l->neutral[0] };
	for (int k = 0; k < params->phases; k++) {
		largest = greater(largest, fabs(wanted[k]));
		sum += wanted[k];
	}
	return lesser(hold_peak(l->phase, largest, params->limit),
	              hold_peak(l->neutral, fabs(sum),
	                        params->neutral_limit > 0 ? params->neutral_limit : INFINITY));
}
