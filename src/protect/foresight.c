#include "protect/foresight.h"

/*
 * Of the trip level, for a law's own voltages. The rest is for what the prediction lacks: the
 * ripple of the switching, the sensors' lag, and an inductance below the stated one.
 */
#define FORESEEN_SHARE 0.85

/* rotord's own loop holds a law's currents within the limit, and is allowed all of the room. */
static double level_of(const struct evidence *e)
{
	if (e->traits & LAW_REFERENCE)
		return e->overcurrent;
	return MAX(FORESEEN_SHARE * e->overcurrent,
	           (e->exp->control.current_limit + e->overcurrent) / 2);
}

/* An answer that draws the current back is never at fault, wherever the grid has taken it. */
bool foresight_check(const struct evidence *e, struct trip *trip)
{
	const double level = level_of(e);
	double reached[ROTOR_MAX_PHASES], last_rise[ROTOR_MAX_PHASES];

	inductor_predict(e->inductor, e->m, e->tracker, reached, last_rise);
	for (int k = 0; k < e->exp->grid.phases; k++)
		if (fabs(reached[k]) > level && reached[k] * last_rise[k] > 0)
			return trip_blame(trip, TRIP_LAW, CHANNEL_CURRENT, k, reached[k], level);
	return false;
}
