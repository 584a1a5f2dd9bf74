#include <rotor/admittance.h>

#include "internal.h"

#define R_OVER_X 0.55 /* so a fault's direct current is gone within a cycle */

/* RC. A step of current leaves C a charge, which drives about 0.5 / this of it as direct current.
 */
#define BLOCKING_CYCLES 15

int rotor_admittance_init(struct rotor_admittance *y, const struct rotor_admittance_params *p)
{
	const double step = 2 * ROTOR_PI * p->frequency * p->period,
	             resistance = R_OVER_X * p->reactance;

	if (!(step > 0 && step < 1 && p->reactance > 0 && p->conductance >= 0))
		return -1;
	y->decay = exp(-R_OVER_X * step);
	y->gain = -expm1(-R_OVER_X * step) / resistance;
	y->charge = resistance * p->frequency * p->period / BLOCKING_CYCLES;
	y->conductance = p->conductance;

	/* With b = 1 / z:  vc = i charge / (1 - b),  and  x = i (1 - decay b) / gain + b vc */
	const struct rotor_phasor b = rotor_phasor_polar(1, -step);
	const struct rotor_phasor charged = rotor_phasor_div(
	        (struct rotor_phasor){ y->charge, 0 }, (struct rotor_phasor){ 1 - b.re, -b.im });
	struct rotor_phasor impedance = rotor_phasor_mul(b, charged);

	impedance.re += (1 - y->decay * b.re) / y->gain;
	impedance.im -= y->decay * b.im / y->gain;
	y->branch = rotor_phasor_div((struct rotor_phasor){ 1, 0 }, impedance);
	y->capacitor = rotor_phasor_mul(y->branch, charged);
	return 0;
}
