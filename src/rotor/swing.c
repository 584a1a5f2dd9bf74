#include <rotor/swing.h>

#include "internal.h"

/* On a stiff grid. A short-circuit ratio of 2 leaves half of it. */
#define DAMPING_RATIO 1.2

/* The damper's zero at 1 / (2HD) would overshoot, so this share of p* passes a lag of that time. */
#define EASED_SHARE 0.5

/* s^2 + D K s + K / 2H = 0, with K the stiffness, gives D = 2 zeta / sqrt(2H K). */
int rotor_swing_configure(struct rotor_swing *s, const struct rotor_swing_params *p)
{
	if (!(p->inertia >= 0 && p->droop > 0 && p->stiffness > 0))
		return -1;

	const double inverse_damper = sqrt(2 * p->inertia * p->stiffness) / (2 * DAMPING_RATIO);

	s->droop = p->droop;
	s->direct = 1 / (1 + p->droop * inverse_damper);
	s->easing_time = p->inertia > 0 ? 2 * p->inertia / inverse_damper : 0;
	s->time = 2 * p->inertia * p->droop + s->easing_time;
	return 0;
}

void rotor_swing_begin(struct rotor_swing *s, double speed, double power)
{
	s->speed = s->x = speed;
	s->eased = power;
}

/* Both lags are implicit, so that their times may be 0. */
void rotor_swing_step(struct rotor_swing *s, const struct rotor_swing_input *in)
{
	const double seconds = in->seconds;

	s->eased +=
	        seconds / (seconds + s->easing_time) * (in->set_point - s->eased + DENORMAL_GUARD);

	const double wanted = in->set_point + EASED_SHARE * (s->eased - in->set_point);
	const double lack = in->trust * (s->droop * (wanted - in->power) - s->x);

	s->speed = s->x + s->direct * lack;
	s->x += in->pace * seconds / (seconds + s->time) * lack + DENORMAL_GUARD;
}
