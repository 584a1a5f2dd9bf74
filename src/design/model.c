#include "design/model.h"

#include <stddef.h>

#include "design/matrix.h"

#define MOST_STATES 4
#define LOAD_REACTANCE 1e-3 /* pu: a cable's, which keeps its current a state */

static struct impedance beyond_filter(const struct bench *b, struct variant variant)
{
	if (variant.load > 0)
		return (struct impedance){ LOAD_REACTANCE * b->base / (2 * M_PI * b->frequency),
			                   b->base / variant.load };
	return bench_grid(b->base / variant.scr, b->frequency);
}

/*
 * The sensors' lag is the same for both readings, so it may as well stand before the bridge.
 * States: i1, vc, i2, and the lagging voltage; then the command.
 */
static struct matrix describe(const struct bench *b, struct variant variant)
{
	const struct impedance grid = beyond_filter(b, variant);
	const double l1 = b->plant.inductance * variant.inductance, rd = b->filter.damping;
	const double l2 = b->filter.inductance + grid.inductance, c = b->filter.capacitance;
	const double corner = 2 * M_PI * b->sensor_bandwidth;

	if (l2 == 0)
		return (struct matrix){ corner > 0 ? 3 : 2,
			                { { -b->plant.resistance / l1, 1 / l1 },
			                  { 0, -corner, corner } } };
	return (struct matrix){ corner > 0 ? 5 : 4,
		                { { -(b->plant.resistance + rd) / l1, -1 / l1, rd / l1, 1 / l1 },
		                  { 1 / c, 0, -1 / c },
		                  { rd / l2, 1 / l2, -(rd + grid.resistance) / l2 },
		                  { 0, 0, 0, -corner, corner } } };
}

/* Faddeev and LeVerrier's recursion gives det(x - A) and adj(x - A) B, here for x = z - 1. */
void model_plant(struct plant_model *m, const struct bench *bench, struct variant variant,
                 double radius)
{
	const struct matrix rates = describe(bench, variant);
	struct matrix change = matrix_change(&rates, bench->plant.period);
	const int n = --change.size;
	double a[MOST_STATES + 1] = { 1 }, bi[MOST_STATES + 1] = { 0 }, bv[MOST_STATES + 1] = { 0 };
	struct matrix adjugate = { n };

	for (int k = 1; k <= n; k++) {
		double x[MOST_STATES] = { 0 };

		for (int r = 0; r < n; r++) {
			adjugate.x[r][r] += a[k - 1];
			for (int c = 0; c < n; c++)
				x[r] += adjugate.x[r][c] * change.x[c][n];
		}
		bi[k] = x[0];
		bv[k] = n < 3 ? 0 : x[1] + bench->filter.damping * (x[0] - x[2]);
		adjugate = matrix_product(&change, &adjugate);
		for (int r = 0; r < n; r++)
			a[k] -= adjugate.x[r][r] / k;
	}
	polynomial_from(&m->a, radius, 1, n, a);
	polynomial_from(&m->bi, radius, 1, n, bi);
	polynomial_from(&m->bv, radius, 1, n, bv);
	m->undelayed = m->bi;
	polynomial_shift(&m->a, radius, bench->plant.delay, 0);
	polynomial_shift(&m->bi, radius, 0, bench->plant.delay);
	polynomial_shift(&m->bv, radius, 0, bench->plant.delay);
}

struct fraction {
	struct polynomial over, under;
};

static void constant(struct fraction *f, double value)
{
	f->over.degree = f->under.degree = 0;
	f->over.c[0] = value;
	f->under.c[0] = 1;
}

/* Adds a term of order n, given by its coefficients in z. */
static void add_term(struct fraction *f, double radius, int n, const double *over,
                     const double *under)
{
	struct fraction term;

	polynomial_from(&term.over, radius, 0, n, over);
	polynomial_from(&term.under, radius, 0, n, under);
	polynomial_multiply(&term.over, &term.over, &f->under);
	polynomial_multiply(&f->over, &f->over, &term.under);
	polynomial_add(&f->over, 1, &term.over);
	polynomial_multiply(&f->under, &f->under, &term.under);
}

/* Adds Re(residue / (z - pole)), times z if it acts in the sample that feeds it. */
static void add_resonance(struct fraction *f, double radius, struct rotor_phasor residue,
                          struct rotor_phasor pole, bool at_once)
{
	const double over[] = { 0, residue.re, -(residue.re * pole.re + residue.im * pole.im), 0 };

	add_term(f, radius, 2, over + at_once,
	         (const double[]){ 1, -2 * pole.re, rotor_phasor_norm(pole) });
}

static int model_regulator(struct fraction *f, const struct rotor_current_params *p, double omega,
                           double radius)
{
	struct rotor_pr pr;

	if (rotor_pr_init(&pr, &p->pr, omega))
		return -1;
	constant(f, pr.direct);
	for (int h = 0; p->pr.ki > 0 && h < pr.count; h++)
		add_resonance(f, radius, pr.residue[h], pr.pole[h], true);
	if (p->integral > 0)
		add_term(f, radius, 1, (const double[]){ p->integral * p->pr.plant.period, 0 },
		         (const double[]){ 1, -1 });
	return 0;
}

/* From the voltage to its fundamental as it is and as it is fed forward, over one denominator. */
struct tracker_model {
	struct polynomial fundamental, fed, error, under;
	double gain;
};

static int model_tracker(struct tracker_model *m, const struct rotor_current_params *p,
                         double omega, enum detail detail, double radius)
{
	const double period = p->pr.plant.period, step = omega * period;
	struct rotor_tracker t;
	struct fraction sum, now, ahead;

	if (rotor_tracker_init(&t,
	                       &(struct rotor_tracker_params){ p->phases, period, p->frequency }))
		return -1;
	constant(&sum, 1);
	if (detail == DETAIL_WHOLE) {
		add_term(&sum, radius, 1, (const double[]){ 0, t.offset_gain },
		         (const double[]){ 1, -1 });
		for (int h = 1; h < t.orders; h++)
			add_resonance(&sum, radius,
			              rotor_phasor_polar(t.gain[h], (2 * h + 1) * step),
			              rotor_phasor_polar(1, (2 * h + 1) * step), false);
	}

	const struct rotor_phasor turn = rotor_phasor_polar(1, step);
	const struct rotor_phasor residue = { t.gain[0] * turn.re, t.gain[0] * turn.im };

	constant(&now, 0);
	constant(&ahead, 0);
	add_resonance(&now, radius, residue, turn, false);
	add_resonance(&ahead, radius,
	              rotor_phasor_polar(t.gain[0], step * (p->pr.plant.delay + 1.5)), turn, false);
	polynomial_multiply(&m->fundamental, &now.over, &sum.under);
	polynomial_multiply(&m->fed, &ahead.over, &sum.under);
	add_resonance(&sum, radius, residue, turn, false);
	m->under = sum.over;
	m->error = sum.under;
	m->gain = t.gain[0];
	return 0;
}

/* first + the sum of tap[j] (1 - 1/z) / z^(j + lag), times z^n */
static void model_taps(struct polynomial *out, double radius, int n, double first,
                       const double *tap, int taps, int lag)
{
	double c[ROTOR_MAX_TAPS + 2] = { first };

	for (int j = 0; j < taps; j++) {
		c[j + lag] += tap[j];
		c[j + lag + 1] -= tap[j];
	}
	polynomial_from(out, radius, 0, n, c);
}

int model_controller(struct controller_model *m, const struct rotor_current_params *p,
                     double frequency, enum detail detail, double radius)
{
	const struct rotor_damping_params *d = &p->damping;
	const double omega = 2 * M_PI * frequency;
	const int n = d->taps + 1;
	struct polynomial error, voltage, rest;
	struct tracker_model tracker;
	struct fraction regulator;

	if (model_regulator(&regulator, p, omega, radius) ||
	    model_tracker(&tracker, p, omega, detail, radius))
		return -1;
	m->poles = regulator.under;
	m->error = tracker.error;
	m->tracked = tracker.under;
	m->tracker_gain = tracker.gain;
	model_taps(&error, radius, n, 0, d->error, d->taps, 0);
	model_taps(&voltage, radius, n, p->feedforward, d->voltage, d->taps, 0);
	model_taps(&m->commands, radius, n, 1, d->command, d->taps, 1);

	polynomial_multiply(&m->r0, &m->commands, &tracker.under);
	polynomial_multiply(&m->r, &m->r0, &m->poles);

	rest = tracker.under;
	polynomial_add(&rest, -1, &tracker.fundamental);
	polynomial_multiply(&m->sv0, &voltage, &rest);
	polynomial_multiply(&rest, &tracker.fed, &m->commands);
	polynomial_add(&m->sv0, 1, &rest);
	polynomial_multiply(&m->sv, &m->sv0, &m->poles);

	polynomial_shift(&regulator.over, radius, n, 0);
	polynomial_multiply(&m->si, &error, &m->poles);
	polynomial_add(&m->si, 1, &regulator.over);
	polynomial_multiply(&m->si, &m->si, &tracker.under);

	polynomial_multiply(&m->injection, &m->poles, &tracker.under);
	polynomial_shift(&m->injection, radius, n, 0);
	return 0;
}

/* Y = G + gain z (z - 1) / ((z - decay) (z - 1) + gain charge z), here in powers of z - 1. */
void model_admittance(struct polynomial *over, struct polynomial *under,
                      const struct rotor_admittance *y)
{
	const double blocking = y->gain * y->charge;

	polynomial_from(under, 1, 1, 2, (const double[]){ 1, 1 - y->decay + blocking, blocking });
	polynomial_from(over, 1, 1, 2, (const double[]){ y->gain, y->gain, 0 });
	polynomial_add(over, y->conductance, under);
}

void model_admit(struct controller_model *m, const struct rotor_admittance *y)
{
	struct polynomial over, under;

	model_admittance(&over, &under, y);
	polynomial_multiply(&over, &over, &m->si);
	polynomial_multiply(&m->sv, &m->sv, &under);
	polynomial_add(&m->sv, -1, &over);
	polynomial_multiply(&m->si, &m->si, &under);
	polynomial_multiply(&m->r, &m->r, &under);
	polynomial_multiply(&m->injection, &m->injection, &under);
}

void model_close(struct polynomial *out, const struct plant_model *plant,
                 const struct controller_model *controller)
{
	struct polynomial term;

	polynomial_multiply(out, &plant->a, &controller->r);
	polynomial_multiply(&term, &plant->bi, &controller->si);
	polynomial_add(out, 1, &term);
	polynomial_multiply(&term, &plant->bv, &controller->sv);
	polynomial_add(out, -1, &term);
}

bool model_is_stable(const struct plant_model *plant, const struct controller_model *controller)
{
	struct polynomial loop;

	model_close(&loop, plant, controller);
	return polynomial_energies(&loop, 0, NULL, NULL);
}
