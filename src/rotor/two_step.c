#include <math.h>

#include <rotor/bivector.h>
#include <rotor/two_step.h>

#include "internal.h"

/*
 * m = x + |x| e along the first axis e of x, not yet of unit length; returns |m|^2.
 * `tail` is |x|^2 - x[0]^2. Towards x = -e the sum |x| + x[0] cancels, and tail / (|x| - x[0])
 * takes its place. At x = -e any half turn will do: take the one towards the next axis.
 */
ALWAYS_INLINE double bisect(int n, const double *x, double tail, double *m)
{
	const double head = x[0], length2 = head * head + tail, length = sqrt(length2);

	for (int k = 1; k < n; k++)
		m[k] = x[k];
	m[0] = length + head;
	if (__builtin_expect(m[0] < 0.01 * length, 0)) {
		if (tail < 1e-40 * length2) {
			for (int k = 0; k < n; k++)
				m[k] = k == 1;
			return 1;
		}
		m[0] = tail / (length - head);
	}
	return m[0] * m[0] + tail;
}

/* x = m x m with its sign changed: the reflection across the plane normal to the unit m. */
ALWAYS_INLINE void reflect(int n, const double *m, double *x)
{
	const double twice = 2 * rotor_dot(n, m, x);

	for (int k = 0; k < n; k++)
		x[k] -= twice * m[k];
}

/* Returns 1 if the vectors are too large or too small to be squared safely. */
ALWAYS_INLINE int find(int n, const double *v1, const double *v2, struct rotor_two_step *r)
{
	double m1[ROTOR_MAX_PHASES], m2[ROTOR_MAX_PHASES], y[ROTOR_MAX_PHASES];
	const double tail1 = rotor_dot(n - 1, v1 + 1, v1 + 1), length2 = rotor_dot(n, v2, v2);

	if (!well_scaled(v1[0] * v1[0] + tail1) || !well_scaled(length2))
		return 1;

	/* y = R1 v2 R1~. Its part across s1 is the second leg of the paper's R1 B R1~. */
	const double inverse1 = 1 / bisect(n, v1, tail1, m1);
	const double twice = 2 * rotor_dot(n, m1, v2) * inverse1;

	for (int k = 1; k < n; k++)
		y[k] = v2[k] - twice * m1[k];

	const double tail2 = rotor_dot(n - 2, y + 2, y + 2);

	if (y[1] * y[1] + tail2 <= ROTOR_COLLINEAR * ROTOR_COLLINEAR * length2)
		return -1;

	const double scale1 = sqrt(inverse1),
	             scale2 = 1 / sqrt(bisect(n - 1, y + 1, tail2, m2 + 1));

	m2[0] = 0;
	r->phases = n;
	for (int k = 0; k < n; k++) {
		r->m1[k] = m1[k] * scale1;
		r->m2[k] = m2[k] * scale2;
	}
	return 0;
}

static __attribute__((cold, noinline)) int find_rescaled(int n, const double *v1, const double *v2,
                                                         struct rotor_two_step *r)
{
	double u[ROTOR_MAX_PHASES], w[ROTOR_MAX_PHASES];

	return rotor_orthonormalise(n, v1, v2, u, w) ? -1 : find(n, u, w, r);
}

int rotor_two_step_find(int phases, const double *v1, const double *v2, struct rotor_two_step *r)
{
	if (!phases_valid(phases))
		return -1;

	const int result = BY_PHASES(phases, find, v1, v2, r);

	return result > 0 ? find_rescaled(phases, v1, v2, r) : result;
}

/* s2 m2 s1 m1 v m1 s1 m2 s2; m2 has no s1 part, so both axes can be flipped last. */
ALWAYS_INLINE void forward(int n, const struct rotor_two_step *r, const double *v, double *out)
{
	double x[ROTOR_MAX_PHASES] = { 0 };

	for (int k = 0; k < n; k++)
		x[k] = v[k];
	reflect(n, r->m1, x);
	reflect(n - 1, r->m2 + 1, x + 1);
	for (int k = 0; k < n; k++)
		out[k] = k < 2 ? -x[k] : x[k];
}

void rotor_two_step_forward(const struct rotor_two_step *r, const double *v, double *out)
{
	BY_PHASES(r->phases, forward, r, v, out);
}

void rotor_two_step_inverse(const struct rotor_two_step *r, const double *v, double *out)
{
	for (int k = 0; k < r->phases; k++)
		out[k] = k < 2 ? -v[k] : v[k];
	reflect(r->phases, r->m2, out);
	reflect(r->phases, r->m1, out);
}

/* R = (b2 + sum bK s2K) (a1 + sum aJ s1J), with a = m1 and b = m2. */
int rotor_two_step_expand(const struct rotor_two_step *r, double part[ROTOR_MAX_BLADES])
{
	const double *a = r->m1, *b = r->m2;
	const int n = r->phases;
	int count = 0;

	part[count++] = a[0] * b[1];
	part[count++] = rotor_dot(n, a, b);
	for (int k = 2; k < n; k++)
		part[count++] = b[1] * a[k] - a[1] * b[k];
	for (int k = 2; k < n; k++)
		part[count++] = a[0] * b[k];
	for (int j = 2; j < n; j++)
		for (int k = j + 1; k < n; k++)
			part[count++] = b[j] * a[k] - b[k] * a[j];
	return count;
}

/* After the scalar, the order is a bivector's, with s12JK standing where sJK would. */
unsigned rotor_two_step_blade(int phases, int index)
{
	if (index == 0)
		return 0;

	const unsigned pair = rotor_bivector_blade(phases, index - 1);

	return pair & 3 ? pair : pair | 3;
}
