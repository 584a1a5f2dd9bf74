/* Whether the voltages read a bus that may be black-started. Safe in real time. */
#ifndef STARTUP_DEAD_BUS_H
#define STARTUP_DEAD_BUS_H

#include "protect/evidence.h"

/* All zero at first. */
struct dead_bus {
	int64_t quiet, even; /* samples in a row with no AC voltage, and with no gap either */
	double low[ROTOR_MAX_PHASES], high[ROTOR_MAX_PHASES]; /* the readings in that time */
};

/* For each sample while a black start waits. */
void dead_bus_follow(struct dead_bus *b, const struct evidence *e);

/* For a whole cycle, so that it is no crest of a live one. */
static inline bool dead_bus_is_quiet(const struct dead_bus *b, const struct evidence *e)
{
	return (double)b->quiet > e->cycle;
}

#endif
