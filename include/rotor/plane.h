/* Follows the plane of a voltage locus, sample by sample. */
#ifndef ROTOR_PLANE_H
#define ROTOR_PLANE_H

#include <stdbool.h>

#include <rotor/bivector.h>
#include <rotor/frame.h>

#define ROTOR_MAX_LAG 128
#define ROTOR_MIN_CYCLE 6 /* samples: fewer in a cycle are not a waveform */

enum rotor_estimator {
	ROTOR_AVERAGED,   /* least squares, with a memory that shortens when the plane moves */
	ROTOR_TWO_SAMPLE, /* the paper's v(t - lag)^v(t) */
	ROTOR_CLARKE,     /* fixed */
};

struct rotor_plane_params {
	int phases;
	enum rotor_estimator estimator;
	double cycle; /* samples in a cycle, ROTOR_MIN_CYCLE or more */
	int lag;      /* samples, for ROTOR_TWO_SAMPLE: 1 to ROTOR_MAX_LAG, under half a cycle */
	double floor; /* an rms |v| at or below this is no signal */
};

struct rotor_plane {
	/*
	 * Stationary while the plane stands, continuous when it moves, held while not locked.
	 * Clarke's until the first lock; from then on the voltage turns from p towards s.
	 */
	struct rotor_frame frame;
	bool locked;
	double quality; /* 0 to 1: how far the locus's minor axis stands out from the residual */

	/* The rest is private. */
	struct rotor_plane_params params;
	struct rotor_frame candidate, anchor;
	bool anchored;
	double quick, slow, lag_gain, lag_sine; /* filter gains for each sample */
	double lagged[ROTOR_MAX_PHASES];        /* v through a low-pass, 45 degrees behind */
	double sweep[ROTOR_MAX_PAIRS];          /* mean of lagged^v */
	double swept2;                          /* mean of its square */
	double power, misfit, noise;            /* means of |v|^2 and of the squared residual */
	double moment[ROTOR_MAX_PHASES][ROTOR_MAX_PHASES]; /* weighted sum of v v' */
	int age, head, held;
	double past[ROTOR_MAX_LAG][ROTOR_MAX_PHASES];
};

/* The paper's lag of 8 in 200, scaled to the cycle. */
int rotor_plane_default_lag(double cycle);

/* Returns 0, or -1 if a parameter is out of range. */
int rotor_plane_init(struct rotor_plane *plane, const struct rotor_plane_params *params);

/* Changes estimator, lag or rate and keeps the frame. Fails as init does, or on other phases. */
int rotor_plane_configure(struct rotor_plane *plane, const struct rotor_plane_params *params);

/* Takes a finite sample. Returns its distance from the frame as it stood before the call. */
double rotor_plane_step(struct rotor_plane *plane, const double *v);

/* Says that samples are missing before the next one. */
void rotor_plane_skip(struct rotor_plane *plane);

#endif
