/* Nyquist's criterion, for loops that are slow beside the grid's frequency. */
#ifndef DESIGN_WINDING_H
#define DESIGN_WINDING_H

#include <complex.h>
#include <stdbool.h>

/* det(1 - M) of the loops, for a deviation at `offset` times the grid's frequency. */
typedef double complex return_difference(const void *context, double offset);

/*
 * Whether it begins on the right of the origin, and does not circle that as the offset rises from
 * `first`. Also finds the offset at which it comes nearest.
 */
bool winding_is_zero(return_difference *f, const void *context, double first, double *nearest);

#endif
