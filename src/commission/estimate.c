/*
 * The delay is a whole number, a ringing may be an alias, and there may be no capacitor. So each
 * such shape of the bench gets a few steps of Levenberg and Marquardt, and the best gets the rest.
 */
#include "commission/estimate.h"

#include <cminpack.h>
#include <complex.h>
#include <string.h>

#include "commission/twin.h"

#define FIRST_STEPS 20
#define TRIAL_STEPS 4
#define TOUCHY 10 /* by which steps are shorter in a frequency, and in the dead time */
#define FINAL_STEPS 40
#define TOLERANCE 1e-5
#define NUDGE 1e-5  /* of each unknown, for the Jacobian */
#define REACH 12    /* how far an unknown may go from its first guess */
#define PRIOR 0.005 /* pu of error for each 1 of that distance: it holds what does not show */

#define DEAD_PRIOR 0.4  /* the same for the dead time, against the error that was left */
#define LEAST_LAG 0.005 /* samples */
#define SHOWING_LAG 0.05
#define OPEN 1e3    /* times L / Ts: the resistor that takes a capacitor out of the circuit */
#define SHOWING 0.7 /* of the misfit without a capacitor: what one must leave to be believed */
#define CLEARLY 0.1 /* and what needs no second look */
#define BINS 4      /* of the spectrum, for each that it resolves */
#define MOST_BINS 1024

/* Each is 0 at its first guess, and a step of 1 is a large one. There is a RING for each phase. */
enum unknown { INDUCTANCE, LAG, DEAD_TIME, SWITCHING, CAPACITANCE, DAMPING, RESISTANCE, RING };

#define MOST_UNKNOWNS (RING + ROTOR_MAX_PHASES)

struct shape {
	int delay;
	bool capacitor;
	double ring[ROTOR_MAX_PHASES]; /* rad/s, with the bridge off */
	double x[MOST_UNKNOWNS];
	double misfit;
};

struct problem {
	const struct experiment *exp;
	struct twin *twin;
	struct shape *shape;
	int unknowns, size;
	double *errors, *work;
	double dead_prior;
	double answer[2]; /* sums of squares, of the voltages and the currents */
};

/* The numbers are the first guesses, which a usual bench is within a factor of ten of. */
static void unpack(const struct problem *p, const double *unbounded)
{
	const double omega = 2 * M_PI * p->exp->grid.frequency, rate = p->exp->sample_rate;
	const double stated = p->exp->converter.inductance;
	const double base = experiment_peak(p->exp) / p->exp->control.current_limit;
	const double most_dead = p->exp->protection.voltage_error / p->exp->converter.dc_voltage;
	const bool capacitor = p->shape->capacitor;
	struct scenario *s = &p->twin->values;
	double x[MOST_UNKNOWNS] = { 0 }, mean = 0;

	for (int k = 0; k < p->unknowns; k++)
		x[k] = MAX(-REACH, MIN(unbounded[p->twin->pulses > 1 ? k : MIN(k, RING)], REACH));
	s->bridge.delay = p->shape->delay;
	s->bridge.frequency = 2 * rate * exp(x[SWITCHING]);
	s->bridge.dead_time = most_dead * pow(sin(0.7 + x[DEAD_TIME]), 2) / s->bridge.frequency;
	s->sensors.bandwidth = rate / (2 * M_PI * (LEAST_LAG + pow(0.5 + x[LAG], 2)));
	s->inductance = stated * exp(x[INDUCTANCE]);
	s->capacitance = 0.03 / (omega * base) * exp(x[CAPACITANCE]);
	for (int k = 0; k < p->exp->grid.phases; k++) {
		const double ring = p->shape->ring[k] * exp(x[RING + k]);
		const double l = capacitor ? 1 / (ring * ring * s->capacitance)
		                           : 0.2 * stated * exp(x[RING + k]);

		s->grid_inductance.value[k] = l;
		s->grid_resistance.value[k] = omega * l / BENCH_X_OVER_R * exp(x[RESISTANCE]);
		mean += l / p->exp->grid.phases;
	}
	s->damping = capacitor ? 0.1 * sqrt(mean / s->capacitance) * exp(x[DAMPING])
	                       : OPEN * stated * rate;
}

/* For MINPACK, whose nudge is a share of each unknown: so it gets them raised well above 0. */
static int evaluate(void *context, int size, int unknowns, const double *raised, double *errors,
                    int purpose)
{
	struct problem *p = context;
	double x[MOST_UNKNOWNS] = { 0 };

	(void)purpose;
	for (int k = 0; k < unknowns; k++) {
		x[k] = raised[k] - 2 * REACH;
		errors[size - unknowns + k] = (k == DEAD_TIME ? p->dead_prior : PRIOR) * x[k];
	}
	unpack(p, x);
	twin_errors(p->twin, true, errors);
	return 0;
}

static void improve(struct problem *p, struct shape *shape, int pulses, int steps)
{
	const int n = p->unknowns, m = p->twin->size * pulses + n;
	double x[MOST_UNKNOWNS] = { 0 }, scale[MOST_UNKNOWNS], scratch[4][MOST_UNKNOWNS];
	double norm = 0;
	int pivots[MOST_UNKNOWNS], evaluations;

	p->shape = shape;
	p->twin->pulses = pulses;
	/* Dead time can stand in for much that the twin lacks, so it must earn its place. */
	p->dead_prior = pulses > 1 ? DEAD_PRIOR * sqrt(shape->misfit) : PRIOR;
	for (int k = 0; k < n; k++) {
		x[k] = shape->x[k] + 2 * REACH;
		scale[k] = k == DEAD_TIME || (k >= RING && shape->capacitor) ? TOUCHY : 1;
		norm += pow(scale[k] * x[k], 2);
	}
	/* The first step is at most 1 long, in the unknowns' own scales. */
	(void)lmdif(evaluate, p, m, n, x, p->errors, TOLERANCE, 0, 0, steps * (n + 1),
	            pow(NUDGE / (2 * REACH), 2), scale, 2, 1 / sqrt(norm), 0, &evaluations,
	            p->work + m, m, pivots, scratch[0], scratch[1], scratch[2], scratch[3],
	            p->work);
	for (int k = 0; k < n; k++)
		shape->x[k] = x[k] - 2 * REACH;
	shape->misfit = pow(enorm(m, p->errors), 2);
}

/* The power of one phase's voltage at an angle for each sample, from errors that are all of it. */
static double power_at(const struct problem *p, int phase, double angle)
{
	const struct capture *c = p->twin->capture;
	const double complex turn = cexp(I * angle);
	const double *error = p->errors + 2 * (size_t)phase;
	double power = 0;

	for (int j = 0; j < c->pulses; j++) {
		double complex sum = 0, wave = 1;

		for (int age = 0; age < p->twin->span; age++, wave *= turn)
			if (twin_compares(p->twin, age)) {
				sum += wave * *error * (age < c->plan.window ? 1 : p->twin->stride);
				error += 2 * (size_t)c->phases;
			}
		power += creal(sum) * creal(sum) + cimag(sum) * cimag(sum);
	}
	return power;
}

static double strongest_angle(const struct problem *p, int phase)
{
	const int bins = MIN(BINS * p->twin->span / 2, MOST_BINS);
	double best = 0, most = -1;

	for (int bin = 0; bin < bins; bin++) {
		const double angle = M_PI * (bin + 0.5) / bins, power = power_at(p, phase, angle);

		best = power > most ? angle : best;
		most = MAX(most, power);
	}
	return best;
}

static void add_squares(const struct problem *p, double sums[2])
{
	sums[0] = sums[1] = 0;
	for (int k = 0; k < p->size - p->unknowns; k++)
		sums[k % 2] += p->errors[k] * p->errors[k];
}

/*
 * The first pulse meets no ringing from an earlier one, so it has no false minima to fall into. It
 * may leave a phase at rest, though, so all phases move together.
 */
static struct shape begin(struct problem *p, struct shape shape)
{
	improve(p, &shape, 1, FIRST_STEPS);
	for (int k = RING; k < p->unknowns; k++)
		shape.x[k] = shape.x[RING];
	return shape;
}

static struct shape better(struct shape a, struct shape b)
{
	return b.misfit < a.misfit ? b : a;
}

static struct shape with_alias(const struct problem *p, int delay, const double *angle, int alias)
{
	struct shape shape = { delay, true };

	for (int k = 0; k < p->exp->grid.phases; k++)
		shape.ring[k] = p->exp->sample_rate * fabs(angle[k] + 2 * M_PI * alias);
	return shape;
}

static struct shape find_shape(struct problem *p, int about)
{
	const int pulses = p->twin->capture->pulses;
	struct shape with = { .misfit = INFINITY }, without = with;
	double angle[ROTOR_MAX_PHASES] = { 0 };

	twin_errors(p->twin, false, p->errors);
	add_squares(p, p->answer);
	/* A ringing is long and a pulse is short, but it is the pulse that shows the inductance. */
	p->twin->current_weight = sqrt(MAX(p->answer[0] / p->answer[1], 1));
	p->answer[1] = MAX(p->answer[0], p->answer[1]);
	for (int k = 0; k < p->exp->grid.phases; k++)
		angle[k] = strongest_angle(p, k);
	for (int delay = MAX(about - 1, 0); delay <= MIN(about + 1, EXPERIMENT_MAX_DELAY);
	     delay++) {
		struct shape best = { .misfit = INFINITY };

		without = better(without, begin(p, (struct shape){ delay }));
		for (int alias = -1; alias <= 1; alias++)
			best = better(best, begin(p, with_alias(p, delay, angle, alias)));
		improve(p, &best, pulses, TRIAL_STEPS);
		with = better(with, best);
	}
	improve(p, &with, pulses, FINAL_STEPS);
	improve(p, &without, pulses, TRIAL_STEPS);
	if (with.misfit < CLEARLY * without.misfit)
		return with;
	improve(p, &without, pulses, FINAL_STEPS);
	return with.misfit < SHOWING * without.misfit ? with : without;
}

/* On a stiff grid the voltages do not answer, so they are held against the whole answer. */
static void conclude(struct problem *p, struct shape *shape, struct estimate *out)
{
	const struct scenario *s = &p->twin->values;
	const double lag = p->exp->sample_rate / (2 * M_PI * SHOWING_LAG);
	double noise[2], left[2];

	p->shape = shape;
	unpack(p, shape->x);
	twin_noise(p->twin, noise);
	twin_errors(p->twin, true, p->errors);
	add_squares(p, left);
	for (int k = 0; k < 2; k++)
		left[k] = MAX(left[k] - noise[k] * (p->size - p->unknowns) / 2, 0);
	*out = (struct estimate){
		.delay = shape->delay,
		.inductance = s->inductance,
		.sensor_bandwidth = s->sensors.bandwidth < lag ? s->sensors.bandwidth : NAN,
		.capacitance = shape->capacitor ? s->capacitance : NAN,
		.damping = shape->capacitor ? s->damping : NAN,
		.unexplained =
		        sqrt(MAX(left[0] / (p->answer[0] + p->answer[1]), left[1] / p->answer[1])),
	};
	memcpy(out->beyond, s->grid_inductance.value, sizeof(out->beyond));
}

int estimate_find(struct estimate *out, const struct capture *c, const struct experiment *exp,
                  int delay, struct error *err)
{
	struct problem p = { exp, twin_create(c, exp, err), .unknowns = RING + c->phases };

	if (!p.twin)
		return -1;
	p.size = p.twin->size * c->pulses + p.unknowns;
	p.errors = calloc((size_t)p.size * (size_t)(p.unknowns + 2), sizeof(double));
	if (p.errors) {
		p.work = p.errors + p.size;

		struct shape shape = find_shape(&p, delay);

		conclude(&p, &shape, out);
	}

	const int result = p.errors ? 0 : error_system(err, "out of memory");

	free(p.errors);
	twin_destroy(p.twin);
	return result;
}
