#include <math.h>

#include <rotor/frame.h>

#include "internal.h"

void rotor_frame_clarke(struct rotor_frame *frame, int phases)
{
	const double scale = sqrt(2.0 / phases);

	*frame = (struct rotor_frame){ .phases = phases };
	for (int k = 0; k < phases; k++) {
		frame->p[k] = scale * cos(2 * ROTOR_PI * k / phases);
		frame->s[k] = scale * sin(2 * ROTOR_PI * k / phases);
	}
}

static double sum(int n, const double *x)
{
	double total = 0;

	for (int k = 0; k < n; k++)
		total += x[k];
	return total;
}

double rotor_zero_component(int phases, const double *x)
{
	return sum(phases, x) / sqrt(phases);
}

void rotor_remove_zero(int phases, double *x)
{
	const double mean = sum(phases, x) / phases;

	for (int k = 0; k < phases; k++)
		x[k] -= mean;
}

double rotor_frame_distance2(const struct rotor_frame *frame, const double *x)
{
	const double p = rotor_dot(frame->phases, x, frame->p);
	const double s = rotor_dot(frame->phases, x, frame->s);
	double total = 0;

	for (int k = 0; k < frame->phases; k++) {
		const double rest = x[k] - p * frame->p[k] - s * frame->s[k];

		total += rest * rest;
	}
	return total;
}

/* sin^2(tilt) is the larger eigenvalue of the Gram matrix of what a's axes have outside b. */
double rotor_frame_tilt(const struct rotor_frame *a, const struct rotor_frame *b)
{
	double x[ROTOR_MAX_PHASES] = { 0 }, y[ROTOR_MAX_PHASES] = { 0 }, ps[2];

	rotor_frame_split(b, a->p, ps, x);
	rotor_frame_split(b, a->s, ps, y);

	const double xx = rotor_dot(b->phases, x, x), yy = rotor_dot(b->phases, y, y);
	const double xy = rotor_dot(b->phases, x, y);

	return asin(lesser(1, sqrt((xx + yy + sqrt((xx - yy) * (xx - yy) + 4 * xy * xy)) / 2)));
}

/* The turn that maximises p.anchor_p + s.anchor_s; that maximum is the grip. */
int rotor_frame_align(struct rotor_frame *frame, const struct rotor_frame *anchor,
                      double least_grip)
{
	const int n = frame->phases;
	double c = rotor_dot(n, frame->p, anchor->p) + rotor_dot(n, frame->s, anchor->s);
	double s = rotor_dot(n, frame->s, anchor->p) - rotor_dot(n, frame->p, anchor->s);
	const double grip = sqrt(c * c + s * s);

	if (!(grip > least_grip))
		return -1;
	c /= grip;
	s /= grip;
	for (int k = 0; k < n; k++) {
		const double p = frame->p[k];

		frame->p[k] = c * p + s * frame->s[k];
		frame->s[k] = c * frame->s[k] - s * p;
	}
	return 0;
}
