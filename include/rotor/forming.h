/*
 * Forms a grid: an internal voltage e behind a virtual admittance gives a current, for the current
 * loop to follow.
 *
 *   w = Y (e - v)      i* = k w      M = v w = v.w + v^w
 *
 * e turns in the ps plane of balanced voltages. The geometric power M moves it: the scalar part
 * swings its angle, and the bivector's part in that plane droops its length. k is the limiter's. M
 * is that of the unlimited current, which keeps rising with the angle when the true power does not.
 *
 * Powers are in pu of the rating, phases x voltage x current / 2.
 */
#ifndef ROTOR_FORMING_H
#define ROTOR_FORMING_H

#include <stdbool.h>

#include <rotor/admittance.h>
#include <rotor/frame.h>
#include <rotor/limiter.h>
#include <rotor/swing.h>
#include <rotor/tracker.h>

/* The rate of the voltage's loop, as a share of the nominal omega: a third of the tracker's. */
#define ROTOR_FORMING_VOLTAGE_RATE 0.095

struct rotor_forming_params {
	int phases;
	bool neutral;             /* zero-sequence current can flow */
	double voltage, current;  /* nominal peaks of a phase */
	double inertia;           /* s */
	double droop, volt_droop; /* pu of frequency and of voltage, for the whole rating */
	double rise_time;         /* s, of a black start */
	struct rotor_admittance_params admittance;
};

struct rotor_forming_input {
	const double *v;
	unsigned steps; /* periods since the last sample */
	double p, q;    /* W, var, up to the rating: at the voltage and the frequency below */
	double voltage, frequency;   /* V peak, Hz */
	double limit, neutral_limit; /* A peak; the latter may be 0 for none */
	bool open;                   /* the current loop is not acting */
	bool saturated;              /* it lacks the DC voltage to */
};

struct rotor_forming {
	double target[ROTOR_MAX_PHASES]; /* i*, A */
	double share;                    /* k */
	double omega, amplitude;         /* of e: rad/s, V peak */
	double angle;                    /* rad by which e leads the positive sequence of v */
	double rise;                     /* from 0 to 1 in a black start, and 1 otherwise */

	/* The rest is private. */
	struct rotor_forming_params params;
	struct rotor_admittance admittance;
	struct rotor_admittance_state branch[ROTOR_MAX_PHASES];
	struct rotor_swing swing;
	struct rotor_limiter limiter;
	struct rotor_frame frame;
	struct rotor_phasor direction; /* of e in the frame, at the next sample */
	struct rotor_phasor turn;      /* in a period, at the nominal frequency */
	struct rotor_phasor bound;     /* the angle at which w reaches the limit */
	struct rotor_phasor unbalance[ROTOR_MAX_PHASES]; /* V, added to e */
	double boost;   /* pu: the length of e, less its set-point */
	double lasting; /* V^2: the other sequences of v, through a lag */
	double calm;    /* rad since the duties were last clamped */
	bool primed;    /* the admittance has its currents */
};

/* Keeps the state. Returns 0, or -1 with nothing changed if a parameter is out of range. */
int rotor_forming_configure(struct rotor_forming *f, const struct rotor_forming_params *params);

/* On a dead bus: e rises from zero. */
void rotor_forming_black_start(struct rotor_forming *f, const struct rotor_forming_input *in);

/* On a live one: e is what drives this current, which is a phasor for each phase, or NULL for none.
 */
void rotor_forming_join(struct rotor_forming *f, const struct rotor_tracker *tracker,
                        const struct rotor_forming_input *in, const struct rotor_phasor *current);

/* After either, for that sample and each later one. The tracker has seen the samples before. */
void rotor_forming_step(struct rotor_forming *f, const struct rotor_tracker *tracker,
                        const struct rotor_forming_input *in);

/* The fundamental of i* at the next sample, once the tracker has seen the last. */
void rotor_forming_current(const struct rotor_forming *f, const struct rotor_tracker *tracker,
                           struct rotor_phasor *current);

#endif
