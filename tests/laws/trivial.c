/* As little as keeps a converter running: it regulates the current towards zero. */
#include <rotord/law.h>

static double v[3], i[3], u[3];

static const char *step(void)
{
	for (int k = 0; k < 3; k++)
		u[k] = v[k] - 5 * i[k];
	return NULL;
}

ROTORD_LAW(NULL, step, ROTORD_INPUT(v), ROTORD_INPUT(i), ROTORD_OUTPUT(u, "V"));
