#include "design/family.h"

#include <stdlib.h>

#define FREQUENCIES 3

static struct variant variant_of(const struct bench *bench, int index)
{
	static const double sides[FAMILY_SIDES] = { 1, 1 - BENCH_TOLERANCE, 1 + BENCH_TOLERANCE };
	const int grid = index / FAMILY_SIDES;
	const double scr =
	        bench->scr_min * pow(bench->scr_max / bench->scr_min, grid / (FAMILY_GRIDS - 1.0));

	return (struct variant){ grid < FAMILY_GRIDS ? scr : INFINITY,
		                 sides[index % FAMILY_SIDES] };
}

struct family *family_create(const struct bench *bench)
{
	struct family *f = malloc(sizeof(*f));

	if (!f)
		return NULL;
	f->bench = bench;
	f->count = (FAMILY_GRIDS + bench->stiff) * FAMILY_SIDES;
	for (int k = 0; k < f->count; k++) {
		f->member[k].variant = variant_of(bench, k);
		model_plant(&f->member[k].plant, bench, f->member[k].variant, 1);
	}
	return f;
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
		struct controller_model c;
		const bool valid = !model_controller(&c, params, frequency, DETAIL_WHOLE, 1);

		for (struct member *m = f->member; m < f->member + f->count; m++)
			if (!k || m->holds) {
				m->holds = valid && model_is_stable(&m->plant, &c);
				m->fails_at = frequency;
			}
	}
}

bool family_keeps_holding(const struct family *f, const struct rotor_current_params *params)
{
	for (int k = 0; k < FREQUENCIES; k++) {
		struct controller_model c;

		if (model_controller(&c, params, frequency_of(f->bench, k), DETAIL_WHOLE, 1))
			return false;
		for (const struct member *m = f->member; m < f->member + f->count; m++)
			if (m->holds && !model_is_stable(&m->plant, &c))
				return false;
	}
	return true;
}
