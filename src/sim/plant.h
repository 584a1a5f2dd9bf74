/* The circuit as a controller meets it: sampled, noisy, obeying late, and living through a
 * scenario. */
#ifndef SIM_PLANT_H
#define SIM_PLANT_H

#include "sim/circuit.h"

struct plant {
	int64_t sample;
	double peak_current; /* A: the largest true one so far, whatever the sensors say */

	/* The rest is private. */
	const struct scenario *scenario;
	double period, peak;
	int delay, substeps, next_event;
	struct grid_event grid;
	double angle;
	unsigned short random[3];
	struct rotor_measurement last;
	struct {
		bool on;
		double duty[ROTOR_MAX_PHASES];
	} queue[EXPERIMENT_MAX_DELAY + 1];
	struct circuit circuit;
};

/* The scenario must outlive the plant. Answers take effect `delay` samples late. */
void plant_init(struct plant *p, const struct experiment *exp, const struct scenario *s, int delay);

void plant_measure(struct plant *p, struct rotor_measurement *m);

/* Takes the answer to the present sample, NULL for off, and moves on to the next. */
void plant_step(struct plant *p, const double *duty);

double plant_time(const struct plant *p);

#endif
