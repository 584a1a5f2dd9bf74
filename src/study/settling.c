#include "study/settling.h"

#define AGREED 0.01     /* of the value, or of a tenth of its rating if that is more */
#define AGREED_DC 0.002 /* likewise; a link's energy moves slowly, and is measured well */

static bool is_near(double a, double b, double size, double rating)
{
	return fabs(a - b) <= AGREED * fmax(size, rating / 10);
}

/* In A. No current at all has no distortion to tell. */
static double harmonics_of(const struct means *m)
{
	return fmax(m->i.distortion * m->i.positive, 0);
}

static bool agree(const struct experiment *exp, const struct means *a, const struct means *b)
{
	const double apparent = hypot(a->p, a->q), rating = experiment_rating(exp),
	             limit = exp->control.current_limit * M_SQRT1_2;
	bool near = is_near(a->p, b->p, apparent, rating) &&
	            is_near(a->q, b->q, apparent, rating) &&
	            is_near(harmonics_of(a), harmonics_of(b), a->i.positive, limit) &&
	            (!experiment_has_dc_link(exp) ||
	             fabs(a->dc_voltage - b->dc_voltage) <= AGREED_DC * a->dc_voltage);

	for (int k = 0; k < exp->grid.phases; k++)
		near = near && is_near(a->i.rms[k], b->i.rms[k], a->i.rms[k], limit);
	return near;
}

bool settling_add(struct settling *s, const struct means *block)
{
	s->block[s->count++ % SETTLING_BLOCKS] = *block;
	for (int k = 0; k < SETTLING_BLOCKS; k++)
		if (s->count < SETTLING_BLOCKS ||
		    !agree(s->exp, &s->block[k], &s->block[(k + 1) % SETTLING_BLOCKS]))
			return false;
	return true;
}
