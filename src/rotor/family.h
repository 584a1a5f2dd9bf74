/* What the two halves of the reference share: the sinusoidal family, and the step out of plane. */
#ifndef ROTOR_FAMILY_H
#define ROTOR_FAMILY_H

#include <rotor/reference.h>

#include "internal.h"

#define FADE_BELOW 0.05 /* of the nominal voltage: there the current fades out with it */

/* A norm of the voltage that is safe to divide by. */
static inline double family_divisor(const struct rotor_reference *ref, int phases, double norm)
{
	return greater(norm, FADE_BELOW * FADE_BELOW *
	                             (phases * ref->params.voltage * ref->params.voltage));
}

/* The largest phase's squared peak. */
static inline double family_largest(const struct rotor_frame *frame, struct rotor_wave w)
{
	double largest = 0;

	for (int k = 0; k < frame->phases; k++)
		largest = greater(largest, rotor_phasor_norm(rotor_wave_phase(frame, w, k)));
	return largest;
}

/*
 * I = 2 (p - jq) shape / divisor, scaled so that no phase's amplitude passes the limit. Returns
 * that scale.
 */
static inline double family_current(const struct rotor_frame *frame, struct rotor_wave shape,
                                    double divisor, const struct rotor_demand *demand,
                                    struct rotor_wave *i)
{
	struct rotor_phasor admittance = { 2 * demand->p / divisor, -2 * demand->q / divisor };
	const double largest = family_largest(frame, shape) * rotor_phasor_norm(admittance);
	double scale = 1;

	if (largest > demand->limit * demand->limit) {
		scale = demand->limit / sqrt(largest);
		admittance.re *= scale;
		admittance.im *= scale;
	}
	*i = rotor_wave_mul(shape, admittance);
	return scale;
}

/* Hands as much of a finished reference over to balanced current and support as is asked. */
__attribute__((visibility("hidden"))) void rotor_balance(struct rotor_reference *ref,
                                                         const struct rotor_frame *frame,
                                                         const struct rotor_demand *demand);

#endif
