#include "startup/offsets.h"

#define QUENCH_CYCLES 0.5 /* cycles that the diodes may take to end the current */

static void begin_cycle(struct offsets *o, int64_t count)
{
	o->sum = (struct rotor_measurement){ 0 };
	o->count = count;
}

void offsets_learn(struct offsets *o, const struct experiment *exp,
                   const struct rotor_measurement *m, const struct rotor_tracker *tracker)
{
	if (++o->count <= 0)
		return;
	for (int k = 0; k < exp->grid.phases; k++) {
		o->sum.v[k] += m->v[k] - tracker->smooth[k];
		o->sum.i[k] += m->i[k];
	}
	if ((double)o->count + 0.5 < experiment_cycle(exp))
		return;
	for (int k = 0; k < exp->grid.phases; k++) {
		o->zero.v[k] = o->sum.v[k] / (double)o->count;
		o->zero.i[k] = o->sum.i[k] / (double)o->count;
	}
	begin_cycle(o, 0);
}

void offsets_interrupt(struct offsets *o, const struct experiment *exp)
{
	begin_cycle(o, -llround(QUENCH_CYCLES * experiment_cycle(exp)));
}

bool offsets_doubt_voltage(const struct offsets *o, const struct experiment *exp)
{
	for (int k = 0; k < exp->grid.phases; k++)
		if (fabs(o->zero.v[k]) > exp->protection.offset * experiment_peak(exp))
			return true;
	return false;
}

bool offsets_check(const struct offsets *o, const struct evidence *e, bool dead_bus,
                   struct trip *trip)
{
	const double most = e->exp->protection.offset;

	for (int k = 0; k < e->exp->grid.phases; k++) {
		if (fabs(o->zero.i[k]) > most * e->scale)
			return trip_blame(trip, TRIP_OFFSET, CHANNEL_CURRENT, k, o->zero.i[k],
			                  most * e->scale);
		if (!dead_bus && fabs(o->zero.v[k]) > most * e->peak)
			return trip_blame(trip, TRIP_OFFSET, CHANNEL_VOLTAGE, k, o->zero.v[k],
			                  most * e->peak);
	}
	return false;
}
