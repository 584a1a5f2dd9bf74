/* Measures the bench of bench.h over whole cycles, by Fourier and Fortescue. */
#ifndef TESTS_METER_H
#define TESTS_METER_H

#include <complex.h>

#include "bench.h"

/* Sequences are in pu of the nominal peak and of the current limit. The rest is SI. */
struct reading {
	double complex v1, v2, i1, i2;
	double p, q, ripple;  /* the last is the peak of p at twice the frequency */
	double peak, neutral; /* the largest sample of any phase's current, and of their sum */
	double third;         /* the first phase's third harmonic of current */
	double dc, dc_low, dc_high;
};

/* Runs on for so many cycles of the nominal frequency. */
struct reading meter_read(int cycles);

/*
 * A 60 kVA converter with its lightly damped filter stated, and 135 A in each of `phases`.
 * `control` goes inside its section, and `more` is whole lines.
 */
struct experiment *meter_converter(int phases, bool neutral, const char *control, const char *more);

/* Starts it in that scenario, and runs for `seconds`. */
void meter_start(struct experiment *exp, double seconds, const char *scenario);

/* These amplitudes go round the phases. */
void meter_fault(double a, double b, double c);

#endif
