/*
 * A control law for rotord. It gives currents, which rotord limits and regulates:
 *
 *   ref = (p v + q v') / sum of the phases' squared rms voltages
 *
 * where v is a phase's fundamental, and v' is the same a quarter of a cycle earlier.
 */
#include <complex.h>
#include <math.h>

#include <rotord/law.h>

static double v[ROTORD_PHASES], p_set, q_set; /* inputs, named as a recording's columns are */
static double ref[ROTORD_PHASES], rms;        /* outputs; the second is recorded as law_rms */
static double bandwidth = 10;                 /* a parameter: rotorctl set law.bandwidth=5 */

static const struct rotord_bench *bench;
static double complex wave[ROTORD_PHASES]; /* v + j v' */

static const char *start(const struct rotord_bench *given)
{
	bench = given;
	return NULL; /* or why it cannot run on this bench */
}

static const char *step(void)
{
	const double radians = 2 * M_PI * bench->period; /* in a period, for each Hz */
	double squares = 1;                              /* V^2: never zero, even on a dead grid */

	for (int k = 0; k < bench->phases; k++) {
		wave[k] *= cexp(I * radians * bench->frequency);
		wave[k] += 2 * radians * bandwidth * (v[k] - creal(wave[k]));
		squares += creal(wave[k] * conj(wave[k])) / 2;
	}
	for (int k = 0; k < bench->phases; k++)
		ref[k] = (p_set * creal(wave[k]) + q_set * cimag(wave[k])) / squares;
	rms = sqrt(squares / bench->phases);
	return NULL; /* or what is wrong, which trips */
}

ROTORD_LAW(start, step, ROTORD_INPUT(v), ROTORD_INPUT(p_set), ROTORD_INPUT(q_set),
           ROTORD_OUTPUT(ref, "A"), ROTORD_OUTPUT(rms, "V"),
           ROTORD_PARAMETER(bandwidth, "Hz", 1, 50));
