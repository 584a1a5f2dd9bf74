#include "measure/overview.h"

#include <stdlib.h>

#include "measure/disturbances.h"
#include "util/envelope.h"
#include "util/text.h"

enum { AT_TIME, AT_P, AT_Q, AT_PHASES };

struct overview {
	int phases;
	bool currents;
	double half_cycle, due;
	struct trail *trail;
	struct envelope *envelope;
	struct disturbances disturbances;
};

struct overview *overview_create(const struct columns *columns, double rate, double frequency,
                                 int bins)
{
	struct overview *o = malloc(sizeof(*o));

	if (!o)
		return NULL;
	*o = (struct overview){ .phases = columns->phases,
		                .currents = columns->groups & COLUMNS_CURRENTS,
		                .half_cycle = 0.5 / frequency,
		                .due = -INFINITY,
		                .trail = trail_create(columns->phases, rate, frequency, 2),
		                .envelope =
		                        envelope_create(AT_PHASES + 2 * columns->phases, bins) };
	if (o->trail && o->envelope)
		return o;
	overview_destroy(o);
	return NULL;
}

void overview_destroy(struct overview *o)
{
	if (!o)
		return;
	trail_destroy(o->trail);
	envelope_destroy(o->envelope);
	free(o);
}

void overview_add(struct overview *o, const struct snapshot *s)
{
	double row[AT_PHASES + 2 * ROTOR_MAX_PHASES];
	struct means m;

	trail_add(o->trail, s);
	if (s->time < o->due)
		return;
	o->due = (s->time < o->due + o->half_cycle ? o->due : s->time) + o->half_cycle;
	if (!means_find(o->trail, 1, 1, &m))
		return;
	row[AT_TIME] = m.to; /* so that no mean moves before its cause */
	row[AT_P] = m.p;
	row[AT_Q] = m.q;
	for (int k = 0; k < o->phases; k++) {
		row[AT_PHASES + k] = m.v.rms[k];
		row[AT_PHASES + o->phases + k] = m.i.rms[k];
	}
	envelope_add(o->envelope, row);
	disturbances_add(&o->disturbances, o->phases, &m);
}

json_t *overview_columns(const struct overview *o)
{
	json_t *all = json_pack("{so}", "t", envelope_json(o->envelope, AT_TIME, ENVELOPE_SAMPLED));
	char name[16];

	for (int k = 0; k < (o->currents ? 2 : 1) * o->phases; k++)
		json_object_set_new(all,
		                    text_format(name, sizeof(name), "%c%d",
		                                k < o->phases ? 'v' : 'i', k % o->phases + 1),
		                    envelope_json(o->envelope, AT_PHASES + k, ENVELOPE_EXTREMES));
	if (o->currents) {
		json_object_set_new(all, "P", envelope_json(o->envelope, AT_P, ENVELOPE_EXTREMES));
		json_object_set_new(all, "Q", envelope_json(o->envelope, AT_Q, ENVELOPE_EXTREMES));
	}
	return all;
}

json_t *overview_events(struct overview *o)
{
	return disturbances_list(&o->disturbances);
}
