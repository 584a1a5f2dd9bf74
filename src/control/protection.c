#include "control/protection.h"

#include <string.h>

#define HEALTHY_CYCLES 2 /* before a start */
#define SETTLED 0.25     /* the tracker's error, as a share of the voltage */
#define DEAD 0.02        /* of the nominal voltage, or of the current limit */

const char *const obstacle_names[] = { "nothing",
	                               "the grid's voltage to come into range",
	                               "the DC voltage to rise",
	                               "the frequency to come into range",
	                               "the locus to span a plane",
	                               "the voltage to settle",
	                               NULL };

static bool blame(struct trip *trip, enum trip_cause cause, enum trip_channel channel, int phase,
                  double value, double limit)
{
	*trip = (struct trip){ cause, channel, phase, value, limit, 0, 0 };
	return true;
}

static bool exceeds(const double *x, int count, double limit, enum trip_cause cause,
                    enum trip_channel channel, struct trip *trip)
{
	for (int k = 0; k < count; k++)
		if (!(fabs(x[k]) <= limit))
			return isfinite(x[k]) ? blame(trip, cause, channel, k, x[k], limit)
			                      : blame(trip, TRIP_NOT_FINITE, channel, k, x[k], NAN);
	return false;
}

/* These hold in every state: a converter that is off can still be damaged, or be measured wrong. */
static bool check_sample(const struct experiment *exp, const struct rotor_measurement *m,
                         struct trip *trip)
{
	const struct protection_config *limit = &exp->protection;
	const int n = exp->grid.phases;

	return exceeds(m->i, n, limit->overcurrent, TRIP_OVERCURRENT, CHANNEL_CURRENT, trip) ||
	       exceeds(m->v, n, limit->overvoltage, TRIP_OVERVOLTAGE, CHANNEL_VOLTAGE, trip) ||
	       exceeds(&m->dc_voltage, 1, limit->dc_overvoltage, TRIP_DC_OVERVOLTAGE, CHANNEL_DC,
	               trip);
}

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
static bool stands_still(const struct protection *p, const struct experiment *exp,
                         const struct protection_input *in)
{
	const int n = exp->grid.phases;
	const double dead_voltage = DEAD * experiment_peak(exp);
	const double dead_current = DEAD * exp->control.current_limit;

	if (!all_equal(n, in->m->v, p->last.v))
		return false;
	return rotor_dot(n, in->m->v, in->m->v) > dead_voltage * dead_voltage ||
	       (all_equal(n, in->m->i, p->last.i) &&
	        rotor_dot(n, in->target, in->target) > dead_current * dead_current);
}

static enum obstacle find_obstacle(const struct protection *p, const struct experiment *exp,
                                   const struct protection_input *in)
{
	const struct rotor_tracker *tracker = &in->transform->tracker;
	const int n = exp->grid.phases;
	double error = 0;

	if (p->dip || p->swell)
		return OBSTACLE_VOLTAGE;
	if (in->m->dc_voltage < exp->protection.dc_undervoltage)
		return OBSTACLE_DC;
	if (p->off_frequency)
		return OBSTACLE_FREQUENCY;
	if (!in->transform->plane.locked)
		return OBSTACLE_PLANE;
	for (int k = 0; k < n; k++)
		error += (in->m->v[k] - tracker->smooth[k]) * (in->m->v[k] - tracker->smooth[k]);
	return 2 * error > n * SETTLED * SETTLED * tracker->level * tracker->level
	               ? OBSTACLE_SETTLING
	               : OBSTACLE_NONE;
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

static bool check_running(const struct protection *p, const struct experiment *exp,
                          const struct protection_input *in, struct trip *trip)
{
	const struct protection_config *limit = &exp->protection;
	const struct rotor_tracker *tracker = &in->transform->tracker;

	if (in->m->dc_voltage < limit->dc_undervoltage)
		return blame(trip, TRIP_DC_UNDERVOLTAGE, CHANNEL_DC, 0, in->m->dc_voltage,
		             limit->dc_undervoltage);
	if (lasted(p->frozen, limit->frozen_time, exp))
		return blame(trip, TRIP_FROZEN, CHANNEL_VOLTAGES, 0,
		             (double)p->frozen / exp->sample_rate, limit->frozen_time);
	if (lasted(p->swell, limit->swell_time, exp)) {
		const int k = strongest_phase(exp->grid.phases, tracker->wave[0]);

		return blame(trip, TRIP_SWELL, CHANNEL_VOLTAGE, k,
		             sqrt(rotor_phasor_norm(tracker->wave[0][k])),
		             limit->swell * experiment_peak(exp));
	}
	if (lasted(p->dip, limit->ride_through, exp))
		return blame(trip, TRIP_RIDE_THROUGH, CHANNEL_VOLTAGES, 0,
		             (double)p->dip / exp->sample_rate, limit->ride_through);
	if (lasted(p->off_frequency, limit->frequency_time, exp)) {
		const double frequency = tracker->measured / (2 * M_PI);

		return blame(trip, TRIP_FREQUENCY, CHANNEL_VOLTAGES, 0, frequency,
		             frequency < limit->frequency_min ? limit->frequency_min
		                                              : limit->frequency_max);
	}
	return false;
}

bool protection_check(struct protection *p, const struct experiment *exp,
                      const struct protection_input *in, struct trip *trip)
{
	const struct protection_config *limit = &exp->protection;
	const struct rotor_tracker *tracker = &in->transform->tracker;
	const int n = exp->grid.phases;
	const double peak = experiment_peak(exp), swell = limit->swell * peak;
	const double frequency = tracker->measured * (0.5 / M_PI);
	const struct rotor_phasor strongest =
	        tracker->wave[0][strongest_phase(n, tracker->wave[0])];

	if (check_sample(exp, in->m, trip)) {
		p->healthy = 0;
		return true;
	}
	count(&p->dip, tracker->level < limit->dip * peak, in->steps);
	count(&p->swell, rotor_phasor_norm(strongest) > swell * swell, in->steps);
	count(&p->off_frequency,
	      !p->dip && (frequency < limit->frequency_min || frequency > limit->frequency_max),
	      in->steps);
	count(&p->frozen, in->running && stands_still(p, exp, in), in->steps);
	p->last = *in->m;
	if (in->running) {
		p->healthy = 0;
		return check_running(p, exp, in, trip);
	}

	p->obstacle = find_obstacle(p, exp, in);
	count(&p->healthy, !p->obstacle, 1);
	if (!p->obstacle && (double)p->healthy < HEALTHY_CYCLES * experiment_cycle(exp))
		p->obstacle = OBSTACLE_SETTLING;
	return false;
}
