/*
 * The usual law for an unbalanced grid of three phases. It gives voltages.
 *
 *   - Two second-order generalised integrators with a frequency-locked loop (DSOGI-FLL) part the
 *     voltage into its sequences: Rodriguez and others, IEEE Trans. Power Electron. 27(1), 2012.
 *   - The current has a PI regulator in each sequence's own frame: Song and Nam, IEEE Trans. Ind.
 *     Electron. 46(5), 1999. Here the two share their proportional part, and need no filter.
 *
 * A space vector is x = 2/3 (x1 + a x2 + a^2 x3) with a = exp(j 2 pi / 3), so its length is a
 * phase's peak. Everything is kept in the stationary frame, where a state of the frame that turns
 * at +omega or -omega turns by that much in each step.
 */
#include <complex.h>
#include <math.h>

#include <rotord/law.h>

#define TURN (2 * M_PI)
#define LEAST_VOLTAGE 0.1   /* pu: what a collapsed voltage counts as, in a divisor */
#define LOCKING_VOLTAGE 0.5 /* pu: under this the frequency is held */
#define LOCKING_ERROR 0.1   /* pu: and while the integrators are further off than this */

enum { POSITIVE, NEGATIVE, SEQUENCES };

static double v[3], i[3], vdc, p_set, q_set, enable;
static double u[3], frequency, positive, negative;

static double sogi_gain = 0.7;      /* k: the sequences settle in about 9 / (k omega) */
static double fll_time = 0.05;      /* s: the frequency's time constant */
static double current_gain = 0.4;   /* kp, as a share of L / the loop's delay */
static double integral_time = 8e-3; /* s: kp / ki */
static double feedforward = 0.7;    /* the share of the rest of v that is fed forward */
static double ripple_free = 0;      /* 0 for balanced current; 1 for steady active power */

static const struct rotord_bench *bench;
static double peak, lag; /* V, nominal; s, from a sample to the middle of its answer's period */
static double omega;
static double complex voltage[SEQUENCES], integral[SEQUENCES];
static double complex zero_voltage, zero_integral; /* the zero sequence, and it a quarter earlier */

static double complex space_vector(const double *x)
{
	return (2 * x[0] - x[1] - x[2]) / 3 + I * ((x[1] - x[2]) / sqrt(3));
}

static double zero_sequence(const double *x)
{
	return bench->neutral ? (x[0] + x[1] + x[2]) / 3 : 0;
}

static double squared(double complex x)
{
	return creal(x * conj(x));
}

/* A sequence, so many seconds later. */
static double complex later(double complex x, int sequence, double seconds)
{
	return x * cexp((sequence == POSITIVE ? I : -I) * omega * seconds);
}

static const char *start(const struct rotord_bench *given)
{
	bench = given;
	peak = M_SQRT2 * bench->voltage;
	lag = (bench->delay + 0.5) * bench->period;
	omega = TURN * bench->frequency;
	return bench->phases == 3 ? NULL : "it is written for three phases";
}

/*
 * The two integrators, written for the sequences: dv/dt = +-j omega v + k omega / 2 error.
 * Returns that error.
 */
static double complex separate(void)
{
	const double gain = sogi_gain * omega / 2 * bench->period;
	const double complex error = space_vector(v) - voltage[POSITIVE] - voltage[NEGATIVE];
	const double size = squared(voltage[POSITIVE]) + squared(voltage[NEGATIVE]);

	if (sqrt(size) > LOCKING_VOLTAGE * peak && cabs(error) < LOCKING_ERROR * peak)
		omega += gain / fll_time *
		         cimag(error * conj(voltage[POSITIVE] - voltage[NEGATIVE])) / size;
	for (int s = 0; s < SEQUENCES; s++)
		voltage[s] += gain * error;
	zero_voltage += 2 * gain * (zero_sequence(v) - creal(zero_voltage));
	return (1 - 2 * gain) * error;
}

/* i = 2/3 (p - jq) (V1 - k V2) / (|V1|^2 - k |V2|^2), where V1 is the stronger sequence. */
static void find_reference(double complex *wanted)
{
	const int first = squared(voltage[NEGATIVE]) > squared(voltage[POSITIVE]), second = !first;
	const double complex power = p_set + I * (first == POSITIVE ? -q_set : q_set);
	const double divisor =
	        fmax(squared(voltage[first]) - ripple_free * squared(voltage[second]),
	             squared(LEAST_VOLTAGE * peak));
	double largest = bench->current_limit;

	wanted[first] = 2.0 / 3 * power * voltage[first] / divisor;
	wanted[second] = -ripple_free * 2.0 / 3 * conj(power) * voltage[second] / divisor;
	for (int k = 0; k < 3; k++)
		largest = fmax(largest, cabs(wanted[POSITIVE] +
		                             conj(wanted[NEGATIVE]) * cexp(2 * k * TURN / 3 * I)));
	for (int s = 0; s < SEQUENCES; s++)
		wanted[s] *= bench->current_limit / largest;
}

static const char *step(void)
{
	const double kp = current_gain * bench->inductance / lag;
	double complex wanted[SEQUENCES], out = feedforward * separate();

	find_reference(wanted);

	const double complex error = wanted[POSITIVE] + wanted[NEGATIVE] - space_vector(i);
	const double u_zero = creal(later(zero_voltage + zero_integral, POSITIVE, lag)) +
	                      feedforward * (zero_sequence(v) - creal(zero_voltage)) -
	                      kp * zero_sequence(i);

	/* u = kp e + the sum over the sequences of: v, +-j omega L i, and ki times the integral of
	 * e */
	out += kp * error;
	for (int s = 0; s < SEQUENCES; s++) {
		const double complex drop = (s == POSITIVE ? I : -I) * omega * bench->inductance;

		out += later(voltage[s] + drop * wanted[s] + integral[s], s, lag);
	}
	for (int k = 0; k < 3; k++)
		u[k] = creal(out * cexp(-k * TURN / 3 * I)) + u_zero;

	const int integrates = enable != 0 && cabs(out) < vdc / (bench->neutral ? 2 : sqrt(3));
	const double ki = integrates * kp / integral_time * bench->period;

	for (int s = 0; s < SEQUENCES; s++) {
		integral[s] = later(integral[s] + ki * error, s, bench->period);
		voltage[s] = later(voltage[s], s, bench->period);
	}
	zero_integral = later(zero_integral - 2 * ki * zero_sequence(i), POSITIVE, bench->period);
	zero_voltage = later(zero_voltage, POSITIVE, bench->period);
	frequency = omega / TURN;
	positive = cabs(voltage[POSITIVE]);
	negative = cabs(voltage[NEGATIVE]);
	return NULL;
}

ROTORD_LAW(start, step, ROTORD_INPUT(v), ROTORD_INPUT(i), ROTORD_INPUT(vdc), ROTORD_INPUT(p_set),
           ROTORD_INPUT(q_set), ROTORD_INPUT(enable), ROTORD_OUTPUT(u, "V"),
           ROTORD_OUTPUT(frequency, "Hz"), ROTORD_OUTPUT(positive, "V"),
           ROTORD_OUTPUT(negative, "V"), ROTORD_PARAMETER(sogi_gain, "", 0.1, 2),
           ROTORD_PARAMETER(fll_time, "s", 0.01, 10), ROTORD_PARAMETER(current_gain, "", 0.01, 1),
           ROTORD_PARAMETER(integral_time, "s", 1e-3, 1), ROTORD_PARAMETER(feedforward, "", 0, 1),
           ROTORD_PARAMETER(ripple_free, "", 0, 1));
