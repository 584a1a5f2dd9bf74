/*
 * Finds a reading with the wrong scale. The regulator makes such a reading follow its reference,
 * so only the fundamental of the voltage across the inductor gives it away. Safe in real time.
 */
#ifndef PROTECT_SCALING_H
#define PROTECT_SCALING_H

#include "protect/evidence.h"
#include "sample/trip.h"

/* The fundamentals of the present half cycle. */
struct scaling_sums {
	struct rotor_phasor seen, driven,
	        voltage;            /* V: as in struct inductor_phase; the bridge's */
	struct rotor_phasor target; /* A */
};

struct scaling {
	struct rotor_phasor turn, angle;
	int64_t count, length; /* samples: so far, and in a half cycle */
	double worst_error;    /* of tracking, in this half cycle */
	bool stirred;          /* a current has been asked for, or has flowed */
	int strikes[ROTOR_MAX_PHASES];
	double wound[ROTOR_MAX_PHASES]; /* V, while no current has followed the reference */
	struct scaling_sums sums[ROTOR_MAX_PHASES];
};

/* At each start. */
void scaling_init(struct scaling *s, const struct experiment *exp);

/* For each sample of which the inductors speak. Returns true with the trip filled in. */
bool scaling_check(struct scaling *s, const struct evidence *e, struct trip *trip);

/* For a sample of which the inductors say nothing: half a cycle with a piece missing is no phasor.
 */
void scaling_rest(struct scaling *s);

#endif
