#include <rotor/power.h>

void rotor_power_of(int phases, const double *v, const double *i, struct rotor_power *m)
{
	m->active = rotor_dot(phases, v, i);
	rotor_wedge(phases, v, i, &m->nonactive);
}

/* q = vs ip - vp is */
double rotor_power_reactive(const struct rotor_frame *frame, const double *v, const double *i)
{
	const int n = frame->phases;

	return rotor_dot(n, v, frame->s) * rotor_dot(n, i, frame->p) -
	       rotor_dot(n, v, frame->p) * rotor_dot(n, i, frame->s);
}

/* v^-1 = v / |v|^2, and v s12 = -vs s1 + vp s2. */
void rotor_power_current(const double v[2], double p, double q, double i[2])
{
	const double length2 = v[0] * v[0] + v[1] * v[1];
	const double inverse = length2 > 1e-200 ? 1 / length2 : 0;

	i[0] = (p * v[0] + q * v[1]) * inverse;
	i[1] = (p * v[1] - q * v[0]) * inverse;
}
