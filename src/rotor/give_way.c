#include <rotor/give_way.h>

#include "internal.h"

#define MARGIN 0.05 /* pu: above a dip, where it steps in; and of any rise that counts */

/*
 * The floor. Feeding the grid, the largest power flows at 0.71 pu, where the frequency's loop runs
 * away; at 0.85 it holds, with nine tenths of that power. Any other current holds down to a dip.
 */
#define FEEDING_FLOOR 0.85
#define LEAST_FLOOR 0.02 /* above a dip */
#define STUBBORN 0.5 /* of the first admittance: under that, the floor sinks to meet a low grid */

/* What points at the converter: a sag that is gradual, or that follows a higher set-point. */
#define USUAL_CYCLES 1.5
#define GRADUAL 0.1 /* pu under the usual level */
#define STEADY                                                                                     \
	0.02 /* likewise: a set-point that begins to rise after that may be the sag's effect */
#define HIGHER 1.1 /* times the usual power squared */
#define BLAME_CYCLES 4

/*
 * V = E / sqrt(1 + (YX)^2), so at the floor the voltage moves by a quarter of the admittance's
 * logarithm, on every grid. The loop then crosses over at a quarter of a radian for each cycle.
 */
#define GAIN 1.0
#define FURTHEST 0.2 /* of the first admittance */
#define TRIED 0.7    /* of it: a voltage that has not risen by then is the grid's own */
#define TRIAL_CYCLES 5
#define RETURN_CYCLES 1
#define LEAST_LEVEL 0.25 /* pu: the ceiling does not follow the voltage further down */
#define SPARE 1.2        /* times the set-point's current: there it stops giving way */

/* Returns the share of its admittance to begin with, or 0 to leave the sag alone. */
static double suspicion(const struct rotor_give_way *w, const struct rotor_give_way_params *p,
                        double level)
{
	if (w->cleared)
		return 0;
	if (w->dipped > p->patience)
		return TRIED;
	return !w->low && (w->usual_level - level < GRADUAL || w->asked > 0);
}

static double floor_of(const struct rotor_give_way *w, const struct rotor_give_way_params *p,
                       const struct rotor_give_way_input *in, double power)
{
	const double least = p->dip + LEAST_FLOOR;
	const double feeding = in->p > 0 ? in->p * in->p / (power + DENORMAL_GUARD) : 0;

	return least + greater(FEEDING_FLOOR - least, 0) * feeding *
	                       (w->admittance > 0
	                                ? fade_in(w->admittance / w->first, FURTHEST, STUBBORN)
	                                : 1);
}

static void regulate(struct rotor_give_way *w, double level, double floor, double cycles)
{
	const bool futile = w->admittance <= TRIED * w->first &&
	                    level < lesser(w->lowest + MARGIN, floor - LEAST_FLOOR / 2);
	const double rate = w->cleared ? 1.0 / RETURN_CYCLES : GAIN * (level - floor);

	w->lowest = lesser(w->lowest, level);
	w->futile = futile ? w->futile + cycles : 0;
	w->cleared |= w->futile > TRIAL_CYCLES;
	w->admittance = greater(w->admittance * (1 + rate * cycles), FURTHEST * w->first);
}

/* While it gives way, or the voltage is low enough that it might have to. */
static void step_in(struct rotor_give_way *w, const struct rotor_give_way_params *p,
                    const struct rotor_tracker *tracker, const struct rotor_give_way_input *in,
                    double level, double cycles)
{
	const double power = in->p * in->p + in->q * in->q, floor = floor_of(w, p, in, power);
	const double wanted =
	        lesser(2 * sqrt(power) / (tracker->params.phases * tracker->level + DENORMAL_GUARD),
	               in->limit);
	const bool low = level < lesser(floor, p->dip + MARGIN);

	w->dipped = level < p->dip ? w->dipped + in->steps * tracker->params.period : 0;
	if (w->admittance > 0) {
		regulate(w, level, floor, cycles);
	} else if (low) {
		w->first = wanted / floor;
		w->admittance = suspicion(w, p, level) * w->first;
		w->lowest = level;
		w->futile = 0;
	}
	w->ceiling = w->admittance * greater(level, LEAST_LEVEL);
	if (w->ceiling > SPARE * wanted)
		w->admittance = w->ceiling = 0;
	w->ceiling = lesser(w->ceiling, in->limit);
	w->low = low;
}

double rotor_give_way_step(struct rotor_give_way *w, const struct rotor_give_way_params *p,
                           const struct rotor_tracker *tracker,
                           const struct rotor_give_way_input *in)
{
	const double level = tracker->level / p->voltage, power = in->p * in->p + in->q * in->q;
	const double cycles =
	        lesser(in->steps * tracker->params.period * tracker->params.frequency, 1);
	const double follows = cycles * (1 / USUAL_CYCLES);

	if (power > HIGHER * w->usual_power && (w->asked > 0 || w->usual_level - level < STEADY))
		w->asked = BLAME_CYCLES;
	else if (w->asked > 0)
		w->asked -= cycles;
	if (level < p->dip + MARGIN || w->admittance > 0 || w->low)
		step_in(w, p, tracker, in, level, cycles);
	w->cleared = w->cleared && level < p->dip + 2 * MARGIN;
	w->usual_level += (level - w->usual_level) * (w->usual_level > 0 ? follows : 1);
	w->usual_power += (power - w->usual_power) * follows + DENORMAL_GUARD;
	return w->ceiling > 0 ? w->ceiling : in->limit;
}
