#include "measure/merit.h"

#include <stdlib.h>
#include <string.h>

#include "util/common.h"
#include "util/json.h"

#define SETTLED 0.02           /* of the set-point's apparent power */
#define MOST_HALF_CYCLE 100000 /* samples */

const struct figure merit_catalogue[] = {
	{ "tracking_error_pct", "current tracking error", "%" },
	{ "p", "active power", "W" },
	{ "p_error_pct", "active power error", "%" },
	{ "ripple_pct", "power ripple", "%" },
	{ "v1", "positive-sequence voltage", "V" },
	{ "v2", "negative-sequence voltage", "V" },
	{ "i2", "negative-sequence current", "A" },
	{ "neutral_current", "neutral current", "A" },
	{ "q", "reactive power", "var" },
	{ "q_error_pct", "reactive power error", "%" },
	{ "distortion_pct", "current distortion", "%" },
	{ "voltage_distortion_pct", "voltage distortion", "%" },
	{ "unbalance_pct", "voltage unbalance", "%" },
	{ "current_rms", "largest rms current", "A" },
	{ "dc_voltage", "DC voltage", "V" },
	{ "settle_ms", "settling after the last set-point", "ms" },
	{ "peak_current", "peak current", "A" },
	{ "true_peak_current", "true peak current", "A" },
	{ "residual_pct", "ps residual", "%" },
	{ "clarke_pct", "Clarke's zero component", "%" },
	{ "locked_pct", "samples locked", "%" },
	{ NULL },
};

struct merit {
	int phases;
	bool currents, control;
	double rate;
	int cycles;    /* that its means take */
	bool or_fewer; /* where the stream is shorter */
	struct rotor_frame clarke;
	struct trail *trail;

	/* Over the whole stream. */
	int64_t samples, locked;
	double signal2, residual2, outside2, peak;

	/* While running: the set-point's last change, and the power in the last half cycle. */
	double time, p_set, q_set, changed, unsettled, half_sum;
	bool holds_link;
	int64_t running, half_cycle;
	double power[];
};

struct merit *merit_create(const struct columns *columns, double rate, double frequency)
{
	return merit_create_for(columns, rate, frequency, 0);
}

struct merit *merit_create_for(const struct columns *columns, double rate, double frequency,
                               int cycles)
{
	const int64_t half_cycle = MIN(MAX(llround(rate / frequency / 2), 1), MOST_HALF_CYCLE);
	struct merit *m = calloc(1, sizeof(*m) + (size_t)half_cycle * sizeof(m->power[0]));

	if (!m)
		return NULL;
	m->phases = columns->phases;
	m->currents = columns->groups & COLUMNS_CURRENTS;
	m->control = columns->groups & COLUMNS_CONTROL;
	m->rate = rate;
	m->changed = NAN;
	m->half_cycle = half_cycle;
	m->clarke = columns->clarke;
	m->or_fewer = cycles > 0;
	m->cycles = cycles ? cycles : MEANS_CYCLES;
	m->trail = trail_create(m->phases, rate, frequency, m->cycles);
	if (m->trail)
		return m;
	free(m);
	return NULL;
}

void merit_destroy(struct merit *m)
{
	if (m)
		trail_destroy(m->trail);
	free(m);
}

static void follow_set_point(struct merit *m, const struct snapshot *s)
{
	double *oldest = &m->power[m->running++ % m->half_cycle], power = 0;

	for (int k = 0; k < m->phases; k++)
		power += s->phase[k].v * s->phase[k].i;
	m->half_sum += power - *oldest;
	*oldest = power;
	/* A stream that opens on a running converter has not seen its set-point change. */
	if (m->samples > 1 && (s->p_set != m->p_set || s->q_set != m->q_set))
		m->changed = m->unsettled = s->time;
	m->time = s->time;
	m->p_set = s->p_set;
	m->q_set = s->q_set;
	m->holds_link = s->dc_set > 0;

	const double miss = m->half_sum / (double)m->half_cycle - m->p_set;

	if (miss * miss > SETTLED * SETTLED * (m->p_set * m->p_set + m->q_set * m->q_set))
		m->unsettled = s->time + 1 / m->rate;
}

void merit_add(struct merit *m, const struct snapshot *s)
{
	double v[ROTOR_MAX_PHASES] = { 0 };

	for (int k = 0; k < m->phases; k++) {
		v[k] = s->phase[k].v;
		m->peak = fabs(s->phase[k].i) > m->peak ? fabs(s->phase[k].i) : m->peak;
	}
	m->samples++;
	if (s->locked) {
		m->locked++;
		m->signal2 += rotor_dot(m->phases, v, v);
		m->residual2 += s->residual * s->residual;
		m->outside2 += rotor_frame_distance2(&m->clarke, v);
	}
	if (m->control && (s->state != STATE_RUNNING || s->stopping))
		return;
	trail_add(m->trail, s);
	if (m->control)
		follow_set_point(m, s);
}

bool merit_means(const struct merit *m, struct means *out)
{
	const int cycles = m->or_fewer ? MIN(m->cycles, trail_cycles(m->trail)) : m->cycles;

	return cycles && means_find(m->trail, cycles, MEANS_ORDERS, out);
}

const struct figure *merit_find(const char *name)
{
	for (const struct figure *f = merit_catalogue; f->name; f++)
		if (!strcmp(f->name, name))
			return f;
	return NULL;
}

void merit_put(json_t *figures, const char *name, double value)
{
	const struct figure *f = merit_find(name);

	if (isfinite(value))
		json_array_append_new(figures,
		                      json_pack("{ss ss sf ss}", "name", name, "label", f->label,
		                                "value", value, "unit", f->unit));
}

/* A recording of another program's has no set-point, so its ripple is against its own power. */
static void add_power(json_t *figures, const struct merit *m, const struct means *x)
{
	const double apparent = m->control ? hypot(m->p_set, m->q_set) : hypot(x->p, x->q);
	const double asked = m->control ? apparent : NAN;

	merit_put(figures, "tracking_error_pct", m->control ? 100 * x->tracking : NAN);
	merit_put(figures, "p", x->p);
	merit_put(figures, "p_error_pct", 100 * fabs(x->p - m->p_set) / asked);
	merit_put(figures, "ripple_pct", 100 * x->swing / apparent);
	merit_put(figures, "q", x->q);
	merit_put(figures, "q_error_pct", 100 * fabs(x->q - m->q_set) / asked);
}

static void add_currents(json_t *figures, const struct merit *m, const struct means *x)
{
	double rms = 0;

	for (int k = 0; k < m->phases; k++)
		rms = fmax(rms, x->i.rms[k]);
	merit_put(figures, "i2", x->i.negative);
	merit_put(figures, "neutral_current", m->phases * x->i.zero);
	merit_put(figures, "current_rms", rms);
	if (m->holds_link)
		merit_put(figures, "dc_voltage", x->dc_voltage);
	/* A DC link or a droop moves the set-point all the time. */
	if (m->unsettled <= m->time && m->changed < m->time)
		merit_put(figures, "settle_ms", 1e3 * (m->unsettled - m->changed));
}

/* These need no units, so any recording has them. */
static void add_quality(json_t *figures, const struct merit *m, const struct means *x)
{
	if (m->control ? m->p_set != 0 || m->q_set != 0 : m->currents)
		merit_put(figures, "distortion_pct", 100 * x->i.distortion);
	merit_put(figures, "voltage_distortion_pct", 100 * x->v.distortion);
	merit_put(figures, "unbalance_pct", 100 * x->v.negative / x->v.positive);
}

json_t *merit_figures(const struct merit *m)
{
	json_t *figures = json_array();
	struct means means;

	if (merit_means(m, &means)) {
		if (m->currents)
			add_power(figures, m, &means);
		merit_put(figures, "v1", means.v.positive);
		merit_put(figures, "v2", means.v.negative);
		if (m->currents)
			add_currents(figures, m, &means);
		add_quality(figures, m, &means);
	}
	if (m->peak > 0)
		merit_put(figures, "peak_current", m->peak);
	merit_put(figures, "residual_pct", 100 * sqrt(m->residual2 / m->signal2));
	merit_put(figures, "clarke_pct", 100 * sqrt(m->outside2 / m->signal2));
	if (m->phases > 3 && m->signal2 > 0)
		json_object_set_new(json_array_get(figures, json_array_size(figures) - 1), "label",
		                    json_string("outside Clarke's plane"));
	merit_put(figures, "locked_pct", 100 * (double)m->locked / (double)m->samples);
	return figures;
}

void merit_print(const json_t *figures, FILE *out)
{
	const json_t *figure;
	size_t k;

	json_array_foreach (figures, k, figure) {
		const double value = json_number_at(figure, "value");

		if (json_at(figure, "stage"))
			continue;
		fprintf(out, "  %-34s %10.*f %s\n", json_string_at(figure, "label"),
		        fabs(value) < 10 ? 3 : 1, value, json_string_at(figure, "unit"));
	}
}

json_t *merit_by_name(const json_t *figures)
{
	json_t *object = json_object();
	const json_t *figure;
	size_t k;

	json_array_foreach (figures, k, figure)
		json_object_set(object, json_string_at(figure, "name"), json_at(figure, "value"));
	return object;
}
