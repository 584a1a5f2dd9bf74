#include "design/winding.h"

#include <math.h>

#include "util/common.h"

#define LAST                                                                                       \
	3.9 /* past this offset, the tracker and the integrators let next to nothing through       \
	     */
#define WIDEST_STEP 0.15 /* of the offset */
#define FINEST_STEP 1e-4
#define LARGEST_TURN 0.4 /* rad in one step */

bool winding_is_zero(return_difference *f, const void *context, double first, double *nearest)
{
	double at = first, stride = WIDEST_STEP;
	double complex last = f(context, at);
	double turned = carg(last), least = cabs(last);

	*nearest = 0;
	if (creal(last) <= 0)
		return false;
	while (at < LAST) {
		const double complex next = f(context, at * (1 + stride));
		const double turn = carg(next / last);

		if (fabs(turn) > LARGEST_TURN && stride > FINEST_STEP) {
			stride /= 2;
			continue;
		}
		at *= 1 + stride;
		stride = MIN(2 * stride, WIDEST_STEP);
		turned += turn;
		last = next;
		if (cabs(next) < least)
			*nearest = at;
		least = MIN(least, cabs(next));
	}
	return fabs(turned) < M_PI;
}
