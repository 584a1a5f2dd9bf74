#include <rotor/locus.h>

#include "internal.h"

/* major^2 + minor^2 = sum |V|^2 and major^2 - minor^2 = |sum V^2|. */
void rotor_locus_describe(int phases, const struct rotor_phasor *v, struct rotor_locus *locus)
{
	const struct rotor_phasor step = rotor_phasor_polar(1, 2 * ROTOR_PI / phases);
	struct rotor_phasor a = { 1, 0 }, squares = { 0 }, forth = { 0 }, back = { 0 },
	                    zero = { 0 };
	double energy = 0;

	for (int k = 0; k < phases; k++) {
		const struct rotor_phasor terms[] = {
			rotor_phasor_mul(v[k], v[k]),
			rotor_phasor_mul(v[k], a),
			rotor_phasor_mul(v[k], (struct rotor_phasor){ a.re, -a.im }),
			v[k],
		};
		struct rotor_phasor *sums[] = { &squares, &forth, &back, &zero };

		for (int j = 0; j < 4; j++) {
			sums[j]->re += terms[j].re;
			sums[j]->im += terms[j].im;
		}
		energy += rotor_phasor_norm(v[k]);
		a = rotor_phasor_mul(a, step);
	}

	const double difference = sqrt(rotor_phasor_norm(squares));

	locus->major = sqrt((energy + difference) / 2);
	locus->minor = sqrt(greater(energy - difference, 0) / 2);
	locus->positive = sqrt(rotor_phasor_norm(forth)) / phases;
	locus->negative = sqrt(rotor_phasor_norm(back)) / phases;
	locus->zero = sqrt(rotor_phasor_norm(zero)) / phases;
}
