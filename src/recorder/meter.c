#include "recorder/meter.h"

#include <stdlib.h>

#include "measure/means.h"
#include "sample/columns.h"
#include "util/json.h"

struct meter {
	struct history *history;
	struct trail *trail;
	int phases;
	unsigned groups;
	uint64_t cycle, index;
	json_t *reading;
};

struct meter *meter_create(const struct experiment *exp, struct history *history, struct error *err)
{
	struct meter *m = malloc(sizeof(*m));
	struct trail *trail =
	        trail_create(exp->grid.phases, exp->sample_rate, exp->grid.frequency, MEANS_CYCLES);

	if (m && trail) {
		*m = (struct meter){ history,
			             trail,
			             exp->grid.phases,
			             columns_of(exp),
			             (uint64_t)experiment_cycle(exp),
			             .reading = json_null() };
		return m;
	}
	free(m);
	trail_destroy(trail);
	error_set(err, EXIT_FAILURE, "out of memory");
	return NULL;
}

void meter_destroy(struct meter *m)
{
	if (!m)
		return;
	trail_destroy(m->trail);
	json_decref(m->reading);
	free(m);
}

/* The currents of a converter that is off are noise, which has no distortion or unbalance. */
static json_t *describe(const struct meter *m, const struct means *x, bool running)
{
	const bool currents = m->groups & COLUMNS_CURRENTS, control = m->groups & COLUMNS_CONTROL;
	const double percent = currents && (running || !control) ? 100 : NAN;

	return json_pack(
	        "{si so so so so so so so so so}", "cycles", MEANS_CYCLES, "p",
	        json_measure(currents ? x->p : NAN), "q", json_measure(currents ? x->q : NAN),
	        "voltage_rms", json_measures(x->v.rms, m->phases), "current_rms",
	        json_measures(x->i.rms, currents ? m->phases : 0), "voltage_distortion_pct",
	        json_measure(100 * x->v.distortion), "current_distortion_pct",
	        json_measure(percent * x->i.distortion), "voltage_unbalance_pct",
	        json_measure(100 * x->v.negative / x->v.positive), "current_unbalance_pct",
	        json_measure(percent * x->i.negative / x->i.positive), "vdc",
	        json_measure(control ? x->dc_voltage : NAN));
}

json_t *meter_read(struct meter *m)
{
	const uint64_t end = history_end(m->history), most = (uint64_t)trail_capacity(m->trail);
	struct snapshot snapshot = { 0 };
	struct means means;

	if (end - m->index > m->cycle) {
		m->index = end - MIN(end - m->index, most);
		while (m->index < end && history_read(m->history, &m->index, 1, &snapshot))
			trail_add(m->trail, &snapshot);
		json_decref(m->reading);
		m->reading = means_find(m->trail, MEANS_CYCLES, MEANS_ORDERS, &means)
		                     ? describe(m, &means, snapshot.state == STATE_RUNNING)
		                     : json_null();
	}
	return json_incref(m->reading);
}
