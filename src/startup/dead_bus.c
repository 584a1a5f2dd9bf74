#include "startup/dead_bus.h"

/* Of the nominal peak, from the lowest reading to the highest: noise and pick-up, either way. */
#define WIDEST_SWING (4 * VOLTAGE_NOISE)

/* The filter's capacitors may have kept a charge, so only a reading's swing counts. */
void dead_bus_follow(struct dead_bus *b, const struct evidence *e)
{
	bool swings = false;

	for (int k = 0; k < e->exp->grid.phases; k++) {
		b->low[k] = b->quiet ? MIN(b->low[k], e->m->v[k]) : e->m->v[k];
		b->high[k] = b->quiet ? MAX(b->high[k], e->m->v[k]) : e->m->v[k];
		swings |= b->high[k] - b->low[k] > WIDEST_SWING * e->peak;
	}
	b->quiet = swings ? 0 : b->quiet + e->steps;
	b->even = swings || e->steps > 1 ? 0 : b->even + 1;
}
