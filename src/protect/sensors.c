#include "protect/sensors.h"

#include "protect/diagnosis.h"

/* Shares of the scale. The default trip level leaves two thirds of it above the current limit. */
#define MOST_UNSEEN_SHARE                                                                          \
	0.35 /* current that flows unread: half of that room, the rest for the delay */
#define LARGEST_LEAP_SHARE 0.3 /* a reading's step that no voltage drove: just under the above */
#define LARGEST_SUM_SHARE                                                                          \
	0.15 /* of the currents without a neutral, beside their gain errors: noise and offsets */
#define DEAD_TIME_BAND_SHARE 0.1 /* beyond this, dead time cannot hold a current still */

#define CURRENT_GAIN_ERROR 0.05 /* of a healthy sensor's reading */

/* The bridge's error is estimated as the peak of the smoothed residual, driven - seen. */
#define ERROR_MEMORY_CYCLES                                                                        \
	10 /* its time of fading, shared among the phases: several crests of each */
#define RESIDUAL_SMOOTHING                                                                         \
	0.25                   /* for each sample: a mean over four, against the sensors' noise    \
	                        */
#define ERROR_MARGIN_RATIO 1.1 /* times that peak, for what fades between two crests */

/* Shares of the nominal peak. */
#define FROZEN_NOISE_SHARE                                                                         \
	0.005                /* a few steps of a 12-bit converter: a live sine leaves it at once */
#define OFF_COURSE_SHARE 0.1 /* from the tracker's sine: more than a grid's harmonics */

/* Of a derived current's residual: between the 1/2 of its own fault and the 1 of a sensor's. */
#define SENSOR_BLAME_SHARE 0.75

/* A dead band: sign(x) max(|x| - amount, 0). */
static double shrink(double x, double amount)
{
	return x > amount ? x - amount : x < -amount ? x + amount : 0;
}

/* minmod(a, b): the smaller if they have one sign, else 0. */
static double agreed(double a, double b)
{
	return a * b <= 0 ? 0 : fabs(a) < fabs(b) ? a : b;
}

/* Returns whether the reading has stayed within `noise` of one value since an earlier sample. */
static bool follow(struct stillness *s, double reading, double noise, unsigned steps)
{
	if (fabs(reading - s->anchor) > noise)
		*s = (struct stillness){ .anchor = reading };
	else
		s->time += steps;
	return s->time;
}

/* A dead channel still has its noise. One that is frozen has next to none. */
static bool follow_voltage(struct voltage_watch *w, const struct evidence *e, int k)
{
	const double noise = evidence_no_voltage(e, k) ? VOLTAGE_NOISE : FROZEN_NOISE_SHARE;

	return follow(&w->still, e->m->v[k], noise * e->peak, e->steps);
}

void sensors_energise(struct sensors *s, const struct inductor *inductor,
                      const struct experiment *exp)
{
	s->bridge_error = inductor->gain * exp->protection.voltage_error;
	s->fading = 1 - 1 / (ERROR_MEMORY_CYCLES * experiment_cycle(exp));
}

void sensors_rest(struct sensors *s, const struct evidence *e)
{
	s->unbalanced = 0;
	for (int k = 0; k < e->exp->grid.phases; k++) {
		struct stillness still = s->current[k].still;

		(void)follow(&still, e->m->i[k], CURRENT_NOISE * e->scale, e->steps);
		s->current[k] = (struct current_watch){ .still = still };
		s->voltage[k].unexplained = 0;
		(void)follow_voltage(&s->voltage[k], e, k);
	}
}

/*
 * Returns the current that a voltage which stands still fails to explain. It stands still in a dip
 * too, but there the current agrees with it; and near its crest, but there it is on its course.
 */
static double unexplained_current(struct voltage_watch *w, const struct evidence *e, int k)
{
	const struct inductor_phase *p = &e->inductor->phase[k];
	const double peak = e->peak, v = e->m->v[k];

	w->strange = follow_voltage(w, e, k) &&
	             (fabs(v - e->tracker->smooth[k]) > OFF_COURSE_SHARE * peak ||
	              (double)w->still.time > e->cycle / 4);
	if (!w->strange)
		return w->unexplained = 0;

	const double error = agreed(p->driven - INDUCTANCE_LEAST * p->seen,
	                            p->driven - INDUCTANCE_MOST * p->seen);

	w->unexplained = shrink(w->unexplained + e->steps * error,
	                        e->steps * 2 * evidence_widest_slack(e, k));
	return fabs(w->unexplained);
}

/* The part of the reading's step that no voltage can have driven, with an inductance of `share`. */
static inline double undriven_step(const struct evidence *e, int k, double share)
{
	const struct inductor_phase *p = &e->inductor->phase[k];
	const double strongest =
	        MAX(fabs(p->driven), MAX(fabs(p->driven_last), fabs(p->driven_next)));

	return e->steps * shrink(p->seen, (strongest + p->swing + evidence_slack(e, k)) / share);
}

/* A sensor that fails under load steps further than any voltage could take it, and stays there. */
static double confirmed_leap(struct current_watch *w, const struct evidence *e, int k)
{
	const struct inductor_phase *p = &e->inductor->phase[k];
	const double leap = w->leap;

	w->leap = 0;
	if (leap != 0)
		return fabs(e->m->i[k] - w->before) > leap / 2 ? leap : 0;

	w->before = e->last->i[k];
	if (e->steps * fabs(p->seen) >
	            LARGEST_LEAP_SHARE * e->scale && /* which is quicker to rule out */
	    fabs(undriven_step(e, k, INDUCTANCE_LEAST)) > LARGEST_LEAP_SHARE * e->scale)
		w->leap = e->steps * fabs(p->seen);
	return 0;
}

/*
 * A reading that moves along its reference shows how wrong the bridge really is. Dead time shows
 * only under load, so only there may the estimate fall.
 */
static void learn(struct sensors *s, const struct evidence *e, int k)
{
	const struct inductor_phase *p = &e->inductor->phase[k];
	struct current_watch *w = &s->current[k];
	const double clear = DEAD_TIME_BAND_SHARE * e->scale;

	if (!w->still.time && fabs(e->target[k] - e->m->i[k]) < clear) {
		if (fabs(e->m->i[k]) > clear)
			s->bridge_error *= s->fading;
		s->bridge_error = MAX(s->bridge_error, ERROR_MARGIN_RATIO * fabs(w->residual));
	}
	w->residual += RESIDUAL_SMOOTHING * (p->driven - p->seen - w->residual);
}

/* The bridge's error that may explain a still reading: less, the longer or further it has strayed.
 */
static double slack_when_still(const struct sensors *s, const struct evidence *e, int k)
{
	const struct current_watch *w = &s->current[k];
	const struct inductor_phase *p = &e->inductor->phase[k];
	const double clear = DEAD_TIME_BAND_SHARE * e->scale, widest = evidence_widest_slack(e, k);
	const double learnt = s->bridge_error + e->dc_doubt * fabs(p->bridge);

	/* A reading far from zero that repeats exactly, while its reference moves away, is frozen.
	 */
	if (fabs(e->m->i[k]) > clear && fabs(e->target[k] - w->repeated_at) > clear)
		return 0;

	/* The course that stands in for a reference lags a step, and a crest then seems to stray.
	 */
	if (w->strayed > clear && (e->traits & LAW_REFERENCE || fabs(e->m->i[k]) < clear))
		return MIN(learnt, widest);
	if ((double)w->still.time > e->cycle / 2)
		return MIN(learnt + p->swing, widest);
	return widest;
}

/*
 * Returns the current that the bridge has driven while the reading stood still, with the step by
 * which it came to. As long as the reading is on its reference the regulator is not pushing, and
 * only makes up for the errors of the bench. A law without a reference may push at any time.
 */
static double missed_current(struct sensors *s, const struct evidence *e, int k)
{
	struct current_watch *w = &s->current[k];
	const struct inductor_phase *p = &e->inductor->phase[k];
	const double noise = CURRENT_NOISE * e->scale;

	if (p->seen != 0)
		w->repeated_at = e->target[k];
	if (!follow(&w->still, e->m->i[k], noise, e->steps)) {
		w->missed = -undriven_step(e, k, 1);
		return w->strayed = 0;
	}
	w->strayed = MAX(w->strayed, fabs(e->target[k] - e->last->i[k]));
	if (w->strayed > noise / 2 || !(e->traits & LAW_REFERENCE))
		w->missed += e->steps * agreed(p->driven, p->driven_last);
	w->missed = shrink(w->missed, e->steps * slack_when_still(s, e, k));
	return fabs(w->missed);
}

/*
 * Returns by how much a reading that does move has moved too little. Either direction counts for
 * it: while answers are lost, a true reading goes its own way.
 */
static double unseen_current(struct current_watch *w, const struct evidence *e, int k)
{
	const struct inductor_phase *p = &e->inductor->phase[k];
	const double was = w->driven;

	if (fabs(e->target[k] - e->last->i[k]) > CURRENT_NOISE * e->scale)
		w->driven += e->steps * agreed(p->driven, p->driven_last);
	w->driven = shrink(w->driven, e->steps * (SQUARE_WAVE * evidence_slack(e, k) + p->swing));
	if (was * w->driven <= 0) {
		w->origin = e->last->i[k];
		w->forth = w->back = 0;
	}

	const double gone = copysign(1, w->driven) * (e->m->i[k] - w->origin);

	w->forth = MAX(w->forth, gone);
	w->back = MAX(w->back, -gone);
	return fabs(w->driven) - INDUCTANCE_MOST * (w->forth + 2 * w->back);
}

/*
 * An inverted reading moves against the bridge, ever faster. So does a true one while answers are
 * lost, which is why this waits until the duties under way are all that is left before the trip.
 */
static bool runs_away(struct current_watch *w, const struct evidence *e, int k)
{
	const struct inductor_phase *p = &e->inductor->phase[k];
	const double driven =
	        shrink(agreed(p->driven, p->driven_last), evidence_widest_slack(e, k));

	w->contrary = driven * p->seen < 0 ? w->contrary + 1 : 0;
	return w->contrary >= IN_A_ROW &&
	       fabs(e->m->i[k] + (e->inductor->delay + 2) * p->seen) > e->overcurrent;
}

static inline __attribute__((always_inline)) bool
current_fails(struct sensors *s, const struct evidence *e, int k, struct trip *trip)
{
	struct current_watch *w = &s->current[k];
	const double most = MOST_UNSEEN_SHARE * e->scale;
	const double missed = missed_current(s, e, k), leap = confirmed_leap(w, e, k),
	             unseen = unseen_current(w, e, k);

	learn(s, e, k);
	if (leap > 0)
		return diagnose_current(s, e, k, TRIP_LEAP, leap, LARGEST_LEAP_SHARE * e->scale,
		                        trip);
	if (missed > most)
		return diagnose_current(s, e, k, TRIP_FROZEN, missed, most, trip);
	if (unseen > most)
		return diagnose_current(s, e, k, TRIP_UNSEEN, unseen, most, trip);
	return runs_away(w, e, k) &&
	       diagnose_current(s, e, k, TRIP_RUNAWAY, e->m->i[k], e->overcurrent, trip);
}

/*
 * A current that has no sensor shows the whole error of each one that has. A fault of its own phase
 * would be shared among the others, and give each of them half at most.
 */
static bool derived_current_fails(struct sensors *s, const struct evidence *e, int derived,
                                  struct trip *trip)
{
	if (!current_fails(s, e, derived, trip))
		return false;
	for (int k = 0; trip->channel == CHANNEL_CURRENT && k < e->exp->grid.phases; k++)
		if (k != derived && fabs(s->current[k].residual) >
		                            SENSOR_BLAME_SHARE * fabs(s->current[derived].residual))
			return diagnose_current(s, e, k, trip->cause, trip->value, trip->limit,
			                        trip);
	return true;
}

/* The sum does not say which sensor is wrong, unless one stands still while its reference moves. */
static bool currents_have_sum(struct sensors *s, const struct evidence *e, struct trip *trip)
{
	double sum = 0, limit = LARGEST_SUM_SHARE * e->scale;

	for (int k = 0; k < e->exp->grid.phases; k++) {
		sum += e->m->i[k];
		limit += CURRENT_GAIN_ERROR * fabs(e->m->i[k]);
	}
	s->unbalanced = fabs(sum) > limit ? s->unbalanced + 1 : 0;
	if (s->unbalanced < IN_A_ROW)
		return false;
	for (int k = 0; k < e->exp->grid.phases; k++)
		if (s->current[k].strayed > fabs(sum) / 2 && s->current[k].still.time > 1)
			return diagnose_current(s, e, k, TRIP_FROZEN, fabs(sum), limit, trip);
	return trip_blame(trip, TRIP_CURRENT_SUM, CHANNEL_CURRENTS, 0, sum, limit);
}

bool sensors_check(struct sensors *s, const struct evidence *e, struct trip *trip)
{
	const int derived = experiment_derived_current(e->exp);

	for (int k = 0; k < e->exp->grid.phases; k++)
		if (unexplained_current(&s->voltage[k], e, k) > MOST_UNSEEN_SHARE * e->scale)
			return diagnose_voltage(e, k, trip);
	for (int k = 0; k < e->exp->grid.phases; k++)
		if (k != derived && current_fails(s, e, k, trip))
			return true;
	if (derived >= 0)
		return derived_current_fails(s, e, derived, trip);
	return !e->exp->converter.neutral && currents_have_sum(s, e, trip);
}
