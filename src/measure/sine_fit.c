#include "measure/sine_fit.h"

/* The determinant over the square of the weights' sum is 1/4 for whole half cycles. */
#define LEAST_SPREAD (1.0 / 32)

void sine_fit_add(struct sine_fit *fit, const double *x, struct rotor_phasor turn, double weight)
{
	const double c = turn.re, s = -turn.im;

	fit->cc += weight * c * c;
	fit->ss += weight * s * s;
	fit->cs += weight * c * s;
	for (int k = 0; k < fit->count; k++) {
		fit->xc[k] += weight * x[k] * c;
		fit->xs[k] += weight * x[k] * s;
		fit->energy += weight * x[k] * x[k];
	}
}

double sine_fit_solve(const struct sine_fit *fit, struct rotor_phasor *phasor)
{
	const double determinant = fit->cc * fit->ss - fit->cs * fit->cs, sum = fit->cc + fit->ss;
	const double inverse = determinant > LEAST_SPREAD * sum * sum ? 1 / determinant : NAN;
	double fitted = 0;

	for (int k = 0; k < fit->count; k++) {
		phasor[k].re = inverse * (fit->xc[k] * fit->ss - fit->xs[k] * fit->cs);
		phasor[k].im = inverse * (fit->xs[k] * fit->cc - fit->xc[k] * fit->cs);
		fitted += phasor[k].re * fit->xc[k] + phasor[k].im * fit->xs[k];
	}
	return fitted / fit->energy;
}
