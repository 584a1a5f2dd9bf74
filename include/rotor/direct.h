/* The direct rotor: for three phases, the shortest rotation that lays a plane onto s12. */
#ifndef ROTOR_DIRECT_H
#define ROTOR_DIRECT_H

#include <math.h>

#include <rotor/vector.h>

/* R = cos(theta/2) + sin(theta/2) L, where L is the unit plane of rotation. R has no s12 part. */
struct rotor_direct {
	double scalar, s13, s23;
};

/* As rotor_direct_find(), which calls it where the short formula would lose digits. */
int rotor_direct_find_careful(const double v1[3], const double v2[3], struct rotor_direct *r);

/*
 * R = (|B| + s12 B~) / ||B| + s12 B~| with B = v1^v2; at B = -s12, the half turn s23.
 * Returns 0, or -1 with *r untouched if the vectors span no plane.
 */
static inline int rotor_direct_find(const double v1[3], const double v2[3], struct rotor_direct *r)
{
	const double b12 = v1[0] * v2[1] - v1[1] * v2[0];
	const double b13 = v1[0] * v2[2] - v1[2] * v2[0];
	const double b23 = v1[1] * v2[2] - v1[2] * v2[1];
	const double inner = v1[0] * v2[0] + v1[1] * v2[1] + v1[2] * v2[2];
	const double lean = b13 * b13 + b23 * b23, area = lean + b12 * b12;
	const double scalar = sqrt(area) + b12, norm = scalar * scalar + lean;

	/* One test for all of: near -s12, nearly collinear, underflow, overflow and NaN. */
	if (!(norm > 1e-3 * (area + inner * inner) + 1e-200 && norm < 1e200))
		return rotor_direct_find_careful(v1, v2, r);

	const double scale = 1 / sqrt(norm);

	r->scalar = scalar * scale;
	r->s13 = -b23 * scale;
	r->s23 = b13 * scale;
	return 0;
}

/* out = R v R~; out may be v. */
static inline void rotor_direct_forward(const struct rotor_direct *r, const double v[3],
                                        double out[3])
{
	const double k = 2 * (r->scalar * v[2] - r->s13 * v[0] - r->s23 * v[1]);

	out[0] = v[0] + r->s13 * k;
	out[1] = v[1] + r->s23 * k;
	out[2] = r->scalar * k - v[2];
}

/* out = R~ v R; out may be v. */
static inline void rotor_direct_inverse(const struct rotor_direct *r, const double v[3],
                                        double out[3])
{
	const struct rotor_direct reverse = { r->scalar, -r->s13, -r->s23 };

	rotor_direct_forward(&reverse, v, out);
}

/* The s13 and s23 parts of L. Both are 0 when R = 1, which has no plane of rotation. */
void rotor_direct_plane(const struct rotor_direct *r, double *l13, double *l23);

#endif
