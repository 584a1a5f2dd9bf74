/*
 * Turns a power set-point into a current within the frame's plane. p > 0 feeds the grid, and
 * q > 0 makes the current lag the voltage in either phase sequence. Both are totals.
 */
#ifndef ROTOR_REFERENCE_H
#define ROTOR_REFERENCE_H

#include <stdbool.h>

#include <rotor/frame.h>
#include <rotor/phasor.h>

struct rotor_demand {
	double p, q;  /* W, var */
	double limit; /* A peak, each phase */
	/* 0 for sinusoidal current, 1 for constant power (i = v^-1 M), or a blend. */
	double constant_power;
};

struct rotor_reference_params {
	double cycle; /* samples in a cycle */
	double floor; /* V peak: under this the current fades out with the voltage */
	/* Keep to constant power even on a flat locus, where the current for it is all spikes. */
	bool literal;
};

struct rotor_reference {
	double ps[2];                /* the current, A */
	struct rotor_phasor wave[2]; /* the sinusoidal share of it */
	bool limited;                /* the limit scaled it down */

	/* The rest is private. */
	struct rotor_reference_params params;
	double peak[2]; /* largest phase current for 1 VA, in this half cycle and the last */
	int count;
};

void rotor_reference_init(struct rotor_reference *ref, const struct rotor_reference_params *params);

/* `fundamental` holds a peak phasor for each phase, and `v` the voltage for constant power. */
void rotor_reference_step(struct rotor_reference *ref, const struct rotor_frame *frame,
                          const struct rotor_phasor *fundamental, const double *v,
                          const struct rotor_demand *demand);

#endif
