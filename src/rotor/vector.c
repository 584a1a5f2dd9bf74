#include <math.h>

#include <rotor/vector.h>

#include "internal.h"

/* Scales by a power of two, which is exact, so that the largest component is near 1. */
static int rescale(int n, const double *x, double *out)
{
	double largest = 0;
	int exponent;

	for (int k = 0; k < n; k++) {
		if (!isfinite(x[k]))
			return -1;
		largest = greater(largest, fabs(x[k]));
	}
	if (largest == 0)
		return -1;
	(void)frexp(largest, &exponent);
	for (int k = 0; k < n; k++)
		out[k] = ldexp(x[k], -exponent);
	return 0;
}

/* Gram-Schmidt, with a second pass where the first one cancels. */
ALWAYS_INLINE int orthonormalise(int n, const double *a, const double *b, double *u, double *w)
{
	double big_a[ROTOR_MAX_PHASES], big_b[ROTOR_MAX_PHASES], rest[ROTOR_MAX_PHASES];
	double aa = rotor_dot(n, a, a), bb = rotor_dot(n, b, b);

	if (!well_scaled(aa) || !well_scaled(bb)) {
		if (rescale(n, a, big_a) || rescale(n, b, big_b))
			return -1;
		a = big_a;
		b = big_b;
		aa = rotor_dot(n, a, a);
		bb = rotor_dot(n, b, b);
	}

	double along = rotor_dot(n, a, b) / aa;

	for (int k = 0; k < n; k++)
		rest[k] = b[k] - along * a[k];

	double rr = rotor_dot(n, rest, rest);

	if (rr < 0.01 * bb) {
		along = rotor_dot(n, a, rest) / aa;
		for (int k = 0; k < n; k++)
			rest[k] -= along * a[k];
		rr = rotor_dot(n, rest, rest);
		if (rr <= ROTOR_COLLINEAR * ROTOR_COLLINEAR * bb)
			return -1;
	}

	const double to_u = 1 / sqrt(aa), to_w = 1 / sqrt(rr);

	for (int k = 0; k < n; k++) {
		u[k] = a[k] * to_u;
		w[k] = rest[k] * to_w;
	}
	return 0;
}

int rotor_orthonormalise(int n, const double *a, const double *b, double *u, double *w)
{
	return phases_valid(n) ? BY_PHASES(n, orthonormalise, a, b, u, w) : -1;
}
