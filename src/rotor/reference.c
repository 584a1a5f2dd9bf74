#include <rotor/power.h>
#include <rotor/reference.h>

#include "internal.h"

/* Constant power gives way to sinusoidal current between these 2 major minor / (major^2 + minor^2).
 */
#define ROUND_ENOUGH 0.85
#define TOO_FLAT 0.65

/* And between these shares of the nominal voltage: in a dip, it would pull the voltage further
 * down. */
#define HIGH_ENOUGH 0.7
#define TOO_LOW 0.5

#define HEALTHY 0.8     /* of the nominal voltage */
#define STEADY_GAIN 0.5 /* of omega Ts, at nominal voltage */
#define FADE_BELOW 0.05 /* of the nominal voltage: there the current fades out with it */

/*
 * Constant power takes harmonic currents, which raise harmonic voltages, which ask for more.
 * On a weak grid that loop holds with the third and this share of the fifth, but not the seventh.
 */
#define FIFTH_SHARE 0.7
#define MUCH_DISTORTION 0.07 /* of the fundamental: harmonics this large count for half */

void rotor_reference_init(struct rotor_reference *ref, const struct rotor_reference_params *params)
{
	*ref = (struct rotor_reference){ .params = *params };
}

/* I = (p - jq) V / (sum |V|^2 / 2), scaled so that no phase's amplitude passes the limit. */
static bool sinusoidal(const struct rotor_frame *frame, const struct rotor_phasor v[2],
                       double energy, const struct rotor_demand *demand, struct rotor_phasor i[2])
{
	struct rotor_phasor admittance = { 2 * demand->p / energy, -2 * demand->q / energy };
	double largest = 0;

	for (int k = 0; k < frame->phases; k++) {
		const struct rotor_phasor phase = { v[0].re * frame->p[k] + v[1].re * frame->s[k],
			                            v[0].im * frame->p[k] + v[1].im * frame->s[k] };

		largest = greater(largest, rotor_phasor_norm(phase));
	}
	largest *= rotor_phasor_norm(admittance);

	const bool limited = largest > demand->limit * demand->limit;

	if (limited) {
		const double scale = demand->limit / sqrt(largest);

		admittance.re *= scale;
		admittance.im *= scale;
	}
	i[0] = rotor_phasor_mul(v[0], admittance);
	i[1] = rotor_phasor_mul(v[1], admittance);
	return limited;
}

/* i = v^-1 M, scaled by the largest phase current that it has asked for in half a cycle or more. */
static bool instantaneous(struct rotor_reference *ref, const struct rotor_frame *frame,
                          const double *voltage, double turn, const struct rotor_demand *demand,
                          double i[2])
{
	const double v[2] = { rotor_dot(frame->phases, voltage, frame->p),
		              rotor_dot(frame->phases, voltage, frame->s) };
	const double apparent = sqrt(demand->p * demand->p + demand->q * demand->q);

	rotor_power_current(v, demand->p, turn * demand->q, i);
	if (apparent > 0)
		for (int k = 0; k < frame->phases; k++)
			ref->peak[0] =
			        greater(ref->peak[0],
			                fabs(i[0] * frame->p[k] + i[1] * frame->s[k]) / apparent);

	const double peak = apparent * greater(ref->peak[0], ref->peak[1]);

	if (peak <= demand->limit)
		return false;
	i[0] *= demand->limit / peak;
	i[1] *= demand->limit / peak;
	return true;
}

void rotor_reference_skip(struct rotor_reference *ref, struct rotor_phasor turn)
{
	for (int k = 0; k < ROTOR_MAX_PHASES; k++)
		ref->steady[k] = rotor_phasor_mul(ref->steady[k], turn);
}

/* 0 at or below `low`, 1 at or above `high`. */
static double fade_in(double x, double low, double high)
{
	return clamp((x - low) / (high - low), 0, 1);
}

/*
 * The reference is an admittance times the voltage, and the current moves that voltage through
 * the grid. In a dip the admittance grows as the voltage falls, so the filter slows down with it:
 * that keeps the gain of this outer loop, and in a complete dip it keeps the phase.
 */
double rotor_reference_bandwidth(double healthy, double level2)
{
	const double more = greater(healthy - STEADY_GAIN, 0);

	return STEADY_GAIN * level2 +
	       more * fade_in(level2, HIGH_ENOUGH * HIGH_ENOUGH, HEALTHY * HEALTHY);
}

static void follow_voltage(struct rotor_reference *ref, int n, const struct rotor_tracker *tracker)
{
	const double nominal2 = ref->params.voltage * ref->params.voltage;
	double level2 = 0;

	for (int k = 0; k < n; k++)
		level2 += rotor_phasor_norm(ref->steady[k]);
	level2 = lesser(greater(level2 / n, tracker->level * tracker->level) / nominal2, 1);

	const double gain =
	        ref->primed ? 2 * ROTOR_PI / ref->params.cycle *
	                              rotor_reference_bandwidth(ref->params.bandwidth, level2)
	                    : 1;

	for (int k = 0; k < n; k++) {
		struct rotor_phasor z = rotor_phasor_mul(ref->steady[k], tracker->turn[0]);

		z.re += gain * (tracker->wave[0][k].re - z.re);
		z.im += gain * (tracker->wave[0][k].im - z.im);
		ref->steady[k] = z;
	}
	ref->primed = true;
}

/* The voltage to hold power constant against. `energy` is the fundamental's sum |V|^2. */
static void filtered_voltage(const struct rotor_reference *ref, int n,
                             const struct rotor_tracker *tracker, double energy, double *v)
{
	const struct rotor_phasor *third = tracker->wave[1], *fifth = tracker->wave[2];
	double distortion = 0;

	for (int k = 0; k < n; k++)
		distortion += rotor_phasor_norm(third[k]) + rotor_phasor_norm(fifth[k]);

	const double excess = distortion / (energy * MUCH_DISTORTION * MUCH_DISTORTION);
	const double trust = 1 / (1 + excess * excess);

	for (int k = 0; k < n; k++)
		v[k] = ref->steady[k].re + trust * (third[k].re + FIFTH_SHARE * fifth[k].re);
}

void rotor_reference_step(struct rotor_reference *ref, const struct rotor_frame *frame,
                          const struct rotor_tracker *tracker, const double *v,
                          const struct rotor_demand *demand)
{
	const int n = known_valid(frame->phases);
	const double nominal = n * ref->params.voltage * ref->params.voltage;
	struct rotor_phasor ps[2] = { { 0, 0 }, { 0, 0 } };
	double flat[2] = { 0, 0 }, filtered[ROTOR_MAX_PHASES], share = demand->constant_power;

	follow_voltage(ref, n, tracker);
	for (int k = 0; k < n; k++) {
		ps[0].re += ref->steady[k].re * frame->p[k];
		ps[0].im += ref->steady[k].im * frame->p[k];
		ps[1].re += ref->steady[k].re * frame->s[k];
		ps[1].im += ref->steady[k].im * frame->s[k];
	}

	const double energy = greater(rotor_phasor_norm(ps[0]) + rotor_phasor_norm(ps[1]),
	                              FADE_BELOW * FADE_BELOW * nominal);
	const double area = ps[0].im * ps[1].re - ps[0].re * ps[1].im; /* > 0 from p towards s */

	if (share > 0 && !ref->params.literal) {
		share *= fade_in(2 * fabs(area) / energy, TOO_FLAT, ROUND_ENOUGH) *
		         fade_in(energy / nominal, TOO_LOW * TOO_LOW, HIGH_ENOUGH * HIGH_ENOUGH);
		filtered_voltage(ref, n, tracker, energy, filtered);
		v = filtered;
	}
	if (++ref->count > 0.6 * ref->params.cycle) {
		ref->peak[1] = ref->peak[0];
		ref->peak[0] = 0;
		ref->count = 0;
	}

	ref->limited = sinusoidal(frame, ps, energy, demand, ref->wave) && share < 1;
	if (share > 0)
		ref->limited |= instantaneous(ref, frame, v, area < 0 ? -1 : 1, demand, flat);
	for (int axis = 0; axis < 2; axis++) {
		ref->wave[axis].re *= 1 - share;
		ref->wave[axis].im *= 1 - share;
		ref->ps[axis] = ref->wave[axis].re + share * flat[axis];
	}
}
