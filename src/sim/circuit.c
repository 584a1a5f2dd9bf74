#include "sim/circuit.h"

#include <string.h>

#define TAYLOR_TERMS 14

struct matrix {
	double x[CIRCUIT_TERMS][CIRCUIT_TERMS];
};

/* a = a b scale */
static void multiply(int size, struct matrix *a, const struct matrix *b, double scale)
{
	struct matrix product = { 0 };

	for (int r = 0; r < size; r++)
		for (int k = 0; k < size; k++)
			for (int c = 0; c < size; c++)
				product.x[r][c] += a->x[r][k] * scale * b->x[k][c];
	*a = product;
}

/* out = exp(a step), by Horner's form of the series on a small share of the step, then squaring. */
static void exponential(int size, const struct matrix *a, double step, struct matrix *out)
{
	double norm = 0;
	int squarings;

	for (int r = 0; r < size; r++)
		for (int c = 0; c < size; c++)
			norm += fabs(a->x[r][c] * step);
	(void)frexp(4 * norm + 1, &squarings);
	*out = (struct matrix){ 0 };
	for (int term = TAYLOR_TERMS; term >= 1; term--) {
		multiply(size, out, a, ldexp(step, -squarings) / term);
		for (int r = 0; r < size; r++)
			out->x[r][r] += 1;
	}
	while (squarings--)
		multiply(size, out, out, 1);
}

/*
 *   v       = vc + Rd (i - ig)
 *   Lf i'   = W (bridge - Rf i - v)     W takes out the zero sequence if there is no neutral
 *   Cf vc'  = i - ig
 *   Lg ig'  = v - Rg ig - source
 */
static void describe(struct matrix *a, const struct scenario *s, int n, bool neutral, bool on)
{
	const int vc = n, ig = 2 * n, bridge = 3 * n, source = 4 * n;
	const double rd = s->damping;

	*a = (struct matrix){ 0 };
	for (int k = 0; k < n; k++) {
		const double lg = s->grid_inductance.value[k];

		for (int j = 0; on && j < n; j++) {
			const double w = ((j == k) - (neutral ? 0 : 1.0 / n)) / s->inductance;

			a->x[k][j] = -w * (s->resistance + rd);
			a->x[k][vc + j] = -w;
			a->x[k][ig + j] = w * rd;
			a->x[k][bridge + j] = w;
		}
		a->x[vc + k][k] = 1 / s->capacitance;
		a->x[vc + k][ig + k] = -1 / s->capacitance;
		a->x[ig + k][k] = rd / lg;
		a->x[ig + k][vc + k] = 1 / lg;
		a->x[ig + k][ig + k] = -(rd + s->grid_resistance.value[k]) / lg;
		a->x[ig + k][source + k] = -1 / lg;
	}
}

void circuit_init(struct circuit *c, const struct scenario *s, int phases, bool neutral,
                  double step)
{
	struct matrix rates, model;

	memset(c, 0, sizeof(*c));
	c->phases = phases;
	c->damping = s->damping;
	for (int on = 0; on < 2; on++) {
		describe(&rates, s, phases, neutral, on);
		exponential(5 * phases, &rates, step, &model);
		memcpy(c->model[on], model.x, sizeof(c->model[on]));
	}
}

void circuit_step(struct circuit *c, const double *bridge, const double *source)
{
	const int n = c->phases;
	double terms[CIRCUIT_TERMS] = { 0 };

	for (int k = bridge ? 0 : n; k < 3 * n; k++)
		terms[k] = c->state[k];
	for (int k = 0; k < n; k++) {
		terms[3 * n + k] = bridge ? bridge[k] : 0;
		terms[4 * n + k] = source[k];
	}
	for (int r = 0; r < 3 * n; r++)
		c->state[r] = rotor_dot(5 * n, c->model[bridge != NULL][r], terms);
}

void circuit_measure(const struct circuit *c, double *v, double *i)
{
	const int n = c->phases;

	for (int k = 0; k < n; k++) {
		i[k] = c->state[k];
		v[k] = c->state[n + k] + c->damping * (i[k] - c->state[2 * n + k]);
	}
}
