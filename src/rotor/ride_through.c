#include <rotor/ride_through.h>

#include "internal.h"

/*
 * In cycles. The tracker sees a deep dip begin at once, but needs two cycles to see nineteen
 * twentieths of its end, so the curve is read that much earlier. It also overshoots briefly.
 */
#define GRACE 2.0
#define SURE 0.5
#define OVER 1.0

double rotor_curve_at(const struct rotor_curve *curve, double time)
{
	const struct rotor_curve_point *to = curve->point, *last = to + curve->count - 1;

	while (to < last && to->time < time)
		to++;
	if (to == curve->point || to->time < time)
		return to->voltage;
	return to[-1].voltage +
	       (to->voltage - to[-1].voltage) * fade_in(time, to[-1].time, to->time);
}

bool rotor_ride_through_step(struct rotor_ride_through *r, const struct rotor_curve *curve,
                             const struct rotor_tracker *tracker, double voltage, unsigned steps)
{
	const struct rotor_phasor *v = tracker->wave[0];
	const double seconds = steps * tracker->params.period,
	             cycle = 1 / tracker->params.frequency;

	r->phase = 0;
	for (int k = 1; k < tracker->params.phases; k++)
		if (rotor_phasor_norm(v[k]) < rotor_phasor_norm(v[r->phase]))
			r->phase = k;
	r->level = sqrt(rotor_phasor_norm(v[r->phase])) / voltage;
	r->above = r->level < curve->point[curve->count - 1].voltage ? 0 : r->above + seconds;
	if (r->above > OVER * cycle)
		r->elapsed = 0;
	else if (r->elapsed > 0 || r->above == 0)
		r->elapsed += seconds;
	r->least = rotor_curve_at(curve, r->elapsed - GRACE * cycle);
	r->below = r->level < r->least ? r->below + seconds : 0;
	return r->below > SURE * cycle;
}
