#include "protect/limits.h"

/* The least scale is the current that the grid's peak drives in so many cycles, or in one sample.
 */
#define LEAST_SCALE_CYCLES 0.01

void limits_init(struct limits *l, const struct experiment *exp, const struct inductor *inductor)
{
	*l = (struct limits){ .least_scale = MAX(1, LEAST_SCALE_CYCLES * experiment_cycle(exp)) *
		                             inductor->gain * experiment_peak(exp) };
}

/*
 * After a swap to a lower limit, the trip level comes down in proportion as the reference does, but
 * by no more than half in each half cycle, since the current has to follow.
 */
void limits_follow(struct limits *l, const struct evidence *e)
{
	const double limit = e->exp->control.current_limit, level = e->exp->protection.overcurrent;

	if (l->limit > limit)
		l->limit *= exp2(-2.0 * e->steps / experiment_cycle(e->exp));
	l->limit = MAX(l->limit, MAX(e->limit, limit));
	l->overcurrent = l->limit > limit
	                         ? MAX(level, MIN(l->overcurrent, level * (l->limit / limit)))
	                         : level;
}

static bool exceeds(const double *x, int count, double limit, enum trip_cause cause,
                    enum trip_channel channel, struct trip *trip)
{
	for (int k = 0; k < count; k++)
		if (!(fabs(x[k]) <= limit))
			return isfinite(x[k])
			               ? trip_blame(trip, cause, channel, k, x[k], limit)
			               : trip_blame(trip, TRIP_NOT_FINITE, channel, k, x[k], NAN);
	return false;
}

bool limits_check(const struct evidence *e, struct trip *trip)
{
	const struct protection_config *level = &e->exp->protection;
	const double overcurrent =
	        e->ceiling > 0 ? MIN(e->ceiling, e->overcurrent) : e->overcurrent;
	const int n = e->exp->grid.phases;

	return exceeds(e->raw->i, n, overcurrent, TRIP_OVERCURRENT, CHANNEL_CURRENT, trip) ||
	       exceeds(e->raw->v, n, level->overvoltage, TRIP_OVERVOLTAGE, CHANNEL_VOLTAGE, trip) ||
	       exceeds(&e->raw->dc_voltage, 1, level->dc_overvoltage, TRIP_DC_OVERVOLTAGE,
	               CHANNEL_DC, trip);
}
