/* Small dense matrices. Not for the real-time threads. */
#ifndef DESIGN_MATRIX_H
#define DESIGN_MATRIX_H

#define MATRIX_MAX 10

struct matrix {
	int size;
	double x[MATRIX_MAX][MATRIX_MAX];
};

struct matrix matrix_product(const struct matrix *a, const struct matrix *b);

/* exp(a step) - 1, which keeps its precision over a short step. */
struct matrix matrix_change(const struct matrix *a, double step);

#endif
