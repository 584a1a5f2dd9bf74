#include "record/resampler.h"

#include <math.h>
#include <string.h>

#define STRAIGHT 0.01 /* rad: over less, a sine is a line to 1 part in 80000 */

void resampler_begin(struct resampler *s, int phases, double rate, double omega, double time,
                     const double *v)
{
	*s = (struct resampler){ time, phases, rate, omega };
	s->origin = time;
	memcpy(s->to, v, (size_t)phases * sizeof(*v));
}

void resampler_give(struct resampler *s, double time, const double *v)
{
	memcpy(s->from, s->to, sizeof(s->from));
	memcpy(s->to, v, (size_t)s->phases * sizeof(*v));
	s->before = s->time - s->origin;
	s->time = time;
}

/* Times here count from the origin, so that a period is never lost in their rounding. */
bool resampler_take(struct resampler *s, double *v)
{
	const double now = s->time - s->origin, edge = (double)(s->made + 1) / s->rate;
	const double until = fmin(edge, now), step = now - s->before;

	if (until > s->covered) {
		const double share = ((s->covered + until) / 2 - s->before) / step,
		             angle = s->omega * step;
		const double late = angle < STRAIGHT ? share : sin(angle * share) / sin(angle);
		const double early =
		        angle < STRAIGHT ? 1 - share : sin(angle * (1 - share)) / sin(angle);

		for (int k = 0; k < s->phases; k++)
			s->sum[k] += (until - s->covered) * (early * s->from[k] + late * s->to[k]);
		s->covered = until;
	}
	if (edge > now)
		return false;
	for (int k = 0; k < s->phases; k++) {
		v[k] = s->sum[k] * s->rate;
		s->sum[k] = 0;
	}
	s->made++;
	return true;
}
