#include "record/opening.h"

#define LEAST_CYCLES 0.5
#define SINE_ENOUGH 0.9 /* of the energy */

/* The normal equations of v = re cos(angle) - im sin(angle), each row weighted by its step. */
struct sums {
	double cc, ss, cs, energy;
	double vc[ROTOR_MAX_PHASES], vs[ROTOR_MAX_PHASES];
};

static void add(struct sums *sums, int phases, const double *v, double angle, double weight)
{
	const double c = cos(angle), s = -sin(angle);

	sums->cc += weight * c * c;
	sums->ss += weight * s * s;
	sums->cs += weight * c * s;
	for (int k = 0; k < phases; k++) {
		sums->vc[k] += weight * v[k] * c;
		sums->vs[k] += weight * v[k] * s;
		sums->energy += weight * v[k] * v[k];
	}
}

bool opening_fit(struct survey *s, struct recording *r, struct rotor_phasor *v, double *time)
{
	const int n = s->voltages.count;
	struct rotor_measurement m;
	struct sums sums = { 0 };
	struct error later;
	double now, cycles = 0, fitted = 0;

	while (survey_read(s, r, &now, &m, &later) > 0) {
		*time = r->position == 1 ? now : *time;

		const double step = (now - *time) * s->frequency - cycles;

		if (!(cycles + step <= 1 && step * ROTOR_MIN_CYCLE <= 1))
			break;
		cycles += step;
		if (rotor_dot(n, m.v, m.v) < 1e60)
			add(&sums, n, m.v, 2 * M_PI * cycles, step);
	}
	recording_rewind(r);

	const double determinant = sums.cc * sums.ss - sums.cs * sums.cs;

	if (cycles < LEAST_CYCLES || !(determinant > LEAST_CYCLES * LEAST_CYCLES / 8))
		return false;
	for (int k = 0; k < n; k++) {
		v[k].re = (sums.vc[k] * sums.ss - sums.vs[k] * sums.cs) / determinant;
		v[k].im = (sums.vs[k] * sums.cc - sums.vc[k] * sums.cs) / determinant;
		fitted += v[k].re * sums.vc[k] + v[k].im * sums.vs[k];
	}
	return fitted > SINE_ENOUGH * sums.energy;
}
