#include "protect/oscillation.h"

/*
 * A swing is half a period of the error, from one side of the level to the other. Orders are
 * multiples of the grid's frequency. The factors were chosen in simulation.
 */

/* The 5th and 7th harmonics come with a distorted grid or a clamped duty, and are no ringing. */
#define RINGING_MIN_ORDER 8

/* An error within this of order 1 is bad tracking. A grid stays within half of it. */
#define FUNDAMENTAL_BAND_ORDERS 0.2

/* The longest swing that continues a series. For ringing, this over RINGING_MIN_ORDER. */
#define LONGEST_SWING_CYCLES 1.5

/* The peak of two periods is taken together, since the samples miss the crest of one. */
#define GROUP_SWINGS 4

/* A swing this many times quicker than a slow series begins a new one. */
#define NEW_SERIES_PACE_RATIO 3

/* A group's peak against the one before: growth beyond the sampling's scatter, and steep growth. */
#define GROWTH_RATIO 1.1
#define STEEP_GROWTH_RATIO 1.5

/* A disturbance grows for one or two groups, and then decays. Steep growth trips at this many in a
 * row, and other growth at one more. */
#define GROWING_GROUPS 3

/* Growth trips early only once its peak is this many times protection.oscillation. */
#define EARLY_TRIP_LEVELS 2.5

static double frequency_of(const struct swings *s, double rate)
{
	return s->count ? rate * (double)s->count / (2 * (double)(s->last - s->began)) : 0;
}

/* Returns whether a group of swings has just ended. */
static bool swing(struct swings *s, int64_t now, double x, double cycle)
{
	const double longest = LONGEST_SWING_CYCLES * cycle, gap = (double)(now - s->last);
	const bool was_fast =
	        RINGING_MIN_ORDER * 2 * (double)(s->last - s->began) < (double)s->count * cycle;

	/* A change of pace begins anew, so that the frequency is that of one thing. */
	if (gap > (was_fast ? longest / RINGING_MIN_ORDER : longest) ||
	    (!was_fast &&
	     NEW_SERIES_PACE_RATIO * gap * (double)s->count < (double)(s->last - s->began)) ||
	    s->side == 0)
		*s = (struct swings){ .began = now, .count = -1 };
	s->side = copysign(1, x);
	s->last = now;
	return ++s->count && s->count % GROUP_SWINGS == 0;
}

static bool rings(struct swings *s, int64_t now, double x, double level, const struct evidence *e)
{
	if (fabs(x) <= level)
		return false;
	s->peak = MAX(s->peak, fabs(x));
	if (x * s->side > 0 || !swing(s, now, x, e->cycle))
		return false;
	s->growing = s->peak > GROWTH_RATIO * s->earlier ? s->growing + 1 : 0;
	s->soaring = s->peak > STEEP_GROWTH_RATIO * s->earlier ? s->soaring + 1 : 0;
	s->earlier = s->peak;
	s->peak = 0;
	return frequency_of(s, e->cycle) > RINGING_MIN_ORDER &&
	       (((s->growing > GROWING_GROUPS || s->soaring >= GROWING_GROUPS) &&
	         s->earlier > EARLY_TRIP_LEVELS * level) ||
	        (double)(now - s->began) >
	                e->exp->protection.oscillation_time * e->exp->sample_rate);
}

static bool blame(const struct swings *s, const struct experiment *exp, enum trip_channel channel,
                  int phase, double level, struct trip *trip)
{
	(void)trip_blame(trip, TRIP_OSCILLATION, channel, phase, s->earlier, level);
	trip->frequency = frequency_of(s, exp->sample_rate);
	return true;
}

bool oscillation_check(struct oscillation *o, const struct evidence *e, struct trip *trip)
{
	const double amperes = e->exp->protection.oscillation * e->scale;
	const double volts = e->exp->protection.oscillation * e->peak;

	o->now += e->steps;
	for (int k = 0; k < e->exp->grid.phases; k++) {
		const double expected = e->tracker->smooth[k] + (e->injected ? e->injected[k] : 0);

		if (rings(&o->current[k], o->now, e->target[k] - e->last->i[k], amperes, e))
			return blame(&o->current[k], e->exp, CHANNEL_CURRENT, k, amperes, trip);
		if (rings(&o->voltage[k], o->now, e->m->v[k] - expected, volts, e))
			return blame(&o->voltage[k], e->exp, CHANNEL_VOLTAGE, k, volts, trip);
	}
	return false;
}

void oscillation_explain(const struct oscillation *o, const struct experiment *exp,
                         struct trip *trip)
{
	const struct swings *s =
	        &(trip->channel == CHANNEL_VOLTAGE ? o->voltage : o->current)[trip->phase];
	const double cycle = experiment_cycle(exp), pace = frequency_of(s, cycle);

	if (s->count < GROUP_SWINGS + GROUP_SWINGS / 2)
		return;
	if (trip->cause == TRIP_TRACKING && fabs(pace - 1) > FUNDAMENTAL_BAND_ORDERS)
		(void)blame(s, exp, CHANNEL_CURRENT, trip->phase, M_SQRT2 * trip->limit, trip);
	if ((trip->cause == TRIP_OVERCURRENT || trip->cause == TRIP_OVERVOLTAGE) &&
	    pace > RINGING_MIN_ORDER && RINGING_MIN_ORDER * (double)(o->now - s->last) < cycle)
		trip->frequency = frequency_of(s, exp->sample_rate);
}
