#include "startup/pulses.h"

#define LEAST_PULSES 6        /* two for each of three phases */
#define QUICK_CYCLES 2.6      /* for all pulses; of six, no two then meet the grid at one angle */
#define QUICK_SLACK_SAMPLES 4 /* samples by which the true delay may be longer than stated */
#define SLOW_CYCLES 2.21      /* for each; what is left over walks round the cycle */
#define QUIET_CYCLES 8        /* before the first */
#define DEAD_BUS_LIFT 0.75    /* of the nominal peak: it drives less than a live grid does */

struct pulse_plan pulses_plan(const struct experiment *exp, double ceiling)
{
	const bool quick = ceiling == 0;
	const int n = exp->grid.phases,
	          width = experiment_pulse_width(exp, quick ? INFINITY : ceiling);
	const int count = n * (quick ? (LEAST_PULSES + n - 1) / n : PULSES_MAX / n);
	const int delay =
	        quick ? MIN(experiment_delay(exp) + QUICK_SLACK_SAMPLES, EXPERIMENT_MAX_DELAY)
	              : EXPERIMENT_MAX_DELAY;
	const int window = width + delay + 3;
	const double cycle = experiment_cycle(exp);
	const int64_t spacing = llround(cycle * (quick ? QUICK_CYCLES / count : SLOW_CYCLES));

	return (struct pulse_plan){ count, width, window, quick ? 0 : llround(QUIET_CYCLES * cycle),
		                    MAX(spacing, window) };
}

/* The lift goes with the voltage, so that on a sound bench it lessens the current. */
void pulses_choose(const struct experiment *exp, int index, const double *v, double *u)
{
	for (int k = 0; k < exp->grid.phases; k++)
		u[k] = k == index % exp->grid.phases
		               ? copysign(EXPERIMENT_PULSE_LIFT * experiment_peak(exp), v[k])
		               : 0;
}

void pulses_probe(const struct experiment *exp, const double *v, double *u)
{
	for (int k = 0; k < exp->grid.phases; k++)
		u[k] = v[k];
}

void pulses_choose_dead(const struct experiment *exp, int index, const double *v, double *u)
{
	const int n = exp->grid.phases, k = index % n;
	const double lift = -copysign(DEAD_BUS_LIFT * experiment_peak(exp), v[k]);

	pulses_probe(exp, v, u);
	u[k] += lift;
	u[(k + 1) % n] -= lift / 2; /* or a dead sensor's pulse would look like a lost one */
}

/* Behind a slow sensor the reading goes on rising after the pulse, so its peak is not the end. */
int pulses_read(struct pulse *pulse, const struct pulse_plan *plan, int n,
                const struct rotor_measurement *window)
{
	const double share = 1 - 0.75 / plan->width;
	double most = 0;
	int end = plan->width;

	for (int at = end; at < plan->window; at++)
		most = MAX(most, rotor_dot(n, window[at].i, window[at].i));
	while (rotor_dot(n, window[end].i, window[end].i) < share * share * most)
		end++;
	for (int k = 0; k < n; k++) {
		pulse->i[k] = window[end].i[k];
		pulse->v[k] = 0;
		for (int at = end - plan->width; at < end; at++)
			pulse->v[k] += (window[at].v[k] + window[at + 1].v[k]) / (2 * plan->width);
	}
	return end - plan->width;
}
