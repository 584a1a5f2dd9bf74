/*
 * 2 ki s / (s^2 + 2 rho w s + w^2) = r / (s - x) + its conjugate, with the pole
 * x = w (-rho + j sqrt(1 - rho^2)) and the residue r = ki (1 + j rho / sqrt(1 - rho^2)).
 * Each resonator is that one complex pole, placed exactly at exp(x Ts) and fed by the trapezoid
 * rule. Its residue is turned ahead by the lag of the proportional loop at its frequency.
 */
#include <rotor/pr.h>

#include "pr_step.h"

#define HARMONIC_SHARE 0.3
#define CROSSOVER_DELAY 0.435 /* crossover times loop delay, rad: about 65 degrees of margin */
#define MOST_CROSSOVER (2 * ROTOR_PI * 1000) /* rad/s; more would only amplify noise */
#define RESONATOR_TIME 8e-3                  /* s, or this many loop delays if that is longer: */
#define RESONATOR_DELAYS 8

/* G(z) = b z^-delay / (z - a), with a = exp(-R Ts / L) and b = (1 - a) / R. */
struct rotor_phasor rotor_plant_impedance(const struct rotor_plant *plant, double omega)
{
	const double angle = omega * plant->period;
	const double decay = plant->resistance * plant->period / plant->inductance;
	const double b =
	        plant->period / plant->inductance * (decay > 0 ? -expm1(-decay) / decay : 1);
	struct rotor_phasor z = rotor_phasor_polar(1, angle);

	z.re -= exp(-decay);
	return rotor_phasor_mul(z, rotor_phasor_polar(1 / b, angle * plant->delay));
}

double rotor_pr_default_kp(const struct rotor_plant *plant)
{
	const double lag = (plant->delay + 0.5) * plant->period;

	return plant->inductance * lesser(CROSSOVER_DELAY / lag, MOST_CROSSOVER);
}

double rotor_pr_default_ki(const struct rotor_plant *plant, double kp)
{
	return kp /
	       greater(RESONATOR_TIME, RESONATOR_DELAYS * (plant->delay + 0.5) * plant->period);
}

static int order_of(const struct rotor_pr *pr, int index)
{
	return index ? pr->params.harmonics[index - 1] : 1;
}

/* The unit phasor that undoes the angle of G / (1 + kp G) = 1 / (1/G + kp). */
static struct rotor_phasor lead(const struct rotor_pr_params *p, double omega)
{
	if (p->plant.inductance == 0)
		return (struct rotor_phasor){ 1, 0 };

	struct rotor_phasor z = rotor_plant_impedance(&p->plant, omega);

	z.re += p->kp;

	const double length = sqrt(rotor_phasor_norm(z));

	return (struct rotor_phasor){ z.re / length, z.im / length };
}

void rotor_pr_tune(struct rotor_pr *pr, double omega)
{
	const struct rotor_pr_params *p = &pr->params;
	const double period = p->plant.period, ring = sqrt(1 - p->damping * p->damping);

	pr->omega = omega;
	pr->direct = p->kp;
	for (int h = 0; h < pr->count; h++) {
		const double w = order_of(pr, h) * omega;
		const bool given = rotor_phasor_norm(p->lead[h]) > 0;
		const double gain = 2 * period * p->ki * (h && !given ? HARMONIC_SHARE : 1);
		const struct rotor_phasor residue = { gain, gain * p->damping / ring };

		pr->pole[h] = rotor_phasor_polar(exp(-p->damping * w * period), ring * w * period);
		pr->residue[h] = rotor_phasor_mul(residue, given ? p->lead[h] : lead(p, w));
		pr->direct -= pr->residue[h].re / 2;
	}
}

static bool params_valid(const struct rotor_pr_params *p, double omega)
{
	const double step = omega * p->plant.period;

	if (p->harmonic_count < 0 || p->harmonic_count > ROTOR_MAX_HARMONICS)
		return false;
	for (int h = 0; h < p->harmonic_count; h++)
		if (p->harmonics[h] < 2 || p->harmonics[h] * step >= ROTOR_PI)
			return false;
	return omega > 0 && step > 0 && step < ROTOR_PI && p->kp > 0 && p->ki >= 0 &&
	       p->damping >= 0 && p->damping < 1 && p->plant.inductance >= 0 &&
	       p->plant.resistance >= 0 && p->plant.delay >= 0;
}

int rotor_pr_init(struct rotor_pr *pr, const struct rotor_pr_params *params, double omega)
{
	if (!params_valid(params, omega))
		return -1;
	pr->params = *params;
	pr->count = 1 + params->harmonic_count;
	pr->leak = exp(-params->plant.period * params->ki / params->kp);
	rotor_pr_tune(pr, omega);
	return 0;
}

double rotor_pr_step(const struct rotor_pr *pr, struct rotor_pr_axis *axis, double error,
                     bool saturated)
{
	return pr_step(pr, axis, error, saturated);
}

void rotor_pr_skip(const struct rotor_pr *pr, struct rotor_pr_axis *axis, unsigned samples)
{
	for (int h = 0; h < pr->count; h++) {
		struct rotor_phasor power = pr->pole[h];

		for (unsigned left = samples; left; left >>= 1) {
			if (left & 1)
				axis->state[h] = rotor_phasor_mul(axis->state[h], power);
			power = rotor_phasor_mul(power, power);
		}
	}
}

/* direct + the sum of (residue / (1 - pole / z) + the same for their conjugates) / 2 */
struct rotor_phasor rotor_pr_response(const struct rotor_pr *pr, double omega)
{
	const struct rotor_phasor delay = rotor_phasor_polar(1, -omega * pr->params.plant.period);
	struct rotor_phasor sum = { pr->direct, 0 };

	for (int k = 0; k < 2 * pr->count; k++) {
		struct rotor_phasor pole = pr->pole[k / 2], residue = pr->residue[k / 2];

		if (k % 2) {
			pole.im = -pole.im;
			residue.im = -residue.im;
		}
		pole = rotor_phasor_mul(pole, delay);

		const struct rotor_phasor conjugate = { 1 - pole.re, pole.im };
		const struct rotor_phasor term = rotor_phasor_mul(residue, conjugate);
		const double scale = 0.5 / greater(rotor_phasor_norm(conjugate), 1e-100);

		sum.re += term.re * scale;
		sum.im += term.im * scale;
	}
	return sum;
}
