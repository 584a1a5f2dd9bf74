/*
 * The textbook law for three phases: a phase-locked loop in the synchronous frame, and PI control
 * of the current in that frame. It gives voltages.
 *
 * A space vector is x = 2/3 (x1 + a x2 + a^2 x3) with a = exp(j 2 pi / 3), so its length is a
 * phase's peak, and p + jq = 3/2 v conj(i). In the frame it is x exp(-j angle) = d + jq.
 *
 * It knows of no negative sequence. Under unbalance its angle swings at twice the grid's
 * frequency, and its current is distorted.
 */
#include <complex.h>
#include <math.h>
#include <stdbool.h>

#include <rotord/law.h>

#define TURN (2 * M_PI)
#define LEAST_VOLTAGE 0.1 /* pu: what a collapsed voltage counts as, in a divisor */

static double v[3], i[3], vdc, p_set, q_set, enable;
static double u[3], frequency, id, iq;

static double pll_bandwidth = 15;   /* Hz: the natural frequency, with a damping of 0.7 */
static double current_gain = 0.4;   /* kp, as a share of L / the loop's delay */
static double integral_time = 8e-3; /* s: kp / ki */
static double feedforward = 0.7;    /* the share of v that is fed forward unfiltered */

static const struct rotord_bench *bench;
static double peak, lag; /* V, nominal; s, from a sample to the middle of its answer's period */
static double angle, slip, sequence = 1; /* rad; rad/s from nominal; -1 for reversed phases */
static double complex voltage, integral; /* V, in the frame; the first is filtered */
static bool has_switched;
static double complex last; /* v at the last sample, as if in order */
static double swept;        /* the area that it has swept, which has the sequence's sign */

static double complex space_vector(const double *x)
{
	return (2 * x[0] - x[1] - x[2]) / 3 + I * (sequence * (x[1] - x[2]) / sqrt(3));
}

static double zero_sequence(const double *x)
{
	return bench->neutral ? (x[0] + x[1] + x[2]) / 3 : 0;
}

static const char *start(const struct rotord_bench *given)
{
	bench = given;
	peak = M_SQRT2 * bench->voltage;
	lag = (bench->delay + 0.5) * bench->period;
	return bench->phases == 3 ? NULL : "it is written for three phases";
}

/* Until the bridge switches, the angle is read off the voltage, so the start needs no lock. */
static void align(void)
{
	const double complex now = (2 * v[0] - v[1] - v[2]) / 3 + I * ((v[1] - v[2]) / sqrt(3));

	swept += cimag(now * conj(last));
	last = now;
	sequence = swept < 0 ? -1 : 1;
	angle = carg(space_vector(v));
	voltage = cabs(now);
}

/* Returns omega. A PI regulator turns the frame until vq is zero. */
static double lock(double vq)
{
	const double natural = TURN * pll_bandwidth, error = vq / peak;

	slip += natural * natural * error * bench->period;
	return TURN * bench->frequency + slip + M_SQRT2 * natural * error;
}

/* i = conj(2/3 (p + jq) / v), within the limit. */
static double complex reference(void)
{
	const double complex wanted =
	        2.0 / 3 * (p_set - I * q_set) / fmax(cabs(voltage), LEAST_VOLTAGE * peak);

	return wanted * bench->current_limit / fmax(cabs(wanted), bench->current_limit);
}

static const char *step(void)
{
	if (!has_switched)
		align();
	has_switched |= enable != 0;

	const double complex back = cexp(-I * angle);
	const double complex v_dq = space_vector(v) * back, i_dq = space_vector(i) * back;
	const double omega = lock(cimag(v_dq)), kp = current_gain * bench->inductance / lag;

	voltage += TURN * pll_bandwidth * bench->period * (v_dq - voltage);

	/* u = kp e + ki integral of e + j omega L i + v */
	const double complex wanted = reference(), error = wanted - i_dq;
	const double complex u_dq = kp * error + integral + I * omega * bench->inductance * wanted +
	                            voltage + feedforward * (v_dq - voltage);
	const double u_zero = feedforward * zero_sequence(v) - kp * zero_sequence(i);

	if (enable != 0 && cabs(u_dq) < vdc / (bench->neutral ? 2 : sqrt(3))) /* no wind-up */
		integral += kp / integral_time * bench->period * error;
	for (int k = 0; k < 3; k++)
		u[k] = creal(u_dq * cexp(I * (angle + omega * lag - sequence * k * TURN / 3))) +
		       u_zero;
	angle = remainder(angle + omega * bench->period, TURN);
	frequency = omega / TURN;
	id = creal(i_dq);
	iq = cimag(i_dq);
	return NULL;
}

ROTORD_LAW(start, step, ROTORD_INPUT(v), ROTORD_INPUT(i), ROTORD_INPUT(vdc), ROTORD_INPUT(p_set),
           ROTORD_INPUT(q_set), ROTORD_INPUT(enable), ROTORD_OUTPUT(u, "V"),
           ROTORD_OUTPUT(frequency, "Hz"), ROTORD_OUTPUT(id, "A"), ROTORD_OUTPUT(iq, "A"),
           ROTORD_PARAMETER(pll_bandwidth, "Hz", 1, 100),
           ROTORD_PARAMETER(current_gain, "", 0.01, 1),
           ROTORD_PARAMETER(integral_time, "s", 1e-3, 1), ROTORD_PARAMETER(feedforward, "", 0, 1));
