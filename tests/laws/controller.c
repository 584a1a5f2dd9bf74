/* A proportional regulator that makes a conductance, with its voltage extrapolated past the delay.
 */
#include "controller.h"

#include <stddef.h>

struct controller_inputs controller_U;
struct controller_outputs controller_Y;
static double kp, last[3];

#ifdef PLECS
const char *controller_errorStatus;

void controller_initialize(double time)
#else
const struct controller_model *const controller_M = &(const struct controller_model){ NULL };

void controller_initialize(void)
#endif
{
	kp = 5;
}

void controller_step(void)
{
	const double conductance = controller_U.enable ? controller_U.p_set / (3 * 230 * 230) : 0;

	for (int k = 0; k < 3; k++) {
		const double v = controller_U.v[k];

		controller_Y.u[k] =
		        v + 1.5 * (v - last[k]) + kp * (conductance * v - controller_U.i[k]);
		last[k] = v;
	}
}
