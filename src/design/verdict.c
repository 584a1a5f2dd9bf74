#include "design/verdict.h"

#include <stdlib.h>

#include "design/outer.h"
#include "design/source.h"

#define PASSIVE_FROM 10 /* times the grid's frequency: the resonators' own bands lie below */
#define PASSIVE_STEPS 500

/* Of the circuits with the stated inductance if one fails, and else of all. NaN for none. */
static double fastest_growing(const struct family *f, const struct rotor_current_params *params)
{
	double complex worst = 0;
	int stride = 1;

	for (int k = 0; k < f->count; k += FAMILY_SIDES)
		stride = f->member[k].holds ? stride : FAMILY_SIDES;
	for (int k = 0; k < f->count; k += stride) {
		const struct member *m = &f->member[k];
		struct controller_model c[2];
		struct polynomial loop;

		if (m->holds || family_controllers(f, params, m->fails_at, c))
			continue;
		model_close(&loop, &m->plant, &c[m->formed]);

		const double complex pole = polynomial_outermost(&loop, 1);

		worst = cabs(pole) > cabs(worst) ? pole : worst;
	}
	return worst == 0 ? NAN : fabs(carg(worst)) / (2 * M_PI * params->pr.plant.period);
}

/* The stronger the grid, the less these loops matter, so the first that holds ends the search. */
static void judge_outer_loops(struct family *f, const struct rotor_current_params *params,
                              double *rings_at)
{
	for (struct member *m = f->member; m < f->member + f->count; m += FAMILY_SIDES) {
		double hertz;

		if (!m->holds)
			continue;
		if (outer_holds(f->bench, m, params, 1, &hertz))
			return;
		m->holds = false;
		*rings_at = isnan(*rings_at) ? hertz : *rings_at;
	}
}

/* A formed grid holds only if its plain twin does, which is what the limiter leaves of it. */
static void judge_source(struct family *f, const struct rotor_current_params *params,
                         const struct rotor_forming_params *forming, double *rings_at)
{
	for (struct member *m = f->member + f->plain; m < f->member + f->count; m += FAMILY_SIDES) {
		double hertz;

		if (!m->holds || source_holds(f, m, params, forming, &hertz))
			continue;
		m->holds = false;
		*rings_at = isnan(*rings_at) ? hertz : *rings_at;
	}
	for (int k = 0; k < f->plain; k++)
		f->member[k].holds &= f->member[f->plain + k].holds;
}

int verdict_find(struct verdict *v, const struct bench *bench,
                 const struct rotor_current_params *params,
                 const struct rotor_forming_params *forming)
{
	struct family *f = family_create(bench);
	int held = 0, tolerated = 0;

	if (!f)
		return -1;
	if (forming)
		family_form(f, &forming->admittance);
	family_judge(f, params);
	v->rings_at = fastest_growing(f, params);
	if (forming)
		judge_source(f, params, forming, &v->rings_at);
	else
		judge_outer_loops(f, params, &v->rings_at);
	v->grids = v->islands = 0;
	for (const struct member *m = f->member; m < f->member + f->count; m += FAMILY_SIDES) {
		const bool tolerant = m[0].holds && m[1].holds && m[2].holds;

		if (m->variant.load > 0) {
			v->island[v->islands].load = m->variant.load;
			held += v->island[v->islands].holds = m->holds;
			tolerated += v->island[v->islands++].tolerant = tolerant;
		} else if (!m->formed) {
			v->grid[v->grids].scr = m->variant.scr;
			held += v->grid[v->grids].holds = m->holds;
			tolerated += v->grid[v->grids++].tolerant = tolerant;
		}
	}
	v->extent = tolerated == v->grids + v->islands ? HOLDS_EVERYWHERE
	            : held == v->grids + v->islands    ? HOLDS_AS_STATED
	            : held                             ? HOLDS_IN_PART
	                                               : HOLDS_NOWHERE;
	free(f);
	return 0;
}

struct opened {
	struct polynomial closed, open;
};

static struct rotor_loop_point evaluate(const void *context, double angle)
{
	const struct opened *o = context;
	const double complex closed = polynomial_at(&o->closed, angle);
	const double complex turned = closed * cexp(I * angle * o->closed.degree / 2);
	const double complex gain = closed / polynomial_at(&o->open, angle) - 1;

	return (struct rotor_loop_point){ { creal(turned), cimag(turned) },
		                          { creal(gain), cimag(gain) } };
}

void verdict_margins(const struct bench *bench, const struct rotor_current_params *params,
                     double scr, struct rotor_margins *margins)
{
	struct controller_model c;
	struct plant_model plant;
	struct opened o;

	*margins = (struct rotor_margins){ 0 };
	if (model_controller(&c, params, bench->frequency, DETAIL_WHOLE, 1))
		return;
	model_plant(&plant, bench, (struct variant){ scr, 1 }, 1);
	model_close(&o.closed, &plant, &c);
	polynomial_multiply(&o.open, &plant.a, &c.r);
	rotor_margins_walk(
	        &(struct rotor_loop){ bench->plant.period, o.closed.degree, evaluate, &o },
	        margins);
}

/* T = bi si / (a r + bi si) */
double complex verdict_response(const struct bench *bench,
                                const struct rotor_current_params *params, double frequency)
{
	const double angle = 2 * M_PI * frequency * bench->plant.period;
	struct bench stiff = *bench;
	struct controller_model c;
	struct plant_model plant;
	struct polynomial closed, forward;

	if (model_controller(&c, params, bench->frequency, DETAIL_WHOLE, 1))
		return NAN;
	stiff.filter.inductance = 0;
	model_plant(&plant, &stiff, (struct variant){ .scr = INFINITY, .inductance = 1 }, 1);
	model_close(&closed, &plant, &c);
	polynomial_multiply(&forward, &plant.bi, &c.si);
	return polynomial_at(&forward, angle) / polynomial_at(&closed, angle);
}

/* The converter's admittance is (1 - H Sv) / (j w L + R + H Si), with H for all the lag. */
double verdict_passive_below(const struct bench *bench, const struct rotor_current_params *params)
{
	const struct rotor_plant *plant = &bench->plant;
	const double nyquist = 0.5 / plant->period, from = PASSIVE_FROM * bench->frequency;
	struct controller_model c;

	if (model_controller(&c, params, bench->frequency, DETAIL_FUNDAMENTAL, 1))
		return 0;
	for (int k = 0; k < PASSIVE_STEPS && from < nyquist; k++) {
		const double hertz = from * pow(nyquist / from, (double)k / PASSIVE_STEPS);
		const double angle = M_PI * hertz / nyquist;
		double complex lag = cexp(-I * angle * (plant->delay + 0.5)) * sin(angle / 2) /
		                     (angle / 2) / polynomial_at(&c.r, angle);

		if (bench->sensor_bandwidth > 0)
			lag /= 1 + I * hertz / bench->sensor_bandwidth;
		if (creal((1 - lag * polynomial_at(&c.sv, angle)) /
		          (I * 2 * M_PI * hertz * plant->inductance + plant->resistance +
		           lag * polynomial_at(&c.si, angle))) < 0)
			return hertz;
	}
	return nyquist;
}
