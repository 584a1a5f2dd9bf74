/*
 * One phase of the current loop as transfer functions. The regulators of p, s and the rest are
 * alike and moving the frame moves no voltage, so this holds for any frame and number of phases.
 *
 *   plant        a i = bi u,  a v = bv u      from the command to the readings, with the delay
 *   controller   r u = sv v - si i
 */
#ifndef DESIGN_MODEL_H
#define DESIGN_MODEL_H

#include <rotor/admittance.h>
#include <rotor/current.h>

#include "design/bench.h"
#include "design/polynomial.h"

/* One of the circuits that a bench may turn out to be. */
struct variant {
	double scr;        /* infinite for a stiff grid */
	double inductance; /* against the stated one */
	double load;       /* pu: above 0, it is an island with that resistive load, and no grid */
};

struct plant_model {
	struct polynomial a, bi, bv;
	struct polynomial undelayed; /* bi, less the padding for the delay */
};

struct controller_model {
	struct polynomial r, si, sv;
	struct polynomial poles;   /* of the resonators; r and sv have this factor */
	struct polynomial r0, sv0; /* those two without it */
	struct polynomial
	        injection; /* r u gains this times what is added to the regulator's output */
	struct polynomial commands;       /* the poles that the damping has of its own */
	struct polynomial error, tracked; /* the tracker's error is v times their ratio */
	double tracker_gain;              /* of its fundamental */
};

/* How much of the controller to take in. */
enum detail {
	DETAIL_FUNDAMENTAL, /* no harmonics in the tracker */
	DETAIL_WHOLE,
};

void model_plant(struct plant_model *m, const struct bench *bench, struct variant variant,
                 double radius);

/* On a grid of this frequency, in Hz. Returns -1 if the parameters are out of range there. */
int model_controller(struct controller_model *m, const struct rotor_current_params *params,
                     double frequency, enum detail detail, double radius);

/* Y = over / under, at a radius of 1. */
void model_admittance(struct polynomial *over, struct polynomial *under,
                      const struct rotor_admittance *y);

/* Makes -Y v the reference, in r, si, sv and injection. */
void model_admit(struct controller_model *m, const struct rotor_admittance *y);

/* The closed loop's characteristic polynomial. */
void model_close(struct polynomial *out, const struct plant_model *plant,
                 const struct controller_model *controller);

bool model_is_stable(const struct plant_model *plant, const struct controller_model *controller);

#endif
