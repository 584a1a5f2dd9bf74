#include "setpoint/external.h"

#include <string.h>

/* Far past any converter, and still a number in single precision. */
#define LARGEST_VALUE 1e15

static void gather_point(struct external_values *x, const struct experiment *exp)
{
	double of_kind[EXTERNAL_PARAMETER + 1] = { NAN, NAN, NAN, NAN, NAN };

	for (int k = 0; k < exp->io.external_count; k++)
		of_kind[exp->io.externals[k].kind] = isfinite(x->value[k]) ? x->value[k] : NAN;
	x->point = (struct set_point){ .p = of_kind[EXTERNAL_P],
		                       .q = of_kind[EXTERNAL_Q],
		                       .dc_voltage = of_kind[EXTERNAL_DC_VOLTAGE],
		                       .voltage = of_kind[EXTERNAL_VOLTAGE],
		                       .frequency = of_kind[EXTERNAL_FREQUENCY] };
}

void external_configure(struct external_values *x, const struct experiment *exp)
{
	x->run_at = external_find(&exp->io, EXTERNAL_RUN);
	for (int k = 0; k < exp->io.external_count; k++)
		x->range[k] = experiment_external_range(exp, k);
	gather_point(x, exp);
}

void external_take(struct external_values *x, const struct experiment *exp, const double *values)
{
	for (int k = 0; k < exp->io.external_count; k++)
		x->value[k] = isfinite(values[k])
		                      ? (float)MAX(MIN(values[k], LARGEST_VALUE), -LARGEST_VALUE)
		                      : NAN;
	gather_point(x, exp);
}

static bool blame(const struct external *external, double value, double limit, struct trip *trip)
{
	(void)trip_blame(trip, isnan(value) ? TRIP_NOT_FINITE : TRIP_LIMIT, CHANNEL_EXTRA, 0, value,
	                 isnan(value) ? NAN : limit);
	memcpy(trip->name, external->named.name, sizeof(trip->name) - 1);
	stpcpy(trip->unit, external_kinds[external->kind].unit);
	return true;
}

bool external_fails(const struct external_values *x, const struct experiment *exp,
                    struct trip *trip)
{
	for (int k = 0; k < exp->io.external_count; k++) {
		const struct range range = x->range[k];

		if (!(x->value[k] >= (float)range.low))
			return blame(&exp->io.externals[k], x->value[k], range.low, trip);
		if (x->value[k] > (float)range.high)
			return blame(&exp->io.externals[k], x->value[k], range.high, trip);
	}
	return false;
}
