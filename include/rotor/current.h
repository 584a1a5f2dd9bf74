/* The current loop: reference, PR regulators in the ps frame, feed-forward and duties. */
#ifndef ROTOR_CURRENT_H
#define ROTOR_CURRENT_H

#include <stdbool.h>

#include <rotor/frame.h>
#include <rotor/pr.h>
#include <rotor/reference.h>
#include <rotor/tracker.h>

struct rotor_current_params {
	int phases;
	double frequency;   /* nominal, Hz */
	double voltage;     /* nominal, V peak in each phase */
	bool neutral;       /* zero-sequence current can flow */
	bool inject;        /* see rotor_modulate() */
	bool out_of_plane;  /* regulate the current outside the plane to zero */
	bool raw_reference; /* constant power from the sample itself, not the tracker's estimate */
	double feedforward; /* share, 0 to 1, of the voltage besides its fundamental */
	struct rotor_pr_params pr;
};

struct rotor_measurement {
	double v[ROTOR_MAX_PHASES], i[ROTOR_MAX_PHASES], dc_voltage;
};

struct rotor_current {
	double duty[ROTOR_MAX_PHASES];
	double target[ROTOR_MAX_PHASES]; /* the reference in each phase, A */
	bool saturated;
	struct rotor_reference reference;

	/* The rest is private. */
	struct rotor_current_params params;
	struct rotor_pr pr;
	struct rotor_frame frame;
	struct rotor_pr_axis axis[2 + ROTOR_MAX_PHASES]; /* p, s, then the rest by phase */
	struct rotor_phasor advance, impedance;
};

/* Starts at rest. Returns 0, or -1 if a parameter is out of range. */
int rotor_current_init(struct rotor_current *loop, const struct rotor_current_params *params);

/* Changes parameters under way: resonators that stay keep their output. Fails as init does. */
int rotor_current_configure(struct rotor_current *loop, const struct rotor_current_params *params);

/* Back to rest, from where the first output matches the grid's voltage. */
void rotor_current_reset(struct rotor_current *loop);

/* One sample. The frame and the tracker have seen the samples before this one. */
void rotor_current_step(struct rotor_current *loop, const struct rotor_frame *frame,
                        const struct rotor_tracker *tracker, const struct rotor_measurement *m,
                        const struct rotor_demand *demand);

/* Coasts over missing samples. */
void rotor_current_skip(struct rotor_current *loop, unsigned samples);

#endif
