/*
 * Polynomials of a sampled system, in w with z = radius (1 + w) / (1 - w). A root has Re w < 0 if
 * it lies within that radius. A fast sample rate crowds the roots at z = 1, where coefficients in z
 * lose all precision; those in w do not.
 *
 * One of degree n stands for its value in z times (1 - w)^n, so only those of one degree may be
 * added or divided. Multiplying by the domain's `one` raises the degree and keeps the value.
 */
#ifndef DESIGN_POLYNOMIAL_H
#define DESIGN_POLYNOMIAL_H

#include <complex.h>
#include <stdbool.h>

#define POLYNOMIAL_MAX 80

struct polynomial {
	int degree;
	double c[POLYNOMIAL_MAX]; /* from the constant up */
};

/* From n + 1 coefficients of powers of z - origin, the highest first. */
void polynomial_from(struct polynomial *p, double radius, double origin, int n, const double *c);

/* p times z^advance, with its degree raised by advance + pad. */
void polynomial_shift(struct polynomial *p, double radius, int advance, int pad);

/* out = a b, and out may be a. */
void polynomial_multiply(struct polynomial *out, const struct polynomial *a,
                         const struct polynomial *b);

/* p += factor q */
void polynomial_add(struct polynomial *p, double factor, const struct polynomial *q);

/* At z = radius exp(j angle), times a factor that is the same for all of one degree. */
double complex polynomial_at(const struct polynomial *p, double angle);

/*
 * Returns whether every root of the denominator lies within the radius. If so, each of `energies`
 * is the sum of the squared impulse response of a numerator over it, discounted by the radius.
 * The numerators have the denominator's degree.
 */
bool polynomial_energies(const struct polynomial *denominator, int count,
                         const struct polynomial *numerators, double *energies);

/* The root that is furthest out, as z; infinite if the roots cannot be found. */
double complex polynomial_outermost(const struct polynomial *p, double radius);

#endif
