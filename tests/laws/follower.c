/* The least law that follows p_set with balanced current, times a share that can be set. */
#include <complex.h>
#include <math.h>

#include <rotord/law.h>

static double v[ROTORD_PHASES], ref[ROTORD_PHASES], p_set, share = 1, seen, steps;
static double complex wave, turn;
static int phases;

static const char *start(const struct rotord_bench *bench)
{
	phases = bench->phases;
	turn = cexp(2 * M_PI * I * bench->frequency * bench->period);
	return NULL;
}

static const char *step(void)
{
	double complex now = 0;

	for (int k = 0; k < phases; k++)
		now += 2 * v[k] * cexp(2 * M_PI * I * k / phases) / phases;
	wave *= turn;
	wave += 0.2 * carg(turn) * (now - wave);
	for (int k = 0; k < phases; k++)
		ref[k] = 2 * share * p_set / phases *
		         creal(wave * cexp(-2 * M_PI * I * k / phases)) /
		         fmax(creal(wave * conj(wave)), 1);
	seen = share;
	steps++;
	return NULL;
}

ROTORD_LAW(start, step, ROTORD_INPUT(v), ROTORD_INPUT(p_set), ROTORD_OUTPUT(ref, "A"),
           ROTORD_OUTPUT(seen, ""), ROTORD_OUTPUT(steps, ""), ROTORD_PARAMETER(share, "", 0, 2));
