#include <rotor/bivector.h>
#include <rotor/direct.h>

#include "internal.h"

/*
 * For a unit B, tan(theta/2) = lean / (1 + B12) = (1 - B12) / lean. Each form is free of
 * cancellation on its own side of 90 degrees.
 */
int rotor_direct_find_careful(const double v1[3], const double v2[3], struct rotor_direct *r,
                              double ps1[2], double ps2[2])
{
	struct rotor_bivector b;
	double u[3], w[3];

	if (rotor_orthonormalise(3, v1, v2, u, w))
		return -1;
	rotor_wedge(3, u, w, &b);

	const double b12 = b.part[0], lean = hypot(b.part[1], b.part[2]);
	const double half_cos = b12 >= 0 ? 1 + b12 : lean, half_sin = b12 >= 0 ? lean : 1 - b12;
	const double scale = 1 / hypot(half_cos, half_sin);
	const bool leans = lean > 1e-100;

	r->scalar = half_cos * scale;
	r->s13 = half_sin * scale * (leans ? -b.part[2] / lean : 0);
	r->s23 = half_sin * scale * (leans ? b.part[1] / lean : 1);
	rotor_direct_forward(r, v1, u);
	rotor_direct_forward(r, v2, w);
	for (int k = 0; k < 2; k++) {
		ps1[k] = u[k];
		ps2[k] = w[k];
	}
	return 0;
}

void rotor_direct_plane(const struct rotor_direct *r, double *l13, double *l23)
{
	const double half_sin = hypot(r->s13, r->s23);

	*l13 = half_sin > 0 ? r->s13 / half_sin : 0;
	*l23 = half_sin > 0 ? r->s23 / half_sin : 0;
}
