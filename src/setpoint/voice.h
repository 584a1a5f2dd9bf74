/*
 * One tone while it sounds. Safe in real time.
 *
 * A current loop passes most frequencies with an error, and a law may answer a tone's voltage with
 * a current of its own. So two slow loops each find a complex gain:
 *
 *   added = level x offset       joins the reference; with the law's answer, it makes the level
 *   drive = added x boost        is what the regulator is shown, so that the current is `added`
 */
#ifndef SETPOINT_VOICE_H
#define SETPOINT_VOICE_H

#include "config/experiment.h"

/* What of a law's own reference counts towards a tone. */
enum voice_share {
	SHARE_NONE,       /* the tone comes on top of it */
	SHARE_BEYOND,     /* all but its fundamental */
	SHARE_UNBALANCED, /* all but the positive sequence of that */
	SHARE_KINDS,
};

/* Of the measured voltage. */
enum voltage_part {
	VOLTAGE_DISTORTION, /* all but the fundamental: what voltage_limit holds down */
	VOLTAGE_UNTRACKED,  /* all but the tracker's waves: where an oscillation is looked for */
	VOLTAGE_PARTS,
};

struct voice {
	struct tone tone;
	bool wanted;  /* or else it fades out */
	double level; /* A peak */
	enum voice_share share;

	/* The rest is private. */
	double angle;                                /* rad */
	struct rotor_phasor turn;                    /* exp(j angle) */
	struct rotor_phasor shape[ROTOR_MAX_PHASES]; /* of each phase; the largest is 1 long */
	double norm, neutral;                        /* sum |shape|^2 / 2, and |sum shape| */
	struct rotor_phasor impedance;               /* of the converter's inductor and delay */
	struct rotor_phasor offset, boost;
	struct rotor_phasor transfer[VOLTAGE_PARTS][ROTOR_MAX_PHASES]; /* V at the terminals, for
	                                                                  each A of level */
	struct {
		double level;
		struct rotor_phasor added, error, answer;
	} mean;
};

/* What all voices add up to, in each phase. */
struct chord {
	double added[ROTOR_MAX_PHASES], drive[ROTOR_MAX_PHASES]; /* A */
	double push[ROTOR_MAX_PHASES]; /* V that carry the drive through the inductor */
	double voltage[VOLTAGE_PARTS]
	              [ROTOR_MAX_PHASES]; /* V that they should cause at the terminals */
};

/* What a sample shows, in each phase. */
struct voice_evidence {
	const double *error; /* A: the current, less the reference with all that was added */
	const double *own[SHARE_KINDS]; /* A: the law's reference, in each of those senses */
	double unexplained[VOLTAGE_PARTS][ROTOR_MAX_PHASES]; /* V: beside the chord's */
	double cycles;                                       /* since the last sample */
	double omega, notch_time; /* rad/s and s, of what has taken the fundamental out of `own` */
	bool linear;              /* the loop is closed, and nothing is at a limit */
};

/* `direction` is 1, or -1 where the grid's voltage reaches the phases in reverse order. */
void voice_begin(struct voice *v, const struct tone *tone, const struct experiment *exp,
                 int direction);

/* Goes on to a sample, at which the grid's positive sequence has that angle. Adds its voltage. */
void voice_turn(struct voice *v, const struct experiment *exp, unsigned steps, double grid_angle,
                struct chord *chord);

/* Moves the level towards the tone's, as far as the voltage and the loop's error allow. */
void voice_fade(struct voice *v, const struct experiment *exp, double cycles);

/* The most current, in A, that it can cause in a phase. The neutral's is `neutral` times that. */
double voice_reach(const struct voice *v);

/* Adds its currents and its push. */
void voice_sound(const struct voice *v, int phases, struct chord *chord);

void voice_learn(struct voice *v, const struct experiment *exp, const struct voice_evidence *e);

#endif
