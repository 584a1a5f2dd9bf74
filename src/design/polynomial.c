#include "design/polynomial.h"

#include <lapack.h>
#include <math.h>
#include <string.h>

#define MOST_NUMERATORS 8

/* p (a + b w) */
static void multiply_linear(struct polynomial *p, double a, double b)
{
	p->c[++p->degree] = 0;
	for (int k = p->degree; k > 0; k--)
		p->c[k] = a * p->c[k] + b * p->c[k - 1];
	p->c[0] *= a;
}

void polynomial_from(struct polynomial *p, double radius, double origin, int n, const double *c)
{
	struct polynomial one;

	one.degree = p->degree = 0;
	one.c[0] = 1;
	p->c[0] = c[0];
	for (int k = 1; k <= n; k++) {
		multiply_linear(p, radius - origin, radius + origin);
		multiply_linear(&one, 1, -1);
		polynomial_add(p, c[k], &one);
	}
}

void polynomial_shift(struct polynomial *p, double radius, int advance, int pad)
{
	for (; advance > 0; advance--)
		multiply_linear(p, radius, radius);
	for (; pad > 0; pad--)
		multiply_linear(p, 1, -1);
}

void polynomial_multiply(struct polynomial *out, const struct polynomial *a,
                         const struct polynomial *b)
{
	const int degree = a->degree + b->degree;
	const size_t size = (size_t)(degree + 1) * sizeof(double);
	double c[POLYNOMIAL_MAX];

	memset(c, 0, size);
	for (int j = 0; j <= a->degree; j++)
		for (int k = 0; k <= b->degree; k++)
			c[j + k] += a->c[j] * b->c[k];
	out->degree = degree;
	memcpy(out->c, c, size);
}

void polynomial_add(struct polynomial *p, double factor, const struct polynomial *q)
{
	for (int k = 0; k <= p->degree; k++)
		p->c[k] += factor * q->c[k];
}

/* w = j tan(angle / 2), and the factor is cos(angle / 2)^n, which keeps it finite. */
double complex polynomial_at(const struct polynomial *p, double angle)
{
	const double sine = sin(angle / 2), cosine = cos(angle / 2);
	double re = 0, im = 0, power = 1;

	for (int k = p->degree; k >= 0; k--) {
		const double turned = re * sine;

		re = p->c[k] * power - im * sine;
		im = turned;
		power *= cosine;
	}
	return re + I * im;
}

/*
 * Routh's recursion, which yields the integral of |b / a|^2 along the imaginary axis as it goes
 * (Astrom, Introduction to Stochastic Control Theory, chapter 5). The factor 1 + w turns that
 * into the mean round the circle.
 */
bool polynomial_energies(const struct polynomial *denominator, int count,
                         const struct polynomial *numerators, double *energies)
{
	struct polynomial a = *denominator;
	double b[MOST_NUMERATORS][POLYNOMIAL_MAX];

	multiply_linear(&a, 1, 1);
	for (int m = 0; m < count; m++) {
		memcpy(b[m], numerators[m].c, (size_t)a.degree * sizeof(double));
		energies[m] = 0;
	}
	for (int k = a.degree; k > 0; k--) {
		const double inverse = 1 / a.c[k - 1], alpha = a.c[k] * inverse;

		if (!(alpha > 0 && alpha < INFINITY))
			return false;
		for (int m = 0; m < count; m++) {
			const double beta = b[m][k - 1] * inverse;

			energies[m] += beta * beta / alpha;
			for (int j = k - 3; j >= 0; j -= 2)
				b[m][j] -= beta * a.c[j];
		}
		for (int j = k - 3; j >= 0; j -= 2)
			a.c[j + 1] -= alpha * a.c[j];
	}
	return true;
}

/* The eigenvalues of the companion matrix, which LAPACK balances first. */
double complex polynomial_outermost(const struct polynomial *p, double radius)
{
	const lapack_int n = p->degree, one = 1, room = 4 * POLYNOMIAL_MAX;
	double a[POLYNOMIAL_MAX * POLYNOMIAL_MAX], work[4 * POLYNOMIAL_MAX];
	double re[POLYNOMIAL_MAX], im[POLYNOMIAL_MAX];
	double complex outermost = 0;
	lapack_int failed;

	memset(a, 0, (size_t)(n * n) * sizeof(double));
	for (int k = 0; k < n; k++) {
		const int column = k * n;

		a[column] = -p->c[n - 1 - k] / p->c[n];
		if (!isfinite(a[column])) /* LAPACK would end the process */
			return INFINITY;
		if (k + 1 < n)
			a[column + k + 1] = 1;
	}
	LAPACK_dgeev("N", "N", &n, a, &n, re, im, NULL, &one, NULL, &one, work, &room, &failed);
	if (failed)
		return INFINITY;
	for (int k = 0; k < n; k++) {
		const double complex w = re[k] + I * im[k], z = radius * (1 + w) / (1 - w);

		if (!(cabs(z) <= cabs(outermost)))
			outermost = z;
	}
	return outermost;
}
