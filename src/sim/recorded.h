/* A recording's voltages as the source of a simulated grid. */
#ifndef SIM_RECORDED_H
#define SIM_RECORDED_H

#include "config/experiment.h"

#define RECORDED_MAX_STEPS (1 << 22) /* seven minutes, at 100 us each */

/* A scenario's grid.recording. */
struct recorded_config {
	char file[EXPERIMENT_PATH_SIZE], channels[256];
	double at, from, to, rate;
	int to_phases;
};

/* What the recording is fitted to. */
struct recorded_fit {
	int phases;
	double step;      /* s for which the source is held */
	double frequency; /* Hz */
};

struct recorded;

struct recorded *recorded_load(const struct recorded_config *config, const char *path,
                               const struct recorded_fit *fit, struct error *err);
void recorded_destroy(struct recorded *r);

/* When the recording ends, in the simulation's seconds. */
double recorded_end(const struct recorded *r);

/*
 * The source over the step that has this time in its middle, in pu of its first cycle. Before and
 * after the recording, the fundamental of its first and its last cycle goes on.
 */
void recorded_at(const struct recorded *r, double time, double *source);

#endif
