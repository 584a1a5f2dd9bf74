#include <rotor/modulator.h>

#include "internal.h"

bool rotor_modulate(int phases, const double *voltage, double dc_voltage, bool inject, double *duty)
{
	const double scale = dc_voltage > 0 ? 1 / dc_voltage : 0;
	double low = voltage[0], high = voltage[0];
	bool clamped = scale == 0;

	for (int k = 1; k < phases; k++) {
		low = lesser(low, voltage[k]);
		high = greater(high, voltage[k]);
	}

	const double centre = inject ? (low + high) / 2 : 0;

	for (int k = 0; k < phases; k++) {
		const double wanted = 0.5 + (voltage[k] - centre) * scale;

		duty[k] = wanted == wanted ? clamp(wanted, 0, 1) : 0.5;
		clamped |= duty[k] != wanted;
	}
	return clamped;
}
