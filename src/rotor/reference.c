#include <rotor/power.h>
#include <rotor/reference.h>

#include "internal.h"

/* Constant power gives way to sinusoidal current between these 2 major minor / (major^2 + minor^2).
 */
#define ROUND_ENOUGH 0.85
#define TOO_FLAT 0.65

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

void rotor_reference_step(struct rotor_reference *ref, const struct rotor_frame *frame,
                          const struct rotor_phasor *fundamental, const double *v,
                          const struct rotor_demand *demand)
{
	struct rotor_phasor ps[2] = { { 0, 0 }, { 0, 0 } };
	double flat[2] = { 0, 0 }, share = demand->constant_power;

	for (int k = 0; k < frame->phases; k++) {
		ps[0].re += fundamental[k].re * frame->p[k];
		ps[0].im += fundamental[k].im * frame->p[k];
		ps[1].re += fundamental[k].re * frame->s[k];
		ps[1].im += fundamental[k].im * frame->s[k];
	}

	const double least = frame->phases * ref->params.floor * ref->params.floor + DENORMAL_GUARD;
	const double energy = greater(rotor_phasor_norm(ps[0]) + rotor_phasor_norm(ps[1]), least);
	const double area = ps[0].im * ps[1].re - ps[0].re * ps[1].im; /* > 0 from p towards s */

	if (share > 0 && !ref->params.literal)
		share *= clamp((2 * fabs(area) / energy - TOO_FLAT) / (ROUND_ENOUGH - TOO_FLAT), 0,
		               1);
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
