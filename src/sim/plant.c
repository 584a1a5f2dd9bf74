#include "sim/plant.h"

#include <stdlib.h>
#include <string.h>

#include "config/law_model.h"
#include "config/sensing.h"
#include "sim/bridge.h"
#include "sim/dc_side.h"

#define SOFT_START 0.02 /* s over which it rises, so as not to ring the filter */

/* A stiff source is a straight line in each, which errs by 1 % at half the sample rate. */
#define STIFF_SUBSTEPS 8

void plant_init(struct plant *p, const struct experiment *exp, const struct scenario *s, int delay)
{
	memset(p, 0, sizeof(*p));
	p->scenario = s;
	p->exp = exp;
	p->io = &exp->io;
	schedule_restart(&p->schedule, exp, 0);
	for (int k = 0; k < exp->io.external_count; k++)
		p->parameter[k] = law_config_own_value(exp, k);
	p->period = 1 / exp->sample_rate;
	p->peak = experiment_peak(exp);
	p->delay = delay;
	p->substeps = MAX(circuit_substeps(p->period), s->stiff ? STIFF_SUBSTEPS : 1);
	p->grid.frequency = s->frequency;
	p->grid.dc_voltage = exp->converter.dc_voltage;
	p->grid.dc_power = s->dc.power;
	p->capacitor = s->dc.voltage;
	for (int k = 0; k < exp->grid.phases; k++)
		p->grid.amplitude.value[k] = 1;
	p->random[1] = (unsigned short)s->seed;
	p->random[2] = (unsigned short)(s->seed >> 16);
	circuit_init(&p->circuit, s, exp->grid.phases, exp->converter.neutral,
	             p->period / p->substeps);
}

void plant_join(struct plant *p, struct plant *other)
{
	other->next = p->next;
	p->next = other;
}

double plant_time(const struct plant *p)
{
	return (double)p->sample * p->period;
}

static double dc_voltage(const struct plant *p)
{
	return p->scenario->dc.capacitance > 0 ? p->capacitor : p->grid.dc_voltage;
}

/* Box and Muller's pair of normal deviates. */
static struct rotor_phasor noise(struct plant *p)
{
	const double radius = sqrt(-2 * log(1 - erand48(p->random)));

	return rotor_phasor_polar(p->scenario->noise * radius, 2 * M_PI * erand48(p->random));
}

/* What one group of sensors makes of the values, with `noise` added before the converter. */
static void read_out(const struct plant *p, const struct channels *c, const double *value,
                     const double *noise, double *reading)
{
	const bool flawed = plant_time(p) >= p->scenario->sensors.from;

	for (int k = 0; k < p->circuit.phases; k++) {
		const double x = value[c->order.phase[k] - 1] * (flawed ? c->gain.value[k] : 1) +
		                 (flawed ? c->offset.value[k] : 0) + noise[k];

		reading[k] = c->step > 0 ? c->step * round(x / c->step) : x;
	}
}

static double tone_at(const struct plant *p, double time, int phase)
{
	return cos(2 * M_PI * (p->tone.frequency * time - (double)phase / p->circuit.phases));
}

void plant_measure(struct plant *p, struct rotor_measurement *m)
{
	const struct scenario *s = p->scenario;
	struct rotor_measurement sensed, added = { 0 };

	for (int k = 0; s->noise > 0 && k < p->circuit.phases; k++) {
		const struct rotor_phasor z = noise(p);

		added.v[k] = z.re * p->peak;
		added.i[k] = z.im * s->base_current;
	}
	circuit_sense(&p->circuit, sensed.v, sensed.i);
	for (int k = 0; p->tone.current != 0 && k < p->circuit.phases; k++)
		sensed.i[k] -= p->tone.current * tone_at(p, plant_time(p), k);
	if (p->io->line_to_line) {
		rotor_remove_zero(p->circuit.phases, sensed.v);
		sensing_to_lines(p->circuit.phases, sensed.v, sensed.v);
	}
	read_out(p, &s->sensors.voltages, sensed.v, added.v, m->v);
	read_out(p, &s->sensors.currents, sensed.i, added.i, m->i);
	m->dc_voltage = dc_voltage(p) * (plant_time(p) >= s->sensors.from ? s->sensors.dc_gain : 1);
	for (int k = 0; k < p->circuit.phases; k++) {
		if (p->grid.freeze)
			m->v[k] = p->last.v[k];
		p->last.v[k] = m->v[k];
	}
	sensing_to_phases(p->io, p->circuit.phases, m);
}

double plant_extra(const struct plant *p, int index)
{
	const struct extra *extra = &p->io->extras[index];

	if (!strcmp(p->grid.input, extra->name))
		return p->grid.value;
	if (extra->feedback_of != UNSET)
		return p->relays.closed[extra->feedback_of] == extra->when_closed;
	return extra_harmless(extra);
}

void plant_externals(struct plant *p, double *values)
{
	const struct power power = schedule_at(&p->schedule, p->exp, p->sample, INFINITY);
	const double of_kind[] = { [EXTERNAL_P] = power.p,
		                   [EXTERNAL_Q] = power.q,
		                   [EXTERNAL_DC_VOLTAGE] = power.dc_voltage,
		                   [EXTERNAL_VOLTAGE] = power.voltage,
		                   [EXTERNAL_FREQUENCY] = power.frequency,
		                   [EXTERNAL_RUN] = plant_time(p) >= SOFT_START };

	for (int k = 0; k < p->io->external_count; k++) {
		const struct external *x = &p->io->externals[k];

		if (!strcmp(p->grid.input, x->named.name))
			values[k] = p->grid.value;
		else
			values[k] =
			        x->kind == EXTERNAL_PARAMETER ? p->parameter[k] : of_kind[x->kind];
	}
}

static void connect_grid(struct plant *p)
{
	const bool *closed = p->relays.closed;
	const bool direct = !io_has_contact(p->io, ROTOR_CONTACTOR) || closed[ROTOR_CONTACTOR];

	circuit_set_breaker(&p->circuit,
	                    (p->grid.breaker_open && !p->scenario->has_bus) ||
	                            (!direct && !closed[ROTOR_PRECHARGE]),
	                    direct ? 0 : p->scenario->switchgear.resistance);
}

/* In pu, at this angle of its fundamental. */
static void make_source(const struct plant *p, double fundamental, double *source)
{
	const struct scenario *s = p->scenario;
	const int n = p->circuit.phases;

	for (int k = 0; k < n; k++) {
		const double angle = fundamental + (s->reversed ? 2 : -2) * M_PI * k / n;

		source[k] = cos(angle + p->grid.shift.value[k]);
		for (int h = 0; h < s->harmonic_count; h++)
			source[k] += s->harmonics[h].amplitude * cos(s->harmonics[h].order * angle);
	}
}

static void add_tone(struct plant *p, double time)
{
	const double zero = p->tone.zero * tone_at(p, time, 0);

	for (int k = 0; k < p->circuit.phases; k++)
		p->source[k] += p->tone.voltage * tone_at(p, time, k) + zero;
}

/* For the step that has this time in its middle: the source there, or a stiff one's at the end. */
static void advance_source(struct plant *p, double time, double step)
{
	const struct scenario *s = p->scenario;
	const double later = s->stiff ? step / 2 : 0;

	while (p->next_event < s->event_count && s->events[p->next_event].at <= time)
		p->grid = s->events[p->next_event++];
	for (struct plant *each = p; each; each = each->next)
		connect_grid(each);

	const double turn =
	        2 * M_PI * (p->grid.frequency + p->grid.ramp * (time - p->grid.at)) * step;
	const double peak = s->voltage * M_SQRT2 * MIN(time / SOFT_START, 1);

	if (s->recorded)
		recorded_at(s->recorded, time, p->source);
	else
		make_source(p, p->angle + (s->stiff ? turn : turn / 2), p->source);
	for (int k = 0; k < p->circuit.phases; k++)
		p->source[k] *= peak * p->grid.amplitude.value[k];
	if (p->tone.voltage != 0)
		add_tone(p, time + later);
	p->angle += turn - (p->angle > M_PI ? 2 * M_PI : 0);
}

/* The duties that are in effect, or NULL. */
static const double *acting(const struct plant *p)
{
	const int64_t due = (p->sample + 1) % (p->delay + 1);

	return p->queue[due].on ? p->queue[due].duty : NULL;
}

static void advance_converter(struct plant *p, const double *source, bool fine)
{
	const bool finite = p->scenario->dc.capacitance > 0;
	double before[ROTOR_MAX_PHASES];
	struct poles poles;

	for (int k = 0; finite && k < p->circuit.phases; k++)
		before[k] = circuit_current(&p->circuit, k);
	bridge_poles(&p->circuit, acting(p), dc_voltage(p), &poles);

	const double seconds = circuit_step(&p->circuit, &poles, source, fine);

	if (finite)
		p->capacitor = dc_side_step(&p->circuit, &poles, before, p->capacitor,
		                            p->grid.dc_power, seconds);
	for (int k = 0; k < p->circuit.phases; k++)
		p->peak_current = MAX(p->peak_current, fabs(circuit_current(&p->circuit, k)));
}

/* Each converter takes a fine step at the bus's last voltage, and is then corrected to the new one.
 */
static void advance_bus(struct plant *p, const double *source, double seconds)
{
	const int n = p->circuit.phases;
	struct bus_input in = { .scenario = p->scenario,
		                .event = &p->grid,
		                .phases = n,
		                .neutral = p->circuit.neutral,
		                .source = source,
		                .seconds = seconds };
	double last[ROTOR_MAX_PHASES];

	memcpy(last, p->bus.voltage, sizeof(last));
	for (struct plant *each = p; each; each = each->next) {
		advance_converter(each, last, true);
		for (int k = 0; k < n; k++) {
			const double conductance = circuit_conductance(&each->circuit, k);

			in.fed[k].current += circuit_grid_side_current(&each->circuit, k) +
			                     conductance * last[k];
			in.fed[k].conductance += conductance;
		}
	}
	bus_step(&p->bus, &in);
	for (struct plant *each = p; each; each = each->next)
		for (int k = 0; k < n; k++)
			circuit_raise_source(&each->circuit, k, p->bus.voltage[k] - last[k]);
}

static void advance(struct plant *p, double step)
{
	const bool fine = p->scenario->has_bus || bridge_is_nonlinear(&p->circuit, acting(p));
	double source[ROTOR_MAX_PHASES];

	for (int k = 0; k < p->circuit.phases; k++)
		source[k] = p->scenario->stiff ? circuit_slope_to(&p->circuit, k, p->source[k])
		                               : p->source[k];
	for (int left = fine ? CIRCUIT_FINE_STEPS : 1; left; left--)
		if (p->scenario->has_bus)
			advance_bus(p, source, step / CIRCUIT_FINE_STEPS);
		else
			advance_converter(p, source, fine);
}

void plant_answer(struct plant *p, const double *duty)
{
	const int64_t newest = p->sample % (p->delay + 1);

	p->queue[newest].on = duty != NULL;
	for (int k = 0; duty && k < p->circuit.phases; k++)
		p->queue[newest].duty[p->scenario->bridge.order.phase[k] - 1] = duty[k];
}

void plant_step(struct plant *p, const double *duty)
{
	const double step = p->period / p->substeps;

	plant_answer(p, duty);
	for (int sub = 0; sub < p->substeps; sub++) {
		advance_source(p, plant_time(p) + (sub + 0.5) * step, step);
		advance(p, step);
	}
	for (struct plant *each = p; each; each = each->next) {
		relays_step(&each->relays, each->scenario, plant_time(each), each->period);
		each->sample++;
	}
}
