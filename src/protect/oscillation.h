/*
 * Finds an oscillation that does not die away, in the current's error or in the voltage besides its
 * waves and the injected tones. A resonance against a stiff grid shows in the voltage alone. Safe
 * in real time.
 */
#ifndef PROTECT_OSCILLATION_H
#define PROTECT_OSCILLATION_H

#include "protect/evidence.h"
#include "sample/trip.h"

/* A signal that passes the level, one way and the other in turn. Times are in samples. */
struct swings {
	double side;          /* 1 or -1; 0 before the first */
	int64_t began, last;  /* when the first swing came, and the latest */
	int64_t count;        /* since the first */
	double peak, earlier; /* of the latest few, and of as many before them */
	int growing, soaring; /* how often in a row that peak has risen, and steeply */
};

/* All zero at each start. */
struct oscillation {
	int64_t now;
	struct swings current[ROTOR_MAX_PHASES], voltage[ROTOR_MAX_PHASES];
};

/* For each sample under control. Returns true with the trip filled in. */
bool oscillation_check(struct oscillation *o, const struct evidence *e, struct trip *trip);

/*
 * A slow oscillation trips as a tracking error, and this gives such a trip its true name. One that
 * passed a limit before it could be judged gets its frequency.
 */
void oscillation_explain(const struct oscillation *o, const struct experiment *exp,
                         struct trip *trip);

#endif
