#include <rotor/power.h>

#include "family.h"

/* Constant power gives way to sinusoidal current between these 2 major minor / (major^2 + minor^2).
 */
#define ROUND_ENOUGH 0.85
#define TOO_FLAT 0.65

/* A current without ripple carries only that share of the power, so it gives way here. */
#define WORTH_IT 0.15
#define NEXT_TO_NOTHING 0.05

/* Constant power gives way too between these shares of the nominal voltage: in a dip, it would pull
 * the voltage further down. */
#define HIGH_ENOUGH 0.7
#define TOO_LOW 0.5

#define HEALTHY 0.8     /* of the nominal voltage */
#define STEADY_GAIN 0.5 /* of omega Ts, at nominal voltage */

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

/* k = 1 - 2 `ripple_free`. The sequence that is stronger within the plane counts as V1. */
ALWAYS_INLINE double sinusoidal(const struct rotor_reference *ref, const struct rotor_frame *frame,
                                struct rotor_wave v, double energy,
                                const struct rotor_demand *demand, struct rotor_wave *i)
{
	if (demand->ripple_free > 0) {
		const double area = rotor_wave_area(v);
		const double less = 2 * demand->ripple_free *
		                    fade_in(2 * fabs(area) / energy, NEXT_TO_NOTHING, WORTH_IT);
		const struct rotor_wave forth = rotor_wave_positive(v);
		const struct rotor_wave v2 = area < 0 ? forth : rotor_wave_sum(1, v, -1, forth);

		v = rotor_wave_sum(1, v, -less, v2);
		energy = family_divisor(ref, frame->phases, energy - less * rotor_wave_norm(v2));
	}
	return family_current(frame, v, energy, demand, i);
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

ALWAYS_INLINE void follow_voltage(struct rotor_reference *ref, int n,
                                  const struct rotor_tracker *tracker)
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
	if (!ref->primed)
		(void)rotor_frame_balanced(&ref->balanced, n, ref->steady);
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

ALWAYS_INLINE void step(int n, struct rotor_reference *ref, const struct rotor_frame *frame,
                        const struct rotor_tracker *tracker, const double *v,
                        const struct rotor_demand *demand)
{
	const double nominal = n * ref->params.voltage * ref->params.voltage;
	double flat[2] = { 0, 0 }, filtered[ROTOR_MAX_PHASES], share = demand->constant_power;
	struct rotor_wave wave;

	follow_voltage(ref, n, tracker);
	ASSUME(frame->phases == n);

	const struct rotor_wave ps = rotor_wave_in(frame, ref->steady);
	const double energy = family_divisor(ref, n, rotor_wave_norm(ps));
	const double area = rotor_wave_area(ps);

	if (share > 0 && !ref->params.literal) {
		share *= fade_in(2 * fabs(area) / energy, TOO_FLAT, ROUND_ENOUGH) *
		         fade_in(energy / nominal, TOO_LOW * TOO_LOW, HIGH_ENOUGH * HIGH_ENOUGH);
		filtered_voltage(ref, n, tracker, energy, filtered);
		v = filtered;
	}
	if (++ref->count > PEAK_STRETCH_CYCLES * ref->params.cycle) {
		ref->peak[1] = ref->peak[0];
		ref->neutral_peak[1] = ref->neutral_peak[0];
		ref->peak[0] = ref->neutral_peak[0] = 0;
		ref->count = 0;
	}

	ASSUME(frame->phases == n);
	ref->limited = sinusoidal(ref, frame, ps, energy, demand, &wave) < 1 && share < 1;
	if (share > 0)
		ref->limited |= instantaneous(ref, frame, v, area < 0 ? -1 : 1, demand, flat);
	ref->wave[0] = wave.p;
	ref->wave[1] = wave.s;
	for (int axis = 0; axis < 2; axis++) {
		ref->wave[axis].re *= 1 - share;
		ref->wave[axis].im *= 1 - share;
		ref->ps[axis] = ref->wave[axis].re + share * flat[axis];
	}
	ref->tilted = false;
	if (!demand->support || demand->support->share == 0)
		ref->room = 1;
	if (demand->balanced > 0 || demand->neutral_limit > 0 || demand->support)
		rotor_balance(ref, frame, demand);
}

void rotor_reference_step(struct rotor_reference *ref, const struct rotor_frame *frame,
                          const struct rotor_tracker *tracker, const double *v,
                          const struct rotor_demand *demand)
{
	BY_PHASES(frame->phases, step, ref, frame, tracker, v, demand);
}
