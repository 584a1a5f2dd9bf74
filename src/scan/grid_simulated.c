/* A scenario's grid, under a bridge that repeats the source's voltage and adds the tone. */
#include "scan/grid.h"

#define DC_MARGIN 10 /* times the DC voltage, so that no duty is clamped */

/* pu: a weak grid, through which and the inductor the bridge's tone drives its amplitude. */
#define USUAL_IMPEDANCE 0.2

struct bridge {
	struct grid_port port;
	struct simulation *sim;
	struct grid_tone tone;
	double volts;
};

static int sound(struct grid_port *port, const struct grid_tone *tone, struct error *err)
{
	struct bridge *b = (struct bridge *)port;
	const struct scenario *s = &b->sim->scenario;

	(void)err;
	b->tone = *tone;
	b->volts = tone->amplitude * hypot(2 * M_PI * tone->frequency * s->inductance,
	                                   USUAL_IMPEDANCE * s->base_voltage / s->base_current);
	return 0;
}

static int read_sample(struct grid_port *port, struct grid_sample *sample, struct error *err)
{
	struct bridge *b = (struct bridge *)port;
	const struct plant *plant = &b->sim->plant;
	const struct experiment *exp = b->sim->exp;
	const double tone = b->volts * cos(2 * M_PI * b->tone.frequency * plant_time(plant));
	double duty[ROTOR_MAX_PHASES];

	(void)err;
	for (int k = 0; k < exp->grid.phases; k++)
		duty[k] = 0.5 + (plant->source[k] + (k == b->tone.phase ? tone : 0)) /
		                        exp->converter.dc_voltage;
	sample->number = plant->sample;
	simulation_drive(b->sim, duty, &sample->m);
	return 0;
}

static void keep_grids_side(struct simulation *sim)
{
	struct scenario *s = &sim->scenario;

	sim->exp->converter.dc_voltage *= DC_MARGIN;
	for (int k = 0; k < ROTOR_CONTACTS; k++)
		sim->exp->io.contacts[k].position = UNSET;
	scenario_free(s);
	s->dc.capacitance = s->bridge.dead_time = 0;
	for (int k = 0; k < sim->exp->grid.phases; k++)
		s->bridge.order.phase[k] = k + 1;
	if (!s->event_count)
		return;
	*s->events = s->events[s->event_count - 1];
	s->event_count = 1;
	s->events->at = s->events->ramp = 0;
	s->events->freeze = false;
	s->events->dc_voltage = sim->exp->converter.dc_voltage;
}

int grid_scan_simulated(struct simulation *sim, const struct frequencies *f, double amplitude,
                        struct scan *scan, struct error *err)
{
	struct bridge b = { .port = { .sound = sound, .read = read_sample }, .sim = sim };
	struct grid_sample unused;

	keep_grids_side(sim);
	if (simulation_restart(sim, err))
		return -1;
	while (sim->plant.sample < sim->length)
		(void)read_sample(&b.port, &unused, err);
	return grid_scan(&b.port, f, amplitude, scan, err);
}
