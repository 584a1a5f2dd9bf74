#include "sim/plant.h"

#include <stdlib.h>
#include <string.h>

#define LONGEST_STEP 100.5e-6 /* s over which the source is held */
#define SOFT_START 0.02       /* s over which it rises, so as not to ring the filter */

void plant_init(struct plant *p, const struct experiment *exp, const struct scenario *s, int delay)
{
	memset(p, 0, sizeof(*p));
	p->scenario = s;
	p->period = 1 / exp->sample_rate;
	p->peak = experiment_peak(exp);
	p->delay = delay;
	p->substeps = (int)ceil(p->period / LONGEST_STEP);
	p->grid.frequency = s->frequency;
	p->grid.dc_voltage = exp->converter.dc_voltage;
	for (int k = 0; k < exp->grid.phases; k++)
		p->grid.amplitude.value[k] = 1;
	p->random[1] = (unsigned short)s->seed;
	p->random[2] = (unsigned short)(s->seed >> 16);
	circuit_init(&p->circuit, s, exp->grid.phases, exp->converter.neutral,
	             p->period / p->substeps);
}

double plant_time(const struct plant *p)
{
	return (double)p->sample * p->period;
}

/* Box and Muller's pair of normal deviates. */
static struct rotor_phasor noise(struct plant *p)
{
	const double radius = sqrt(-2 * log(1 - erand48(p->random)));

	return rotor_phasor_polar(p->scenario->noise * radius, 2 * M_PI * erand48(p->random));
}

void plant_measure(struct plant *p, struct rotor_measurement *m)
{
	circuit_measure(&p->circuit, m->v, m->i);
	m->dc_voltage = p->grid.dc_voltage;
	for (int k = 0; k < p->circuit.phases; k++) {
		if (p->scenario->noise > 0) {
			const struct rotor_phasor z = noise(p);

			m->v[k] += z.re * p->peak;
			m->i[k] += z.im * p->scenario->base_current;
		}
		if (p->grid.freeze)
			m->v[k] = p->last.v[k];
		p->last.v[k] = m->v[k];
	}
}

/* The source in the middle of a step. */
static void advance_source(struct plant *p, double time, double step, double *source)
{
	const struct scenario *s = p->scenario;
	const int n = p->circuit.phases;

	while (p->next_event < s->event_count && s->events[p->next_event].at <= time)
		p->grid = s->events[p->next_event++];

	const double turn = 2 * M_PI * p->grid.frequency * step;
	const double peak = s->voltage * M_SQRT2 * MIN(time / SOFT_START, 1);

	for (int k = 0; k < n; k++) {
		const double angle = p->angle + turn / 2 + (s->reversed ? 2 : -2) * M_PI * k / n;
		double wave = cos(angle + p->grid.shift.value[k]);

		for (int h = 0; h < s->harmonic_count; h++)
			wave += s->harmonics[h].amplitude * cos(s->harmonics[h].order * angle);
		source[k] = peak * p->grid.amplitude.value[k] * wave;
	}
	p->angle += turn - (p->angle > M_PI ? 2 * M_PI : 0);
}

void plant_step(struct plant *p, const double *duty)
{
	const int n = p->circuit.phases, length = p->delay + 1;
	const int64_t newest = p->sample % length, due = (p->sample + 1) % length;
	const double step = p->period / p->substeps;
	double bridge[ROTOR_MAX_PHASES], source[ROTOR_MAX_PHASES];

	p->queue[newest].on = duty != NULL;
	for (int k = 0; duty && k < n; k++)
		p->queue[newest].duty[k] = duty[k] > 0 ? MIN(duty[k], 1) : 0;
	for (int sub = 0; sub < p->substeps; sub++) {
		advance_source(p, plant_time(p) + (sub + 0.5) * step, step, source);
		for (int k = 0; k < n; k++)
			bridge[k] = (p->queue[due].duty[k] - 0.5) * p->grid.dc_voltage;
		circuit_step(&p->circuit, p->queue[due].on ? bridge : NULL, source);
	}
	p->sample++;
}
