#include "sim/simulation.h"

#include <stdlib.h>

static int prepare(struct simulation *sim, const struct simulation_input *in, struct error *err)
{
	sim->exp = experiment_load_changed(in->experiment, in->changes, err);
	if (!sim->exp ||
	    scenario_load_changed(&sim->scenario, in->scenario, in->changes, sim->exp, err))
		return -1;
	if (in->no_law && experiment_has_law(sim->exp))
		return error_input(err, "%s: %s", in->experiment, in->no_law);

	const double duration =
	        in->duration > 0 ? in->duration : scenario_duration(&sim->scenario, sim->exp);

	sim->length = MAX(experiment_samples(sim->exp, duration), 1);
	sim->law.options = (struct law_options){ .debug = in->debug, .polls = true };
	return law_runner_load(&sim->law, sim->exp, -1, err) ? -1 : simulation_restart(sim, err);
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

int simulation_restart(struct simulation *sim, struct error *err)
{
	struct command start = { .kind = COMMAND_START };

	plant_init(&sim->plant, sim->exp, &sim->scenario,
	           sim->scenario.bridge.delay + experiment_link_delay(sim->exp));
	engine_init(&sim->engine, sim->exp);
	if (law_runner_supply(&sim->law, &sim->engine, &start, err))
		return -1;
	(void)engine_command(&sim->engine, &start);
	return 0;
}

void simulation_destroy(struct simulation *sim)
{
	if (!sim)
		return;
	law_runner_end(&sim->law);
	experiment_destroy(sim->exp);
	free(sim);
}

bool simulation_step(struct simulation *sim, struct snapshot *out)
{
	struct rotor_measurement m;
	double extra[EXTRA_MAX];
	struct engine_output answer;

	if (sim->plant.sample >= sim->length)
		return false;
	plant_measure(&sim->plant, &m);
	for (int k = 0; k < sim->exp->io.extra_count; k++)
		extra[k] = plant_extra(&sim->plant, k);
	engine_answer(&sim->engine, &(struct engine_input){ .m = &m, .steps = 1, .extra = extra },
	              &answer);
	plant_step(&sim->plant, answer.enabled ? answer.duty : NULL);
	sim->plant.relays.told = answer.contacts;
	engine_observe(&sim->engine, out);
	return true;
}
