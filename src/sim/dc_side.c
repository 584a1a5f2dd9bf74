#include "sim/dc_side.h"

#define FULL_POWER 0.5 /* of the grid's peak: below that, the source's current stays as it is */

double dc_side_step(const struct circuit *c, const struct poles *poles, const double *before,
                    double voltage, double power, double seconds)
{
	const struct scenario *s = c->values;
	double current = power / fmax(voltage, fmax(FULL_POWER * M_SQRT2 * s->voltage, 1));

	/* A pole that does not switch is on the rail that opposes its current. */
	for (int k = 0; k < c->phases; k++) {
		const double mean = (before[k] + circuit_current(c, k)) / 2;
		const bool switches = poles->low[k] == poles->high[k] && voltage > 0;

		current += switches ? -mean * poles->low[k] / voltage : fabs(mean) / 2;
	}
	return fmax(voltage + current * seconds / s->dc.capacitance, 0) /
	       (1 + seconds / (s->dc.resistance * s->dc.capacitance));
}
