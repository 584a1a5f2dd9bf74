/* What each sensor reads when it should read nothing, learnt while the bridge is off. */
#ifndef STARTUP_OFFSETS_H
#define STARTUP_OFFSETS_H

#include "protect/evidence.h"
#include "sample/trip.h"

/* All zero at first. */
struct offsets {
	struct rotor_measurement zero; /* means over the last whole cycle; no DC voltage */

	/* The rest is private. */
	struct rotor_measurement sum;
	int64_t count; /* below zero while the current dies away */
};

/* For each sample with the bridge off. A voltage counts by what its waves leave unexplained. */
void offsets_learn(struct offsets *o, const struct experiment *exp,
                   const struct rotor_measurement *m, const struct rotor_tracker *tracker);

/* When the bridge is turned on. */
void offsets_interrupt(struct offsets *o, const struct experiment *exp);

/* Whether a voltage seems too far off, as it also does until the tracker has settled. */
bool offsets_doubt_voltage(const struct offsets *o, const struct experiment *exp);

/* Just before a start. On a dead bus a voltage may be a charge. Returns true with the trip filled
 * in. */
bool offsets_check(const struct offsets *o, const struct evidence *e, bool dead_bus,
                   struct trip *trip);

#endif
