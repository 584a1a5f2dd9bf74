/*
 * Makes a law of the C that Simulink Coder or PLECS Coder generates. Build the two together, and
 * add -DPLECS for the second.
 *
 * It is written for a model called `controller`, with a fixed step of one period, the input ports
 * v, i, p_set and enable, and the output port u. Change those names to your model's. In Simulink,
 * choose the interface "Nonreusable function".
 *
 * This follows those tools' generated headers. It has not been tried with the tools themselves.
 */
#include <math.h>

#include <rotord/law.h>

#include "controller.h"

#define MODEL_STEP 1e-4 /* s */

static double v[3], i[3], p_set, enable, u[3];

static const char *start(const struct rotord_bench *bench)
{
	if (fabs(bench->period / MODEL_STEP - 1) > 1e-9)
		return "the model's step is not the period of sample_rate";
#ifdef PLECS
	controller_initialize(0);
#else
	controller_initialize();
#endif
	return NULL;
}

/* The assignments convert, so the ports may be of any type. */
static const char *step(void)
{
	for (int k = 0; k < 3; k++) {
		controller_U.v[k] = v[k];
		controller_U.i[k] = i[k];
	}
	controller_U.p_set = p_set;
	controller_U.enable = enable != 0;
	controller_step();
	for (int k = 0; k < 3; k++)
		u[k] = controller_Y.u[k];
#ifdef PLECS
	return controller_errorStatus;
#else
	return rtmGetErrorStatus(controller_M);
#endif
}

/* A tunable parameter that is a double is added as:
 * ROTORD_VARIABLE("kp", controller_P.kp, ROTORD_ROLE_PARAMETER, "V/A", 0, 100) */
ROTORD_LAW(start, step, ROTORD_INPUT(v), ROTORD_INPUT(i), ROTORD_INPUT(p_set), ROTORD_INPUT(enable),
           ROTORD_OUTPUT(u, "V"));
