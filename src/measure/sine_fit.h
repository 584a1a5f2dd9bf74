/* The least-squares sinusoid of a known frequency in each of several signals, as a stream. */
#ifndef MEASURE_SINE_FIT_H
#define MEASURE_SINE_FIT_H

#include <rotor/phasor.h>
#include <rotor/vector.h>

/* The normal equations of x = Re(phasor turn). Fill in the count, and zero the rest. */
struct sine_fit {
	int count; /* of signals */
	double cc, ss, cs, energy;
	double xc[ROTOR_MAX_PHASES], xs[ROTOR_MAX_PHASES];
};

/* `turn` is exp(j omega t) at this sample. */
void sine_fit_add(struct sine_fit *fit, const double *x, struct rotor_phasor turn, double weight);

/*
 * Gives the phasors, and returns the share of the signals' energy that they hold. It is NaN if the
 * samples span too little of a cycle to tell a sine from a cosine.
 */
double sine_fit_solve(const struct sine_fit *fit, struct rotor_phasor *phasor);

#endif
