/* The circuit as a controller meets it: sampled, noisy, obeying late, and living through a
 * scenario. */
#ifndef SIM_PLANT_H
#define SIM_PLANT_H

#include "setpoint/schedule.h"
#include "sim/bus.h"
#include "sim/relays.h"

/* What a scan adds, as a positive sequence at one frequency. All zero is nothing. */
struct plant_tone {
	double frequency;     /* Hz; its angle is 0 at time 0 */
	double voltage, zero; /* V peak in the source: that, and a zero sequence */
	double current;       /* A peak, by which the sensors read too little */
};

struct plant {
	int64_t sample;
	double peak_current;  /* A: the largest true one so far, whatever the sensors say */
	struct relays relays; /* set `told` before a step */
	struct plant_tone tone;
	double source[ROTOR_MAX_PHASES]; /* V, in the last step */

	/* The rest is private. */
	const struct scenario *scenario;
	const struct experiment *exp;
	const struct io_config *io;
	struct schedule schedule; /* that it plays on io.externals */
	double parameter[EXTERNAL_MAX];
	double period, peak;
	int delay, substeps, next_event;
	struct grid_event grid;
	double angle, capacitor; /* rad, V */
	unsigned short random[3];
	struct rotor_measurement last;
	struct {
		bool on;
		double duty[ROTOR_MAX_PHASES];
	} queue[EXPERIMENT_MAX_DELAY + 1];
	struct circuit circuit;
	struct bus bus;
	struct plant *next; /* on the first one's bus */
};

/* The experiment and the scenario must outlive the plant. Answers take effect `delay` samples late.
 */
void plant_init(struct plant *p, const struct experiment *exp, const struct scenario *s, int delay);

/* Puts another converter on its bus. Both scenarios must have one. */
void plant_join(struct plant *p, struct plant *other);

/* As the controller gets it, from the sensors that the experiment has. */
void plant_measure(struct plant *p, struct rotor_measurement *m);

/* What an extra input reads. */
double plant_extra(const struct plant *p, int index);

/* What it commands: the experiment's own schedule and parameters, and run once the grid is up. */
void plant_externals(struct plant *p, double *values);

/* Takes the answer to the present sample, or NULL for off. */
void plant_answer(struct plant *p, const double *duty);

/* The same, and moves on to the next. So do those that have joined it, which must have their
 * answers. */
void plant_step(struct plant *p, const double *duty);

double plant_time(const struct plant *p);

#endif
