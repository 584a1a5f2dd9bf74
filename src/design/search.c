/*
 * Output feedback for many plants at once, with a quadratic cost. That cost is infinite unless all
 * are stable, so the search starts on a circle that holds every pole, and shrinks it to the unit
 * one.
 */
#include "design/search.h"

#include <lbfgs.h>
#include <stdlib.h>
#include <string.h>

#include "util/common.h"

#define GRIDS 7  /* from the weakest to the strongest */
#define ROUNDS 4 /* each takes in circuits that lay between those, and did not hold */
#define MORE_CASES 6
#define MOST_CASES (FAMILY_SIDES * (GRIDS + 1) + ROUNDS * MORE_CASES)
#define READINGS                                                                                   \
	2 /* changes of each reading: with the reading itself, they show the filter's state */

#define MOST_STAGES 60
#define STAGE_STEPS 8
#define FINAL_STEPS 80
#define SHRINK 0.8 /* of the room between the circle and the poles, in each stage */
#define FIRST_ROOM 0.1
#define STALLED 4e-5 /* room under which the worst circuit is given up */
#define NUDGE 1e-7   /* for the gradient */

/* The cost has these responses, in pu of L over the loop's delay and of a radian of the grid. */
enum response { DIP, STEP, RING, RETURN, CURRENT_NOISE, VOLTAGE_NOISE, RESPONSES };

static const double weights[RESPONSES] = { 2, 1, 0.05, 0.3, 0.1, 0.1 };

/* Of the damping's own response; and of kp, ki and the lead, where the rest leaves them open. */
#define OWN_WEIGHT 0.1
#define GAIN_WEIGHT 0.01
#define LEAD_WEIGHT 0.1

enum unknown {
	KP,
	KI,
	LEAD,
	FEEDFORWARD,
	ERRORS,
	VOLTAGES = ERRORS + READINGS,
	COMMANDS = VOLTAGES + READINGS
};

#define MOST_UNKNOWNS (COMMANDS + ROTOR_MAX_TAPS)

struct search {
	const struct bench *bench;
	struct rotor_current_params given;
	double impedance, step; /* L over the loop's delay, and the grid's angle in a sample */
	int unknowns, count;
	bool taken[FAMILY_MEMBERS];
	double radius, best, x[MOST_UNKNOWNS];
	struct variant variant[MOST_CASES];
	struct plant_model plant[MOST_CASES];
};

static void unpack(const struct search *s, const double *x, struct rotor_current_params *p)
{
	*p = s->given;
	if (isnan(p->pr.kp))
		p->pr.kp = s->impedance * exp(x[KP]);
	if (isnan(p->pr.ki))
		p->pr.ki = p->pr.kp * 2 * M_PI * p->frequency * exp(x[KI]);
	if (isnan(p->feedforward))
		p->feedforward = 0.5 + 0.5 * sin(x[FEEDFORWARD]);
	p->pr.lead[0] = rotor_phasor_polar(1, x[LEAD]);
	p->damping.taps = s->unknowns - COMMANDS;
	for (int j = 0; j < READINGS; j++) {
		p->damping.error[j] = s->impedance * x[ERRORS + j];
		p->damping.voltage[j] = x[VOLTAGES + j];
	}
	for (int j = 0; j < p->damping.taps; j++)
		p->damping.command[j] = x[COMMANDS + j];
}

static int controller_of(const struct search *s, const double *x, struct controller_model *c)
{
	struct rotor_current_params p;

	unpack(s, x, &p);
	return model_controller(c, &p, p.frequency, DETAIL_FUNDAMENTAL, s->radius);
}

/* `dip`, `r` and `sv` are shaped by a sinusoid that sets in at any phase. */
struct shaped {
	struct polynomial dip, r, sv;
};

static void shape(const struct search *s, const struct controller_model *c, struct shaped *out)
{
	const int delay = s->bench->plant.delay;
	struct polynomial onset, r;

	polynomial_from(&onset, s->radius, 0, 2, (const double[]){ 1, -exp(-s->step), 0 });
	polynomial_multiply(&out->r, &c->r0, &onset);
	polynomial_multiply(&out->sv, &c->sv0, &onset);
	out->dip = out->sv;
	r = out->r;
	polynomial_shift(&out->dip, s->radius, 0, delay);
	polynomial_shift(&r, s->radius, delay, 0);
	polynomial_add(&out->dip, -1, &r);
}

static double cost_of_case(const struct search *s, const struct plant_model *p,
                           const struct controller_model *c, const struct shaped *shaped)
{
	const double z2 = s->impedance * s->impedance, lag = s->bench->plant.delay + 0.5;
	const double unit[RESPONSES] = { z2 * s->step, s->step, lag, lag, lag / z2, lag };
	struct polynomial loop, over[RESPONSES], term;
	double energy[RESPONSES], cost = 0;

	polynomial_multiply(&over[RETURN], &p->bi, &c->si);
	polynomial_multiply(&term, &p->bv, &c->sv);
	polynomial_add(&over[RETURN], -1, &term);
	polynomial_multiply(&loop, &p->a, &c->r);
	polynomial_add(&loop, 1, &over[RETURN]);
	polynomial_multiply(&over[DIP], &p->undelayed, &shaped->dip);
	polynomial_multiply(&over[STEP], &p->a, &shaped->r);
	polynomial_multiply(&term, &p->bv, &shaped->sv);
	polynomial_add(&over[STEP], -1, &term);
	polynomial_multiply(&over[RING], &p->bv, &c->r);
	polynomial_multiply(&over[CURRENT_NOISE], &p->a, &c->si);
	polynomial_multiply(&over[VOLTAGE_NOISE], &p->a, &c->sv);
	if (!polynomial_energies(&loop, RESPONSES, over, energy))
		return INFINITY;
	for (int k = 0; k < RESPONSES; k++)
		cost += weights[k] * unit[k] * energy[k];
	return cost;
}

/*
 * The damping must be stable on its own as well: near zero current, dead time takes the loop's gain
 * away. The logarithm keeps the cost's scale the same on every bench.
 */
static double cost_of(const struct search *s, const double *x)
{
	struct controller_model c;
	struct polynomial one = { 0, { 1 } };
	struct shaped shaped;
	double own, sum = 0;

	if (controller_of(s, x, &c))
		return INFINITY;
	polynomial_shift(&one, s->radius, c.commands.degree, 0);
	if (!polynomial_energies(&c.commands, 1, &one, &own))
		return INFINITY;
	shape(s, &c, &shaped);
	for (int k = 0; k < s->count && sum < INFINITY; k++)
		sum += cost_of_case(s, &s->plant[k], &c, &shaped);
	return log(sum / s->count + OWN_WEIGHT * own +
	           GAIN_WEIGHT * (x[KP] * x[KP] + x[KI] * x[KI]) + LEAD_WEIGHT * x[LEAD] * x[LEAD]);
}

/* For liblbfgs, whose line search backs away from a cost that is infinite. */
static double evaluate(void *context, const double *x, double *gradient, int n, double step)
{
	struct search *s = context;
	const double cost = cost_of(s, x);
	double near[MOST_UNKNOWNS] = { 0 };

	(void)step;
	for (int k = 0; k < n; k++) {
		near[k] = x[k];
		gradient[k] = 0;
	}
	if (!(cost < INFINITY))
		return INFINITY;
	if (cost < s->best) {
		s->best = cost;
		memcpy(s->x, x, (size_t)n * sizeof(*x));
	}
	for (int k = 0; k < n; k++) {
		near[k] += NUDGE;
		gradient[k] = (MIN(cost_of(s, near), cost + 1) - cost) / NUDGE;
		near[k] = x[k];
	}
	return cost;
}

static void descend(struct search *s, double radius, int steps)
{
	lbfgs_parameter_t settings;
	double x[MOST_UNKNOWNS];

	s->radius = radius;
	s->best = INFINITY;
	for (int k = 0; k < s->count; k++)
		model_plant(&s->plant[k], s->bench, s->variant[k], radius);
	for (int k = 0; k < s->unknowns; k++)
		x[k] = s->x[k];
	lbfgs_parameter_init(&settings);
	settings.m = steps;
	settings.max_iterations = steps;
	settings.past = 8;
	settings.delta = 1e-3;
	settings.linesearch = LBFGS_LINESEARCH_BACKTRACKING_WOLFE;
	(void)lbfgs(s->unknowns, x, NULL, evaluate, NULL, s, &settings);
}

/* The furthest pole of all, and the circuit that has the furthest. */
static double outermost(const struct search *s, int *worst)
{
	struct controller_model c;
	struct polynomial loop;
	double furthest = 0;

	*worst = 0;
	if (controller_of(s, s->x, &c))
		return INFINITY;
	for (int k = 0; k < s->count; k++) {
		model_close(&loop, &s->plant[k], &c);

		const double radius = cabs(polynomial_outermost(&loop, s->radius));

		if (radius > furthest)
			*worst = k;
		furthest = MAX(furthest, radius);
	}
	return MAX(furthest, cabs(polynomial_outermost(&c.commands, s->radius)));
}

static void stabilise(struct search *s)
{
	int worst;

	descend(s, 1, 1);

	double poles = outermost(s, &worst), room = MIN(FIRST_ROOM, poles - 1 + STALLED);

	for (int stage = 0; stage < MOST_STAGES && poles >= 1 && poles < INFINITY; stage++) {
		descend(s, poles + room, STAGE_STEPS);
		poles = outermost(s, &worst);
		room = (1 - SHRINK) * (s->radius - poles);
		if (room < STALLED && s->count > 1) {
			s->variant[worst] = s->variant[--s->count];
			room = FIRST_ROOM / 10;
		}
	}
	if (poles < 1)
		descend(s, 1, FINAL_STEPS);
}

static void take(struct search *s, const struct family *f, int index)
{
	s->taken[index] = true;
	s->variant[s->count++] = f->member[index].variant;
}

/* An even choice of the circuits that fail, and that were never tried. Returns how many fail. */
static int take_failures(struct search *s, struct family *f)
{
	struct rotor_current_params params;
	int failures = 0, untried = 0;

	unpack(s, s->x, &params);
	family_judge(f, &params);
	for (int k = 0; k < f->count; k++) {
		failures += !f->member[k].holds;
		untried += !f->member[k].holds && !s->taken[k];
	}
	for (int k = 0, seen = 0; k < f->count; k++)
		if (!f->member[k].holds && !s->taken[k] &&
		    seen++ % ((untried + MORE_CASES - 1) / MORE_CASES) == 0)
			take(s, f, k);
	return failures;
}

static void find(struct search *s, struct family *f, double *best)
{
	int fewest = FAMILY_MEMBERS + 1;

	for (int k = 0; k < f->count; k++)
		if (k / FAMILY_SIDES % ((FAMILY_GRIDS - 1) / (GRIDS - 1)) == 0 ||
		    k / FAMILY_SIDES == FAMILY_GRIDS)
			take(s, f, k);
	for (int round = 0, count = 0; round < ROUNDS && s->count > count; round++) {
		stabilise(s);
		count = s->count;

		const int failures = take_failures(s, f);

		if (failures < fewest)
			memcpy(best, s->x, sizeof(s->x));
		fewest = MIN(fewest, failures);
	}
}

int search_gains(struct family *family, struct rotor_current_params *params)
{
	const struct bench *bench = family->bench;
	const struct rotor_plant *plant = &bench->plant;
	struct search *s = calloc(1, sizeof(*s));

	if (!s)
		return -1;
	s->bench = bench;
	s->given = *params;
	s->given.pr.harmonic_count = 0;
	s->given.integral = 0;
	if (params->pr.ki == 0)
		s->given.pr.ki = NAN;
	s->impedance = plant->inductance / ((plant->delay + 0.5) * plant->period);
	s->step = 2 * M_PI * bench->frequency * plant->period;
	s->unknowns = COMMANDS + MAX(plant->delay + READINGS - 1, READINGS);
	s->x[KP] = log(rotor_pr_default_kp(plant) / 2 / s->impedance);
	s->x[KI] = log(0.1);

	struct rotor_current_params found;
	double best[MOST_UNKNOWNS] = { 0 };

	find(s, family, best);
	unpack(s, best, &found);
	params->pr.kp = found.pr.kp;
	params->pr.ki = params->pr.ki == 0 ? 0 : found.pr.ki;
	params->pr.lead[0] = found.pr.lead[0];
	params->feedforward = found.feedforward;
	params->damping = found.damping;
	free(s);
	return 0;
}
