#include "sandbox/runner.h"

int law_runner_load(struct law_runner *r, struct experiment *exp, int file, struct error *err)
{
	law_process_destroy(r->spare);
	return law_load(exp, file, &r->options, &r->spare, err);
}

void law_runner_follow(struct law_runner *r, const struct engine *engine)
{
	if (!r->armed || engine->request.armed)
		return;
	law_process_destroy(r->active);
	r->active = r->armed;
	r->armed = NULL;
}

/* A step that never ends is caught, but a busy machine or a slow law changes no result. */
int law_runner_supply(struct law_runner *r, const struct engine *engine, struct command *command,
                      struct error *err)
{
	const struct law_limits limits = { .computing = clock_from_seconds(LAW_LONGEST_STEP) };
	const bool starts = command->kind == COMMAND_START && engine_needs_port(engine) &&
	                    !engine_is_armed_ahead(engine->exp);
	struct law_process **place = starts ? &r->active : &r->armed;

	if (!starts && !(command->kind == COMMAND_ARM && engine_is_armed_ahead(engine->exp)))
		return 0;
	law_runner_follow(r, engine);
	law_process_destroy(*place);
	*place = r->spare;
	r->spare = NULL;
	if (!*place || !law_process_suits(*place, engine->exp)) {
		law_process_destroy(*place);
		*place = law_launch(engine->exp, &r->options, err);
	}
	command->port = *place ? law_process_watch(*place, &limits, err) : NULL;
	return command->port ? 0 : -1;
}

void law_runner_end(struct law_runner *r)
{
	law_process_destroy(r->active);
	law_process_destroy(r->armed);
	law_process_destroy(r->spare);
	r->active = r->armed = r->spare = NULL;
}
