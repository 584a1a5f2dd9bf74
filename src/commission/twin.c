#include "commission/twin.h"

#include <string.h>

#include "sim/bridge.h"

#define SPAN_CYCLES 0.5
#define MOST_COMPARED                                                                              \
	128 /* samples after a pulse's window; at a high rate, every few are taken                 \
	     */

bool twin_compares(const struct twin *t, int age)
{
	return age < t->capture->plan.window || (age < t->span && age % t->stride == 0);
}

struct twin *twin_create(const struct capture *c, const struct experiment *exp, struct error *err)
{
	struct twin *t = calloc(1, sizeof(*t));

	if (t)
		t->grid = calloc((size_t)c->count, sizeof(*t->grid));
	if (!t || !t->grid) {
		error_set(err, EXIT_FAILURE, "out of memory");
	} else if (!scenario_load(&t->values, NULL, exp, err)) {
		t->values.grid_side = 0;
		t->capture = c;
		t->exp = exp;
		t->pulses = c->pulses;
		t->current_weight = 1;
		t->substeps = circuit_substeps(1 / exp->sample_rate);
		t->span = MAX((int)(SPAN_CYCLES * experiment_cycle(exp)), c->plan.window);
		t->stride = 1 + t->span / MOST_COMPARED;
		for (int age = 0; age < t->span; age++)
			t->size += 2 * c->phases * twin_compares(t, age);
		return t;
	}
	twin_destroy(t);
	return NULL;
}

void twin_destroy(struct twin *t)
{
	if (t)
		free(t->grid);
	free(t);
}

/* The grid's voltages at a time, from those a cycle earlier, by Lagrange's cubic. */
static void recall(const struct twin *t, double at, double *v)
{
	const int from = (int)floor(at - t->capture->cycle) - 1;
	const double x = at - t->capture->cycle - from;
	const double weight[] = { -(x - 1) * (x - 2) * (x - 3) / 6, x * (x - 2) * (x - 3) / 2,
		                  -x * (x - 1) * (x - 3) / 2, x * (x - 1) * (x - 2) / 6 };

	for (int k = 0; k < t->capture->phases; k++) {
		v[k] = 0;
		for (int j = 0; j < COUNT_OF(weight); j++)
			v[k] += weight[j] * t->grid[from + j][k];
	}
}

/* The bridge works against the true grid, which is ahead of what the sensors show by their lag. */
static void advance(struct twin *t, int at, int substep)
{
	static const double no_source[ROTOR_MAX_PHASES];
	const struct answer *answer = &t->capture->answer[at - t->values.bridge.delay];
	const double *duty = answer->on ? answer->duty : NULL;
	const double lag = t->exp->sample_rate / (2 * M_PI * t->values.sensors.bandwidth);
	const bool fine = duty || bridge_is_nonlinear(&t->circuit, NULL);
	const int steps = fine ? CIRCUIT_FINE_STEPS : 1;

	for (int step = 0; step < steps; step++) {
		const double age = (substep + (step + 0.5) / steps) / t->substeps;
		double grid[ROTOR_MAX_PHASES];
		struct poles poles;

		recall(t, at + age + MIN(lag, t->capture->cycle / 4), grid);
		bridge_poles(&t->circuit, duty, t->capture->m[at].dc_voltage, &poles);
		for (int k = 0; k < t->capture->phases; k++) {
			poles.low[k] -= grid[k];
			poles.high[k] -= grid[k];
		}
		circuit_step(&t->circuit, &poles, no_source, fine);
	}
}

/*
 * Notes the grid at this sample, and gives the errors there. What the phases have in common does
 * not count: that is the midpoint's switching ripple, and the neutral's own impedance.
 */
static void compare(struct twin *t, int at, double *errors)
{
	const int n = t->capture->phases;
	const struct rotor_measurement *m = &t->capture->m[at];
	struct rotor_measurement sensed, off = { 0 };

	if (t->capture->answer[at].lost) {
		recall(t, at, t->grid[at]);
		for (int k = 0; errors && k < 2 * n; k++)
			errors[k] = 0;
		return;
	}
	circuit_sense(&t->circuit, sensed.v, sensed.i);
	for (int k = 0; k < n; k++)
		t->grid[at][k] = m->v[k] - sensed.v[k];
	if (!errors)
		return;
	recall(t, at, off.v);
	for (int k = 0; k < n; k++) {
		off.v[k] = t->grid[at][k] - off.v[k];
		off.i[k] = m->i[k] - sensed.i[k];
	}
	rotor_remove_zero(n, off.v);
	rotor_remove_zero(n, off.i);
	for (int k = 0; k < n; k++) {
		*errors++ = off.v[k] / experiment_peak(t->exp);
		*errors++ = t->current_weight * off.i[k] / t->exp->control.current_limit;
	}
}

static void begin(struct twin *t)
{
	const struct capture *c = t->capture;

	circuit_init(&t->circuit, &t->values, c->phases, t->exp->converter.neutral,
	             1 / (t->exp->sample_rate * t->substeps));
	for (int at = 0; at < c->begins[0]; at++)
		memcpy(t->grid[at], c->m[at].v, sizeof(t->grid[at]));
}

void twin_errors(struct twin *t, bool pulsed, double *errors)
{
	const struct capture *c = t->capture;

	begin(t);
	for (int j = 0; j < t->pulses; j++) {
		const int end = j + 1 < t->pulses ? c->begins[j + 1] : c->begins[j] + t->span;

		for (int at = c->begins[j]; at < end; at++) {
			const bool compared = twin_compares(t, at - c->begins[j]);

			compare(t, at, compared ? errors : NULL);
			errors += compared ? 2 * c->phases : 0;
			for (int substep = 0; pulsed && substep < t->substeps; substep++)
				advance(t, at, substep);
		}
	}
}

void twin_noise(struct twin *t, double noise[2])
{
	const int count = (int)t->capture->cycle, n = t->capture->phases;
	double errors[2 * ROTOR_MAX_PHASES] = { 0 };

	begin(t);
	noise[0] = noise[1] = 0;
	for (int at = t->capture->begins[0] - count; at < t->capture->begins[0]; at++) {
		compare(t, at, errors);
		for (int k = 0; k < 2 * n; k++)
			noise[k % 2] += errors[k] * errors[k] / (count * n);
	}
}
