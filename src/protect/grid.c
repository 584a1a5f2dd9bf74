#include "protect/grid.h"

/* Of the nominal voltage, or of the current limit: about the noise, so less may be a true zero. */
#define ZERO_SHARE 0.02

static void count(int64_t *time, bool lasts, unsigned steps)
{
	*time = lasts ? *time + steps : 0;
}

static bool all_equal(int n, const double *a, const double *b)
{
	for (int k = 0; k < n; k++)
		if (a[k] != b[k])
			return false;
	return true;
}

/*
 * Voltages that stand at zero may be a complete dip. They are frozen only if the currents stand
 * still too, although a current is asked for.
 */
static bool stands_still(const struct evidence *e)
{
	const int n = e->exp->grid.phases;
	const double no_voltage = ZERO_SHARE * e->peak,
	             no_current = ZERO_SHARE * e->exp->control.current_limit;

	if (!all_equal(n, e->m->v, e->last->v))
		return false;
	return rotor_dot(n, e->m->v, e->m->v) > no_voltage * no_voltage ||
	       (all_equal(n, e->m->i, e->last->i) &&
	        rotor_dot(n, e->target, e->target) > no_current * no_current);
}

static int strongest_phase(int n, const struct rotor_phasor *v)
{
	int best = 0;

	for (int k = 1; k < n; k++)
		if (rotor_phasor_norm(v[k]) > rotor_phasor_norm(v[best]))
			best = k;
	return best;
}

static bool lasted(int64_t samples, double seconds, const struct experiment *exp)
{
	return samples && (double)samples > seconds * exp->sample_rate;
}

void grid_follow(struct grid_watch *g, const struct evidence *e)
{
	const struct protection_config *limit = &e->exp->protection;
	const struct rotor_phasor *v = e->tracker->wave[0];
	const double swell = limit->swell * e->peak,
	             frequency = e->tracker->measured * (0.5 / M_PI);

	count(&g->dip, e->tracker->level < limit->dip * e->peak, e->steps);
	if (e->asked->rising) /* a black start's is a dip that does not grow older */
		g->dip = MIN(g->dip, 1);
	count(&g->swell,
	      rotor_phasor_norm(v[strongest_phase(e->exp->grid.phases, v)]) > swell * swell,
	      e->steps);
	count(&g->off_frequency,
	      !g->dip && (frequency < limit->frequency_min || frequency > limit->frequency_max),
	      e->steps);
	count(&g->frozen, e->state == STATE_RUNNING && stands_still(e), e->steps);
}

bool grid_check_frozen(const struct grid_watch *g, const struct evidence *e, struct trip *trip)
{
	const double allowed = e->exp->protection.frozen_time;

	return lasted(g->frozen, allowed, e->exp) &&
	       trip_blame(trip, TRIP_FROZEN, CHANNEL_VOLTAGES, 0,
	                  (double)g->frozen / e->exp->sample_rate, allowed);
}

bool grid_check_swell(const struct grid_watch *g, const struct evidence *e, struct trip *trip)
{
	if (!lasted(g->swell, e->exp->protection.swell_time, e->exp))
		return false;

	const struct rotor_phasor *v = e->tracker->wave[0];
	const int k = strongest_phase(e->exp->grid.phases, v);

	return trip_blame(trip, TRIP_SWELL, CHANNEL_VOLTAGE, k, sqrt(rotor_phasor_norm(v[k])),
	                  e->exp->protection.swell * e->peak);
}

bool grid_check_dip(const struct grid_watch *g, const struct evidence *e, struct trip *trip)
{
	const double allowed = e->exp->protection.ride_through;

	return lasted(g->dip, allowed, e->exp) &&
	       trip_blame(trip, TRIP_RIDE_THROUGH, CHANNEL_VOLTAGES, 0,
	                  (double)g->dip / e->exp->sample_rate, allowed);
}

bool grid_check_curve(struct grid_watch *g, const struct evidence *e, struct trip *trip)
{
	return rotor_ride_through_step(&g->ride, &e->exp->protection.curve, e->tracker, e->peak,
	                               e->steps) &&
	       trip_blame(trip, TRIP_CURVE, CHANNEL_VOLTAGE, g->ride.phase, g->ride.level,
	                  g->ride.least);
}

bool grid_check_frequency(const struct grid_watch *g, const struct evidence *e, struct trip *trip)
{
	const struct protection_config *limit = &e->exp->protection;

	if (!lasted(g->off_frequency, limit->frequency_time, e->exp))
		return false;

	const double frequency = e->tracker->measured / (2 * M_PI);

	return trip_blame(trip, TRIP_FREQUENCY, CHANNEL_VOLTAGES, 0, frequency,
	                  frequency < limit->frequency_min ? limit->frequency_min
	                                                   : limit->frequency_max);
}
