#include "record/opening.h"

#include "measure/sine_fit.h"

#define LEAST_CYCLES 0.5
#define SINE_ENOUGH 0.9 /* of the energy */

bool opening_fit(struct survey *s, struct recording *r, struct rotor_phasor *v, double *time)
{
	const int n = s->voltages.count;
	struct rotor_measurement m;
	struct sine_fit fit = { .count = n };
	struct error later;
	double now, cycles = 0;

	while (survey_read(s, r, &now, &m, &later) > 0) {
		*time = r->position == 1 ? now : *time;

		const double step = (now - *time) * s->frequency - cycles;

		if (!(cycles + step <= 1 && step * ROTOR_MIN_CYCLE <= 1))
			break;
		cycles += step;
		if (rotor_dot(n, m.v, m.v) < 1e60)
			sine_fit_add(&fit, m.v, rotor_phasor_polar(1, 2 * M_PI * cycles), step);
	}
	recording_rewind(r);
	return cycles >= LEAST_CYCLES && sine_fit_solve(&fit, v) > SINE_ENOUGH;
}
