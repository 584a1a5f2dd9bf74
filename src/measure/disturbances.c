#include "measure/disturbances.h"

#include <stdlib.h>
#include <string.h>

#define HYSTERESIS 0.8
#define DWARFING 20
#define MEMORY 100 /* half cycles, over which the usual level follows a slow drift */

struct rule {
	double step;                  /* the change that counts, as a share of the level */
	double patience;              /* cycles, after which a new level is the usual one */
	const char *down, *up, *back; /* names; the last may be NULL */
};

/* A tenth is the customary threshold of a dip, and 150 cycles outlast a fault's clearing. */
static const struct rule voltage = { 0.1, 150, "dip", "swell", "recovery" },
                         current = { 0.2, 10, "current-fall", "current-rise" };

static double size_of(const struct disturbance *d)
{
	return fabs(d->extreme - d->before);
}

static int larger_first(const void *a, const void *b)
{
	return (size_of(a) < size_of(b)) - (size_of(a) > size_of(b));
}

static void conclude(struct watch *w)
{
	w->open = false;
	if (w->count < DISTURBANCES_MAX)
		w->found[w->count++] = w->now;
	else if (size_of(&w->now) > size_of(&w->found[w->count - 1]))
		w->found[w->count - 1] = w->now;
	qsort(w->found, (size_t)w->count, sizeof(w->found[0]), larger_first);
}

static void follow(struct watch *w, int n, const double *rms, double share)
{
	for (int k = 0; k < n; k++)
		w->usual[k] += share * (rms[k] - w->usual[k]);
}

static void watch(struct watch *w, const struct rule *rule, int n, const double *rms,
                  const struct means *cycle)
{
	const double middle = (cycle->from + cycle->to) / 2;
	double level = 0;
	int worst = 0;

	if (!isfinite(rotor_dot(n, rms, rms)))
		return;
	for (int k = 0; k < n; k++) {
		if (fabs(rms[k] - w->usual[k]) > fabs(rms[worst] - w->usual[worst]))
			worst = k;
		level = fmax(level, w->usual[k]);
		w->top = fmax(w->top, rms[k]);
	}

	/* On a dead line noise opens an event, which truly begins where something dwarfs that. */
	const bool goes_on =
	        w->open && fabs(rms[worst] - w->usual[worst]) < DWARFING * size_of(&w->now);
	const struct disturbance seen = { goes_on ? w->now.from : middle, middle, w->usual[worst],
		                          rms[worst], worst };

	/* Nothing is usual until two readings agree: a stream may open in a transient. */
	if (!w->begun) {
		w->begun = size_of(&seen) <= rule->step * level / 2;
		follow(w, n, rms, 1);
		memcpy(w->first, w->usual, sizeof(w->first));
		return;
	}
	if (size_of(&seen) <= rule->step * level * (w->open ? HYSTERESIS : 1)) {
		w->now.returned = true;
		if (w->open)
			conclude(w);
		follow(w, n, rms, 1.0 / MEMORY);
		return;
	}

	unsigned moved = goes_on ? w->now.phases : 0;

	for (int k = 0; k < n; k++)
		moved |= (unsigned)(fabs(rms[k] - w->usual[k]) > rule->step * level) << k;
	if (!w->open || size_of(&seen) > size_of(&w->now))
		w->now = seen;
	w->now.phases = moved;
	w->now.to = middle;
	w->open = true;
	if ((middle - w->now.from) * cycle->frequency > rule->patience) {
		conclude(w);
		follow(w, n, rms, 1);
	}
}

void disturbances_add(struct disturbances *d, int phases, const struct means *cycle)
{
	watch(&d->voltage, &voltage, phases, cycle->v.rms, cycle);
	watch(&d->current, &current, phases, cycle->i.rms, cycle);
}

/* Whether it goes over half of the way back to the level at which a live line began. */
static bool recovers(const struct watch *w, const struct rule *rule, const struct disturbance *d)
{
	const double first = w->first[d->phase];

	return rule->back && first > w->top / 2 &&
	       fabs(d->extreme - first) < fabs(d->before - first) / 2;
}

static json_t *event_of(const struct disturbance *d, const char *kind)
{
	json_t *phases = json_array();

	for (int k = 0; k < ROTOR_MAX_PHASES; k++)
		if (d->phases >> k & 1)
			json_array_append_new(phases, json_integer(k + 1));
	return json_pack("{ss si sf sf sb sf sf so}", "kind", kind, "phase", d->phase + 1, "from",
	                 d->from, "to", d->to, "returned", d->returned, "before", d->before,
	                 "extreme", d->extreme, "phases", phases);
}

/* What is small against the stream's highest level was noise on a dead line. */
static void append(json_t *list, struct watch *w, const struct rule *rule)
{
	json_t *recoveries = json_array();

	if (w->open)
		conclude(w);
	for (const struct disturbance *d = w->found; d < w->found + w->count; d++) {
		if (size_of(d) <= rule->step * w->top / 2)
			continue;
		if (recovers(w, rule, d))
			json_array_append_new(recoveries, event_of(d, rule->back));
		else
			json_array_append_new(
			        list, event_of(d, d->extreme < d->before ? rule->down : rule->up));
	}
	json_array_extend(list, recoveries);
	json_decref(recoveries);
}

json_t *disturbances_list(struct disturbances *d)
{
	json_t *list = json_array();

	append(list, &d->voltage, &voltage);
	append(list, &d->current, &current);
	return list;
}
