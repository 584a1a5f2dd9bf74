#include "design/family.h"

#include <stdlib.h>

#define FREQUENCIES 3
#define NO_LOAD 1e-3 /* pu */

static struct variant variant_of(const struct bench *bench, int index)
{
	static const double sides[FAMILY_SIDES] = { 1, 1 - BENCH_TOLERANCE, 1 + BENCH_TOLERANCE };
	const int grid = index / FAMILY_SIDES;
	const double scr =
	        bench->scr_min * pow(bench->scr_max / bench->scr_min, grid / (FAMILY_GRIDS - 1.0));

	return (struct variant){ grid < FAMILY_GRIDS ? scr : INFINITY,
		                 sides[index % FAMILY_SIDES] };
}

static void add(struct family *f, struct variant variant, bool formed)
{
	struct member *m = &f->member[f->count++];

	m->variant = variant;
	m->formed = formed;
	model_plant(&m->plant, f->bench, variant, 1);
}

struct family *family_create(const struct bench *bench)
{
	struct family *f = malloc(sizeof(*f));

	if (!f)
		return NULL;
	f->bench = bench;
	f->count = 0;
	f->plain = (FAMILY_GRIDS + bench->stiff) * FAMILY_SIDES;
	for (int k = 0; k < f->plain; k++)
		add(f, variant_of(bench, k), false);
	return f;
}

void family_form(struct family *f, const struct rotor_admittance_params *admittance)
{
	static const double loads[FAMILY_ISLANDS] = { NO_LOAD, 0.05, 0.15, 0.3, 0.6, 1 };

	f->admittance = *admittance;
	for (int k = 0; k < f->plain; k++) {
		f->member[f->count] = f->member[k];
		f->member[f->count++].formed = true;
	}
	for (int k = 0; k < FAMILY_ISLANDS * FAMILY_SIDES; k++)
		add(f,
		    (struct variant){ .inductance = variant_of(f->bench, k).inductance,
		                      .load = loads[k / FAMILY_SIDES] },
		    true);
}

double complex family_admittance_at(const struct family *f, double angle)
{
	struct polynomial over, under;
	struct rotor_admittance y;

	if (f->count == f->plain || rotor_admittance_init(&y, &f->admittance))
		return 0;
	model_admittance(&over, &under, &y);
	return polynomial_at(&over, angle) / polynomial_at(&under, angle);
}

int family_controllers(const struct family *f, const struct rotor_current_params *params,
                       double frequency, struct controller_model c[2])
{
	struct rotor_admittance y;

	if (model_controller(&c[false], params, frequency, DETAIL_WHOLE, 1))
		return -1;
	if (f->count == f->plain)
		return 0;
	if (rotor_admittance_init(&y, &f->admittance))
		return -1;
	c[true] = c[false];
	model_admit(&c[true], &y);
	return 0;
}

static double frequency_of(const struct bench *bench, int k)
{
	return (const double[FREQUENCIES]){ bench->frequency, bench->frequency_min,
		                            bench->frequency_max }[k];
}

void family_judge(struct family *f, const struct rotor_current_params *params)
{
	for (int k = 0; k < FREQUENCIES; k++) {
		const double frequency = frequency_of(f->bench, k);
		struct controller_model c[2];
		const bool valid = !family_controllers(f, params, frequency, c);

		for (struct member *m = f->member; m < f->member + f->count; m++)
			if (!k || m->holds) {
				m->holds = valid && model_is_stable(&m->plant, &c[m->formed]);
				m->fails_at = frequency;
			}
	}
}

bool family_keeps_holding(const struct family *f, const struct rotor_current_params *params)
{
	for (int k = 0; k < FREQUENCIES; k++) {
		struct controller_model c[2];

		if (family_controllers(f, params, frequency_of(f->bench, k), c))
			return false;
		for (const struct member *m = f->member; m < f->member + f->count; m++)
			if (m->holds && !model_is_stable(&m->plant, &c[m->formed]))
				return false;
	}
	return true;
}
