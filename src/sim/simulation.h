/* The daemon's engine against the plant, in simulated time and with no link between them. */
#ifndef SIM_SIMULATION_H
#define SIM_SIMULATION_H

#include "measure/means.h"
#include "sandbox/runner.h"
#include "sim/plant.h"

struct simulation {
	struct experiment *exp;
	struct scenario scenario;
	int64_t length; /* samples */
	struct plant plant;
	struct engine engine;
	struct law_runner law;
	struct command command;  /* that starts it, */
	int64_t start;           /* before this sample */
	unsigned rearmed;        /* after so many stops from the link */
	struct simulation *next; /* the scenario's other converters, in turn */
	struct trail *trail;     /* of such a one: its last cycles */
};

struct simulation_input {
	const char *experiment, *scenario; /* the latter may be NULL */
	double duration;                   /* s, in place of the scenario's, if it is above 0 */
	const char *const *changes;        /* as in override.h */
	enum law_debug debug;
	const char *no_law; /* NULL; or why an experiment with a user's law is refused */
};

/* The converter is started at once, whatever autostart says; or by io.inputs.run. */
struct simulation *simulation_create(const struct simulation_input *in, struct error *err);
int simulation_restart(struct simulation *first, struct error *err);
void simulation_destroy(struct simulation *sim);

/* Returns false at the end. The snapshot is the first converter's. */
bool simulation_step(struct simulation *first, struct snapshot *out);

/* A step in which the first converter makes these duties, without its engine. Gives its readings.
 */
void simulation_drive(struct simulation *first, const double *duty, struct rotor_measurement *m);

#endif
