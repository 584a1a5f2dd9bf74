#include "control/merit.h"

#include <stdlib.h>

#include "util/common.h"
#include "util/json.h"

#define TAIL_CYCLES 5
#define SETTLED 0.02 /* of the set-point's apparent power */
#define HIGHEST_ORDER 40
#define MOST_KEPT 200000 /* samples */

struct kept {
	double time, power, error2, target2, dc_voltage;
	double v[ROTOR_MAX_PHASES], i[ROTOR_MAX_PHASES];
};

struct merit {
	int phases;
	double rate;
	struct rotor_frame clarke;

	/* Over the whole stream. */
	int64_t samples, locked;
	double signal2, residual2, outside2, peak;

	/* While running: the latest samples, and the set-point's last change. */
	struct kept *tail;
	int64_t capacity, kept, half_cycle;
	double half_sum, frequency, p_set, q_set, changed, unsettled;
};

struct merit *merit_create(int phases, double rate, double frequency)
{
	struct merit *m = calloc(1, sizeof(*m));

	if (!m)
		return NULL;
	m->phases = phases;
	m->rate = rate;
	m->capacity = (int64_t)fmin(1.5 * TAIL_CYCLES * rate / frequency + 2, MOST_KEPT);
	m->half_cycle = MIN(MAX(llround(rate / frequency / 2), 1), m->capacity - 1);
	m->tail = calloc((size_t)m->capacity, sizeof(*m->tail));
	rotor_frame_clarke(&m->clarke, phases);
	if (m->tail)
		return m;
	free(m);
	return NULL;
}

void merit_destroy(struct merit *m)
{
	if (m)
		free(m->tail);
	free(m);
}

/* The sample `age` before the latest. */
static const struct kept *earlier(const struct merit *m, int64_t age)
{
	return &m->tail[(m->kept - 1 - age) % m->capacity];
}

static void keep(struct merit *m, const struct snapshot *s)
{
	struct kept *now = &m->tail[m->kept++ % m->capacity];

	now->time = s->time;
	now->dc_voltage = s->dc_set > 0 ? s->dc_voltage : NAN;
	now->power = now->error2 = now->target2 = 0;
	for (int k = 0; k < m->phases; k++) {
		const struct snapshot_phase *x = &s->phase[k];

		now->v[k] = x->v;
		now->i[k] = x->i;
		now->power += x->v * x->i;
		now->error2 += (x->i - x->target) * (x->i - x->target);
		now->target2 += x->target * x->target;
	}
	m->half_sum +=
	        now->power - (m->kept > m->half_cycle ? earlier(m, m->half_cycle)->power : 0);
	m->frequency = s->frequency;
	if (s->p_set != m->p_set || s->q_set != m->q_set)
		m->changed = m->unsettled = s->time;
	m->p_set = s->p_set;
	m->q_set = s->q_set;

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
	if (s->state == STATE_RUNNING && !s->stopping)
		keep(m, s);
}

/* Peak phasors at one frequency, under a Hann window, which forgives a cycle of no whole length. */
static void analyse(const struct merit *m, int64_t length, double frequency, struct rotor_phasor *v,
                    struct rotor_phasor *i)
{
	for (int k = 0; k < m->phases; k++)
		v[k] = i[k] = (struct rotor_phasor){ 0, 0 };
	for (int64_t age = 0; age < length; age++) {
		const struct kept *x = earlier(m, age);
		const double window = 1 - cos(2 * M_PI * ((double)age + 0.5) / (double)length);
		const struct rotor_phasor z =
		        rotor_phasor_polar(2 * window / (double)length,
		                           2 * M_PI * frequency * (earlier(m, 0)->time - x->time));

		for (int k = 0; k < m->phases; k++) {
			v[k].re += x->v[k] * z.re;
			v[k].im += x->v[k] * z.im;
			i[k].re += x->i[k] * z.re;
			i[k].im += x->i[k] * z.im;
		}
	}
}

void merit_put(json_t *figures, const char *name, const char *label, double value, const char *unit)
{
	if (isfinite(value))
		json_array_append_new(figures, json_pack("{ss ss sf ss}", "name", name, "label",
		                                         label, "value", value, "unit", unit));
}

/* Whichever sequence of the voltage is the weaker counts as negative. */
static void add_sequences(json_t *figures, int n, const struct rotor_phasor *v,
                          const struct rotor_phasor *i)
{
	struct rotor_locus voltage, current;

	rotor_locus_describe(n, v, &voltage);
	rotor_locus_describe(n, i, &current);

	const bool forth = voltage.positive >= voltage.negative;

	merit_put(figures, "v1", "positive-sequence voltage",
	          fmax(voltage.positive, voltage.negative), "V");
	merit_put(figures, "v2", "negative-sequence voltage",
	          fmin(voltage.positive, voltage.negative), "V");
	merit_put(figures, "i2", "negative-sequence current",
	          forth ? current.negative : current.positive, "A");
	merit_put(figures, "neutral_current", "neutral current", n * current.zero, "A");
}

static void add_spectrum(json_t *figures, const struct merit *m, int64_t length)
{
	struct rotor_phasor v[ROTOR_MAX_PHASES], i[ROTOR_MAX_PHASES];
	double harmonics[ROTOR_MAX_PHASES] = { 0 }, reactive = 0, fundamental = 0, worst = 0;
	const double apparent = hypot(m->p_set, m->q_set);

	analyse(m, length, m->frequency, v, i);
	add_sequences(figures, m->phases, v, i);
	for (int k = 0; k < m->phases; k++) {
		reactive += (v[k].im * i[k].re - v[k].re * i[k].im) / 2;
		fundamental = fmax(fundamental, rotor_phasor_norm(i[k]));
	}
	for (int order = 2; order <= HIGHEST_ORDER && order * m->frequency < 0.45 * m->rate;
	     order++) {
		analyse(m, length, order * m->frequency, v, i);
		for (int k = 0; k < m->phases; k++) {
			harmonics[k] += rotor_phasor_norm(i[k]);
			worst = fmax(worst, harmonics[k]);
		}
	}
	merit_put(figures, "q", "reactive power", reactive, "var");
	merit_put(figures, "q_error_pct", "reactive power error",
	          100 * fabs(reactive - m->q_set) / apparent, "%");
	if (apparent > 0)
		merit_put(figures, "distortion_pct", "current distortion",
		          100 * sqrt(worst / fundamental), "%");
}

static void add_steady_state(json_t *figures, const struct merit *m)
{
	const int64_t length = llround(TAIL_CYCLES * m->rate / m->frequency);
	const double apparent = hypot(m->p_set, m->q_set);
	double sum = 0, low = INFINITY, high = -INFINITY, error2 = 0, target2 = 0, dc_voltage = 0;

	if (length < 1 || length > MIN(m->kept, m->capacity))
		return;
	for (int64_t age = 0; age < length; age++) {
		const struct kept *x = earlier(m, age);

		sum += x->power;
		low = fmin(low, x->power);
		high = fmax(high, x->power);
		error2 += x->error2;
		target2 += x->target2;
		dc_voltage += x->dc_voltage;
	}
	sum /= (double)length;
	merit_put(figures, "tracking_error_pct", "current tracking error",
	          100 * sqrt(error2 / target2), "%");
	merit_put(figures, "p", "active power", sum, "W");
	merit_put(figures, "p_error_pct", "active power error",
	          100 * fabs(sum - m->p_set) / apparent, "%");
	merit_put(figures, "ripple_pct", "power ripple", 50 * (high - low) / apparent, "%");
	add_spectrum(figures, m, length);
	merit_put(figures, "dc_voltage", "DC voltage", dc_voltage / (double)length, "V");
	/* A DC link or a droop moves the set-point all the time. */
	if (m->unsettled <= earlier(m, 0)->time && m->changed < earlier(m, 0)->time)
		merit_put(figures, "settle_ms", "settling after the last set-point",
		          1e3 * (m->unsettled - m->changed), "ms");
}

json_t *merit_figures(const struct merit *m)
{
	json_t *figures = json_array();

	if (m->kept)
		add_steady_state(figures, m);
	if (m->peak > 0)
		merit_put(figures, "peak_current", "peak current", m->peak, "A");
	merit_put(figures, "residual_pct", "ps residual", 100 * sqrt(m->residual2 / m->signal2),
	          "%");
	merit_put(figures, "clarke_pct",
	          m->phases == 3 ? "Clarke's zero component" : "outside Clarke's plane",
	          100 * sqrt(m->outside2 / m->signal2), "%");
	merit_put(figures, "locked_pct", "samples locked",
	          100 * (double)m->locked / (double)m->samples, "%");
	return figures;
}

void merit_print(const json_t *figures, FILE *out)
{
	const json_t *figure;
	size_t k;

	json_array_foreach (figures, k, figure) {
		const double value = json_number_at(figure, "value");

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
