#include "sim/simulation.h"

#include <stdlib.h>

#include "sim/neighbours.h"

static int load_law(struct simulation *sim, const struct simulation_input *in, enum law_debug debug,
                    struct error *err)
{
	if (in->no_law && experiment_has_law(sim->exp))
		return error_input(err, "%s: %s", sim->exp->path, in->no_law);
	sim->law.options = (struct law_options){ .debug = debug, .polls = true };
	return law_runner_load(&sim->law, sim->exp, -1, err);
}

static int add_neighbours(struct simulation *first, const struct simulation_input *in,
                          struct error *err)
{
	struct simulation *sim = first;

	for (int k = 0; k < first->scenario.neighbour_count; k++) {
		sim = sim->next = calloc(1, sizeof(*sim));
		if (!sim)
			return error_system(err, "out of memory");
		sim->exp =
		        neighbour_load(&first->scenario, first->exp, k, true, &sim->scenario, err);
		if (!sim->exp || load_law(sim, in, LAW_CONFINED, err))
			return -1;
		sim->start = experiment_samples(sim->exp, first->scenario.neighbours[k].start);
	}
	return 0;
}

static int prepare(struct simulation *sim, const struct simulation_input *in, struct error *err)
{
	sim->exp = experiment_load_changed(in->experiment, in->changes, err);
	if (!sim->exp ||
	    scenario_load_changed(&sim->scenario, in->scenario, in->changes, sim->exp, err))
		return -1;

	const double duration =
	        in->duration > 0 ? in->duration : scenario_duration(&sim->scenario, sim->exp);

	sim->length = MAX(experiment_samples(sim->exp, duration), 1);
	return load_law(sim, in, in->debug, err) || add_neighbours(sim, in, err)
	               ? -1
	               : simulation_restart(sim, err);
}

struct simulation *simulation_create(const struct simulation_input *in, struct error *err)
{
	struct simulation *sim = calloc(1, sizeof(*sim));

	if (!sim)
		error_set(err, EXIT_FAILURE, "out of memory");
	else if (!prepare(sim, in, err))
		return sim;
	simulation_destroy(sim);
	return NULL;
}

static int restart_one(struct simulation *sim, struct error *err)
{
	plant_init(&sim->plant, sim->exp, &sim->scenario,
	           sim->scenario.bridge.delay + experiment_link_delay(sim->exp));
	engine_init(&sim->engine, sim->exp);
	sim->rearmed = 0;
	sim->command = (struct command){ .kind = experiment_takes_run(sim->exp) ? COMMAND_ARM
		                                                                : COMMAND_START };
	return law_runner_supply(&sim->law, &sim->engine, &sim->command, err);
}

/* For a second start from the link. A law that fails to load now leaves that start waiting. */
static void rearm(struct simulation *sim)
{
	struct command arm = { .kind = COMMAND_ARM };
	struct error unused;

	if (sim->engine.request.low && sim->engine.request.stops > sim->rearmed &&
	    !sim->engine.request.armed) {
		sim->rearmed = sim->engine.request.stops;
		if (!law_runner_supply(&sim->law, &sim->engine, &arm, &unused))
			(void)engine_command(&sim->engine, &arm);
	}
}

int simulation_restart(struct simulation *first, struct error *err)
{
	if (restart_one(first, err))
		return -1;
	(void)engine_command(&first->engine, &first->command);
	for (struct simulation *sim = first->next; sim; sim = sim->next) {
		trail_destroy(sim->trail);
		sim->trail = trail_create(sim->exp->grid.phases, sim->exp->sample_rate,
		                          sim->exp->grid.frequency, MEANS_CYCLES);
		if (!sim->trail)
			return error_system(err, "out of memory");
		if (restart_one(sim, err))
			return -1;
		plant_join(&first->plant, &sim->plant);
	}
	return 0;
}

void simulation_destroy(struct simulation *sim)
{
	for (struct simulation *next; sim; sim = next) {
		next = sim->next;
		trail_destroy(sim->trail);
		law_runner_end(&sim->law);
		scenario_free(&sim->scenario);
		experiment_destroy(sim->exp);
		free(sim);
	}
}

/* The contacts hear of an answer a period later. */
static const double *answer(struct simulation *sim, struct engine_output *out)
{
	struct rotor_measurement m;
	double extra[EXTRA_MAX], external[EXTERNAL_MAX];

	sim->plant.relays.told = engine_status(&sim->engine).contacts;
	plant_measure(&sim->plant, &m);
	for (int k = 0; k < sim->exp->io.extra_count; k++)
		extra[k] = plant_extra(&sim->plant, k);
	if (sim->exp->io.external_count) {
		plant_externals(&sim->plant, external);
		rearm(sim);
	}
	engine_answer(
	        &sim->engine,
	        &(struct engine_input){ .m = &m, .steps = 1, .extra = extra, .external = external },
	        out);
	return out->enabled ? out->duty : NULL;
}

static void answer_neighbours(struct simulation *first, struct snapshot *out)
{
	struct engine_output output;

	for (struct simulation *sim = first->next; sim; sim = sim->next) {
		if (sim->plant.sample == sim->start)
			(void)engine_command(&sim->engine, &sim->command);
		plant_answer(&sim->plant, answer(sim, &output));
		engine_observe(&sim->engine, out);
		trail_add(sim->trail, out);
	}
}

void simulation_drive(struct simulation *first, const double *duty, struct rotor_measurement *m)
{
	struct snapshot unused;

	answer_neighbours(first, &unused);
	plant_measure(&first->plant, m);
	plant_step(&first->plant, duty);
}

bool simulation_step(struct simulation *first, struct snapshot *out)
{
	struct engine_output output;

	if (first->plant.sample >= first->length)
		return false;
	answer_neighbours(first, out);
	plant_step(&first->plant, answer(first, &output));
	engine_observe(&first->engine, out);
	return true;
}
