#include "sim/bridge.h"

#define NO_BRIDGE 1e12 /* V: an experiment that only monitors has no diodes to conduct */

/*
 * Dead time takes its share of the period against the current. The error fades within the current's
 * ripple, where the two edges of a period see opposite signs; that is about Vdc / (16 L f).
 */
static double dead_share(const struct circuit *c, int k, double dc_voltage)
{
	const struct scenario *s = c->values;
	const double ripple = dc_voltage / (16 * s->inductance * s->bridge.frequency);
	const double current = circuit_current(c, k);

	return s->bridge.dead_time * s->bridge.frequency * current / MAX(fabs(current), ripple);
}

void bridge_poles(const struct circuit *c, const double *duty, double dc_voltage,
                  struct poles *poles)
{
	const double rails = isnan(dc_voltage) ? NO_BRIDGE : dc_voltage;

	for (int k = 0; k < c->phases; k++) {
		double low = 0, high = 1;

		if (duty) {
			low = duty[k];
			if (c->values->bridge.dead_time > 0 && low > 0 && low < 1 && dc_voltage > 0)
				low -= dead_share(c, k, dc_voltage);
			low = high = low > 0 ? MIN(low, 1) : 0;
		}
		poles->low[k] = (low - 0.5) * rails;
		poles->high[k] = (high - 0.5) * rails;
	}
}

bool bridge_is_nonlinear(const struct circuit *c, const double *duty)
{
	if (duty)
		return c->values->bridge.dead_time > 0;
	for (int k = 0; k < c->phases; k++)
		if (circuit_current(c, k) != 0)
			return true;
	return false;
}
