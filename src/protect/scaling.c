/*
 * As phasors, driven = seen x (true L / stated L), but for three errors that each have a direction:
 * dead time lies along the current, a gain error of v or Vdc along the voltage, and an error of
 * timing across the voltage. What is left over is a wrong scale.
 */
#include "protect/scaling.h"

#include <string.h>

#include "protect/diagnosis.h"

#define SENSOR_LAG_RAD 0.015 /* rad by which the sensors may lag, beside one sample */

/* Shares of the scale. */
#define SMALL_CURRENT_SHARE 0.1 /* under this, dead time's error has no sure direction */
#define TRANSIENT_SHARE 0.25    /* a half cycle with such a tracking error proves nothing */

#define MOST_WINDUP_RATIO 2 /* times the bridge's error, of which once is enough to overcome it */
#define OFF_SCALE_HALF_CYCLES 2 /* in a row: the first may hold the end of a transient */
#define DEAF_RATIO 4 /* the reference against the current read: more than any error of scale */

void scaling_init(struct scaling *s, const struct experiment *exp)
{
	*s = (struct scaling){ .turn = rotor_phasor_polar(1, 2 * M_PI / experiment_cycle(exp)),
		               .angle = { 1, 0 },
		               .length = llround(experiment_cycle(exp) / 2) };
}

void scaling_rest(struct scaling *s)
{
	memset(s->sums, 0, sizeof(s->sums));
	s->angle = (struct rotor_phasor){ 1, 0 };
	s->count = 0;
	s->worst_error = 0;
}

static void add(struct rotor_phasor *sum, struct rotor_phasor angle, double x)
{
	sum->re += x * angle.re;
	sum->im += x * angle.im;
}

/* z as its parts along and across `axis`, times the length of that. */
static struct rotor_phasor resolve(struct rotor_phasor z, struct rotor_phasor axis)
{
	return rotor_phasor_mul(z, (struct rotor_phasor){ axis.re, -axis.im });
}

static double amperes_per_volt(const struct evidence *e)
{
	return e->inductor->gain * e->cycle / (2 * M_PI);
}

/* V. A forming converter's reference may stay tiny for ever, so the sensors' gains are sure to
 * show. */
static double gain_error(const struct scaling_sums *sums, const struct evidence *e)
{
	return e->traits & LAW_FORMS_GRID
	               ? VOLTAGE_GAIN_ERROR * sqrt(rotor_phasor_norm(sums->voltage))
	               : 0;
}

/*
 * A reference too small for the quick checks still winds the resonator up, by ki volts a second
 * for each ampere, until a current flows. Dead time cannot hold that off for long.
 */
static bool is_deaf(struct scaling *s, const struct evidence *e, int k, struct trip *trip)
{
	const struct scaling_sums *sums = &s->sums[k];
	const double asked = sqrt(rotor_phasor_norm(sums->target));
	const double seen = sqrt(rotor_phasor_norm(sums->seen)),
	             driven = sqrt(rotor_phasor_norm(sums->driven));
	const double error = e->exp->protection.voltage_error, amperes = amperes_per_volt(e);
	const double wound = e->exp->control.ki * asked * (double)s->count / e->exp->sample_rate;

	s->wound[k] = DEAF_RATIO * seen * amperes < asked ? s->wound[k] + wound : 0;
	if (s->wound[k] <= MOST_WINDUP_RATIO * error || driven <= error + gain_error(sums, e))
		return false;
	for (int other = 0; other < e->exp->grid.phases; other++)
		if (s->wound[other] == 0)
			return trip_blame(trip, TRIP_DEAD, CHANNEL_CURRENT, k, driven * amperes,
			                  error * amperes);
	return trip_blame(trip, TRIP_NO_CURRENT, CHANNEL_CURRENTS, 0, driven * amperes,
	                  error * amperes);
}

/* Returns true with a trip for this phase alone. */
static bool is_off_scale(const struct scaling_sums *sums, const struct evidence *e, int k,
                         struct trip *trip)
{
	const double step = 2 * M_PI / e->cycle;
	const double drop = sqrt(rotor_phasor_norm(sums->seen));
	const double current = drop * amperes_per_volt(e);
	const struct rotor_phasor axis =
	        drop > 0 ? (struct rotor_phasor){ sums->seen.re / drop, sums->seen.im / drop }
	                 : (struct rotor_phasor){ 1, 0 };
	const struct rotor_phasor driven = resolve(sums->driven, axis),
	                          v = resolve(sums->voltage, axis);
	const double gain = VOLTAGE_GAIN_ERROR + e->dc_doubt, lag = step + SENSOR_LAG_RAD;
	const double dead_time = SQUARE_WAVE * e->exp->protection.voltage_error;
	const double dip = MAX(1 - sqrt(rotor_phasor_norm(v)) / e->peak, 0);
	const double unsure = MAX(dip, SMALL_CURRENT_SHARE * e->scale /
	                                       MAX(current, SMALL_CURRENT_SHARE * e->scale));
	const double along = gain * fabs(v.re) + lag * fabs(v.im) + unsure * dead_time,
	             across = gain * fabs(v.im) + lag * fabs(v.re) + (1 + dip) * dead_time;
	const double explained =
	        fmin(fmax(driven.re, INDUCTANCE_LEAST * drop), INDUCTANCE_MOST * drop);
	const struct rotor_phasor rest = { driven.re - explained, driven.im },
	                          by_voltage = resolve(rest, v);
	const bool too_long = fabs(rest.re) > along;

	if (!too_long && fabs(rest.im) <= across)
		return false;

	const double value = fabs(too_long ? rest.re : rest.im), limit = too_long ? along : across;

	/* Under reactive load either error lies along the voltage. Blame a voltage only if it is
	 * off nominal. */
	return fabs(by_voltage.re) > fabs(by_voltage.im) &&
	                       diagnose_off_nominal(e, k) * e->peak > value / 2
	               ? diagnose_scale(e, k, value, limit, trip)
	               : trip_blame(trip, TRIP_SCALE, CHANNEL_CURRENT, k, value, limit);
}

static bool judge(struct scaling *s, const struct evidence *e, struct trip *trip)
{
	const bool steady = s->stirred && !e->in_dip && s->worst_error < TRANSIENT_SHARE * e->scale;
	double worst = 0;

	for (int k = 0; k < e->exp->grid.phases; k++) {
		struct trip found;

		if (steady && e->traits & LAW_REFERENCE && is_deaf(s, e, k, trip))
			return true;
		s->strikes[k] =
		        steady && s->wound[k] == 0 && is_off_scale(&s->sums[k], e, k, &found)
		                ? s->strikes[k] + 1
		                : 0;
		if (s->strikes[k] >= OFF_SCALE_HALF_CYCLES && found.value > worst) {
			worst = found.value;
			*trip = found;
		}
	}
	scaling_rest(s);
	return worst > 0;
}

bool scaling_check(struct scaling *s, const struct evidence *e, struct trip *trip)
{
	const double weight = 2.0 * e->steps / (double)s->length,
	             volts = weight / e->inductor->gain;

	for (unsigned left = e->steps; left; left--)
		s->angle = rotor_phasor_mul(s->angle, s->turn);
	for (int k = 0; k < e->exp->grid.phases; k++) {
		const double error = fabs(e->target[k] - e->last->i[k]);

		add(&s->sums[k].seen, s->angle, volts * e->inductor->phase[k].seen);
		add(&s->sums[k].driven, s->angle, volts * e->inductor->phase[k].driven);
		add(&s->sums[k].voltage, s->angle, volts * e->inductor->phase[k].bridge);
		add(&s->sums[k].target, s->angle, weight * e->target[k]);
		s->worst_error = MAX(s->worst_error, error);
		s->stirred |= e->target[k] != 0 || error > CURRENT_NOISE * e->scale;
	}
	s->count += e->steps;
	return s->count >= s->length && judge(s, e, trip);
}
