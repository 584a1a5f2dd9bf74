#include "protect/synchronism.h"

#define LEAST_LEVEL 0.1 /* pu: under it, the voltage's angle may be the tracker's own transient */
#define SHORT_CYCLES 3  /* at the limit: the inrush of a transformer or a rectifier is briefer */

/* On a short-circuit ratio of 0.3, a slipping converter's power swings by 0.28 pu and its current
 * by 0.57. */
#define CLEAR_POWER 0.1
#define CLEAR_STRAIN 0.3
#define LONGEST_SLIP 5.0 /* s for half of a turn */
#define MOST_REVERSALS 4 /* two faults in a row, as after a reclosure, make this many */

/* The angle passes 180 degrees, where it jumps to the other sign. */
static bool angle_wraps(struct synchronism *s, const struct evidence *e)
{
	const double before = s->angle;

	s->angle = e->tracker->level > LEAST_LEVEL * e->peak ? e->asked->internal.angle : 0;
	return fabs(s->angle - before) > 270;
}

/*
 * A grid that is weaker than the converter cannot turn the voltage round. But the power still
 * reverses twice for each pole: in opposition under a large current or a low voltage, and back in
 * phase under a small one.
 */
static bool power_alternates(struct reversals *r, const struct evidence *e)
{
	const int n = e->exp->grid.phases;

	r->power += rotor_dot(n, e->m->v, e->m->i);
	r->square += rotor_dot(n, e->m->i, e->m->i);
	if (2 * ++r->samples < e->cycle)
		return false;

	const double power = r->power / (r->samples * experiment_rating(e->exp));
	const double current =
	        sqrt(2 * r->square / (n * r->samples)) / e->exp->control.current_limit;
	const double strain = current - e->tracker->level / e->peak;

	r->age += r->samples / e->exp->sample_rate;
	r->power = r->square = r->samples = 0;
	if (fabs(power) < CLEAR_POWER || power * r->side > 0)
		return false;

	const double side = copysign(1, power), change = strain - r->strain;
	const double pattern = fabs(change) > CLEAR_STRAIN && r->age < LONGEST_SLIP
	                               ? side * copysign(1, change)
	                               : 0;

	*r = (struct reversals){ .side = side,
		                 .strain = strain,
		                 .pattern = pattern,
		                 .count = pattern * r->pattern > 0 ? r->count + 1 : pattern != 0 };
	return r->count > MOST_REVERSALS;
}

/* In a stop the current is too small to hold the angle, and a black start has none yet. */
bool synchronism_check_slip(struct synchronism *s, const struct evidence *e, struct trip *trip)
{
	return !e->stopping && !e->asked->rising &&
	       (angle_wraps(s, e) || power_alternates(&s->reversals, e)) &&
	       trip_blame(trip, TRIP_SYNCHRONISM, CHANNEL_VOLTAGES, 0, e->asked->internal.frequency,
	                  NAN);
}

bool synchronism_check_short(struct synchronism *s, const struct evidence *e, struct trip *trip)
{
	s->limited = e->asked->rising && e->limited && !e->stopping ? s->limited + e->steps : 0;
	return (double)s->limited > SHORT_CYCLES * e->cycle &&
	       trip_blame(trip, TRIP_SHORT_CIRCUIT, CHANNEL_VOLTAGES, 0,
	                  M_SQRT1_2 * e->tracker->level, NAN);
}
