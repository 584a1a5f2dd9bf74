#include "design/matrix.h"

#include <math.h>

#define TAYLOR_TERMS 12

struct matrix matrix_product(const struct matrix *a, const struct matrix *b)
{
	struct matrix product = { a->size };

	for (int r = 0; r < a->size; r++)
		for (int k = 0; k < a->size; k++)
			for (int c = 0; c < a->size; c++)
				product.x[r][c] += a->x[r][k] * b->x[k][c];
	return product;
}

/* scale (a + shift) b */
static struct matrix shifted_product(struct matrix a, double shift, const struct matrix *b,
                                     double scale)
{
	for (int r = 0; r < a.size; r++) {
		a.x[r][r] += shift;
		for (int c = 0; c < a.size; c++)
			a.x[r][c] *= scale;
	}
	return matrix_product(&a, b);
}

/* Horner's form of the series on a small share of the step, then (1 + e)^2 - 1 = (e + 2) e. */
struct matrix matrix_change(const struct matrix *a, double step)
{
	struct matrix e = { a->size };
	double norm = 0;
	int squarings;

	for (int r = 0; r < a->size; r++)
		for (int c = 0; c < a->size; c++)
			norm += fabs(a->x[r][c] * step);
	(void)frexp(4 * norm + 1, &squarings);
	for (int term = TAYLOR_TERMS; term >= 1; term--)
		e = shifted_product(e, 1, a, ldexp(step, -squarings) / term);
	while (squarings--)
		e = shifted_product(e, 2, &e, 1);
	return e;
}
