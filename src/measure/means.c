#include "measure/means.h"

#include <stdlib.h>
#include <string.h>

#define MOST_KEPT 200000 /* samples */

struct kept {
	double time, error2, target2, dc_voltage;
	double x[]; /* the voltages, then the currents */
};

struct trail {
	int phases;
	double rate, frequency;
	size_t size;
	int64_t capacity, count, next;
	double kept[];
};

/* Sums over a window, each term weighted by the time that its sample stands for. */
struct sums {
	double time, tapered, power, low, high, error2, target2, dc_voltage;
	double square[2 * ROTOR_MAX_PHASES];
	struct rotor_phasor phasor[MEANS_ORDERS + 1][2 * ROTOR_MAX_PHASES];
};

struct trail *trail_create(int phases, double rate, double frequency, int cycles)
{
	const int64_t capacity = (int64_t)fmin(1.5 * cycles * rate / frequency + 2, MOST_KEPT);
	const size_t size = sizeof(struct kept) + 2 * (size_t)phases * sizeof(double);
	struct trail *t = malloc(sizeof(*t) + (size_t)capacity * size);

	if (t)
		*t = (struct trail){ phases, rate, frequency, size, capacity };
	return t;
}

void trail_destroy(struct trail *t)
{
	free(t);
}

int64_t trail_capacity(const struct trail *t)
{
	return t->capacity;
}

/* The sample `age` before the latest. */
static struct kept *earlier(const struct trail *t, int64_t age)
{
	const int64_t at = t->next - 1 - age;

	return (struct kept *)((char *)t->kept +
	                       (size_t)(at < 0 ? at + t->capacity : at) * t->size);
}

int trail_cycles(const struct trail *t)
{
	const double cycles =
	        t->count ? (earlier(t, 0)->time - earlier(t, t->count - 1)->time + 1.4 / t->rate) *
	                           t->frequency
	                 : 0;

	return cycles > 0 ? (int)fmin(cycles, MOST_KEPT) : 0;
}

void trail_add(struct trail *t, const struct snapshot *s)
{
	t->next = t->next == t->capacity ? 1 : t->next + 1;
	t->count = MIN(t->count + 1, t->capacity);
	t->frequency = s->frequency;

	struct kept *now = earlier(t, 0);

	*now = (struct kept){ .time = s->time, .dc_voltage = s->dc_voltage };
	for (int k = 0; k < t->phases; k++) {
		const struct snapshot_phase *x = &s->phase[k];

		now->x[k] = x->v;
		now->x[t->phases + k] = x->i;
		now->error2 += (x->i - x->target) * (x->i - x->target);
		now->target2 += x->target * x->target;
	}
}

static void add_plain(struct sums *s, int n, const struct kept *x, double weight)
{
	const double power = rotor_dot(n, x->x, x->x + n);

	s->time += weight;
	s->power += weight * power;
	s->low = MIN(s->low, power);
	s->high = MAX(s->high, power);
	s->error2 += weight * x->error2;
	s->target2 += weight * x->target2;
	s->dc_voltage += weight * x->dc_voltage;
	for (int k = 0; k < 2 * n; k++)
		s->square[k] += weight * x->x[k] * x->x[k];
}

static void add_harmonics(struct sums *s, int n, int orders, const struct kept *x, double weight,
                          double angle)
{
	const struct rotor_phasor turn = rotor_phasor_polar(1, angle);
	struct rotor_phasor z = { weight, 0 };

	s->tapered += weight;
	for (int order = 1; order <= orders; order++) {
		z = rotor_phasor_mul(z, turn);
		for (int k = 0; k < 2 * n; k++) {
			s->phasor[order][k].re += x->x[k] * z.re;
			s->phasor[order][k].im += x->x[k] * z.im;
		}
	}
}

/*
 * The oldest sample counts only for its part within the window. Over several cycles the harmonics
 * are taken under a Hann window, which forgives a frequency that is a little off.
 */
static bool sum_up(const struct trail *t, int cycles, const struct means *m, struct sums *s)
{
	const double span = m->to - m->from, period = 1 / t->rate;
	const double gap = 1 / (ROTOR_MIN_CYCLE * m->frequency);
	double reached = m->to;

	for (int64_t age = 0; age < t->count && reached > m->from; age++) {
		const struct kept *x = earlier(t, age);
		const double step =
		        age + 1 < t->count ? x->time - earlier(t, age + 1)->time : period;
		const double weight = MIN(step > gap ? period : step, x->time - m->from);
		const double back = m->to - x->time;
		const double taper =
		        cycles > 1 ? 1 - cos(2 * M_PI * (back + period / 2) / span) : 1;

		add_plain(s, t->phases, x, weight);
		add_harmonics(s, t->phases, m->orders, x, weight * taper,
		              2 * M_PI * m->frequency * back);
		reached = x->time - step;
	}
	return reached < m->from + period / 2 && s->time > span / 2;
}

/* `first` is 0 for the voltages, and n for the currents. */
static void describe(const struct sums *s, int n, int orders, int first, struct wave_means *w)
{
	double harmonics[ROTOR_MAX_PHASES] = { 0 }, fundamental = 0, worst = 0;
	struct rotor_locus locus;

	rotor_locus_describe(n, s->phasor[1] + first, &locus);
	w->positive = 2 * locus.positive / s->tapered;
	w->negative = 2 * locus.negative / s->tapered;
	w->zero = 2 * locus.zero / s->tapered;
	for (int k = 0; k < n; k++) {
		w->rms[k] = sqrt(s->square[first + k] / s->time);
		fundamental = fmax(fundamental, rotor_phasor_norm(s->phasor[1][first + k]));
	}
	for (int order = 1; order <= orders; order++) {
		double largest = 0;

		for (int k = 0; k < n; k++) {
			const double norm = rotor_phasor_norm(s->phasor[order][first + k]);

			harmonics[k] += order > 1 ? norm : 0;
			worst = fmax(worst, harmonics[k]);
			largest = fmax(largest, norm);
		}
		w->spectrum[order] = sqrt(largest / fundamental);
	}
	w->distortion = sqrt(worst / fundamental);
}

static void swap_sequences(struct wave_means *w)
{
	const double positive = w->positive;

	w->positive = w->negative;
	w->negative = positive;
}

bool means_find(const struct trail *t, int cycles, int orders, struct means *m)
{
	const int n = t->phases;
	struct sums s;

	if (!t->count || !(t->frequency > 0) || t->rate < ROTOR_MIN_CYCLE * t->frequency)
		return false;
	*m = (struct means){ .to = earlier(t, 0)->time,
		             .frequency = t->frequency,
		             .orders = (int)fmin(orders, ceil(0.45 * t->rate / t->frequency) - 1) };
	m->from = m->to - cycles / m->frequency;
	memset(&s, 0,
	       offsetof(struct sums, phasor) + (size_t)(m->orders + 1) * sizeof(s.phasor[0]));
	s.low = INFINITY;
	s.high = -INFINITY;
	if (!sum_up(t, cycles, m, &s))
		return false;
	m->p = s.power / s.time;
	m->swing = (s.high - s.low) / 2;
	m->tracking = sqrt(s.error2 / s.target2);
	m->dc_voltage = s.dc_voltage / s.time;
	for (int k = 0; k < n; k++) {
		const struct rotor_phasor v = s.phasor[1][k], i = s.phasor[1][n + k];

		m->q += 2 * (v.im * i.re - v.re * i.im) / (s.tapered * s.tapered);
	}
	describe(&s, n, m->orders, 0, &m->v);
	describe(&s, n, m->orders, n, &m->i);
	if (m->v.positive < m->v.negative) {
		swap_sequences(&m->v);
		swap_sequences(&m->i);
	}
	return true;
}
