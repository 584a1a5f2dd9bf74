/* Gives currents along the voltage, with a fifth harmonic, a zero sequence, or no number. */
#include <complex.h>
#include <math.h>

#include <rotord/law.h>

static double v[ROTORD_PHASES], ref[ROTORD_PHASES], enable;
static double amplitude, fifth, common, spoilt;
static double complex wave[ROTORD_PHASES];
static double angle, rise;
static int phases;

static const char *start(const struct rotord_bench *bench)
{
	phases = bench->phases;
	angle = 2 * M_PI * bench->frequency * bench->period;
	return NULL;
}

static const char *step(void)
{
	rise = fmin(rise + enable * angle / 10, 1);
	for (int k = 0; k < phases; k++) {
		wave[k] *= cexp(I * angle);
		wave[k] += 0.3 * angle * (v[k] - creal(wave[k]));
		ref[k] = rise * (amplitude * cos(carg(wave[k])) + fifth * cos(5 * carg(wave[k])) +
		                 common * cos(carg(wave[0])));
	}
	ref[2] += spoilt != 0 ? INFINITY : 0;
	return NULL;
}

ROTORD_LAW(start, step, ROTORD_INPUT(v), ROTORD_INPUT(enable), ROTORD_OUTPUT(ref, "A"),
           ROTORD_PARAMETER(amplitude, "A", -1e9, 1e9), ROTORD_PARAMETER(fifth, "A", 0, 100),
           ROTORD_PARAMETER(common, "A", 0, 100), ROTORD_PARAMETER(spoilt, "", 0, 1));
