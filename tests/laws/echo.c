/* Tells what it is given, and asks for no current. */
#include <stdlib.h>

#include <rotord/law.h>

static double i[ROTORD_PHASES], lock, quality, q_set, ref[ROTORD_PHASES], seen[4], fails;

static const char *step(void)
{
	seen[0] = i[0];
	seen[1] = lock;
	seen[2] = quality;
	seen[3] = q_set;
	return fails != 0 ? "as asked" : NULL;
}

ROTORD_LAW(NULL, step, ROTORD_INPUT(i), ROTORD_INPUT(lock), ROTORD_INPUT(quality),
           ROTORD_INPUT(q_set), ROTORD_OUTPUT(ref, "A"), ROTORD_OUTPUT(seen, ""),
           ROTORD_PARAMETER(fails, "", 0, 1));
