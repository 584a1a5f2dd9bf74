#include <rotor/fundamental.h>

#include "internal.h"

void rotor_fundamental_turn(struct rotor_fundamental *f, const struct rotor_tracker *tracker,
                            unsigned steps)
{
	const struct rotor_phasor turn = turn_over(tracker, steps);

	for (int k = 0; k < tracker->params.phases; k++)
		f->wave[k] = rotor_phasor_mul(f->wave[k], turn);
}

/* Only the real part is measured, so on average half of each correction acts. */
void rotor_fundamental_step(struct rotor_fundamental *f, const struct rotor_tracker *tracker,
                            const double *x, unsigned steps, double time)
{
	const double gain =
	        lesser(2 * steps * tracker->params.period * tracker->params.frequency / time, 1);

	rotor_fundamental_turn(f, tracker, steps);
	for (int k = 0; k < tracker->params.phases; k++)
		f->wave[k].re += gain * (x[k] - f->wave[k].re + DENORMAL_GUARD);
}
