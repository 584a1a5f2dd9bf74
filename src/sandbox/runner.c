#include "sandbox/runner.h"

int law_runner_load(struct law_runner *r, struct experiment *exp, int file, struct error *err)
{
	law_process_destroy(r->spare);
	return law_load(exp, file, &r->options, &r->spare, err);
}

/* A step that never ends is caught, but a busy machine or a slow law changes no result. */
int law_runner_supply(struct law_runner *r, const struct engine *engine, struct command *start,
                      struct error *err)
{
	const struct law_limits limits = { .computing = clock_from_seconds(LAW_LONGEST_STEP) };

	if (!engine_needs_port(engine))
		return 0;
	if (r->spare && law_process_suits(r->spare, engine->exp)) {
		law_process_destroy(r->active);
		r->active = r->spare;
		r->spare = NULL;
	} else {
		law_runner_end(r);
		r->active = law_launch(engine->exp, &r->options, err);
	}
	start->port = r->active ? law_process_watch(r->active, &limits, err) : NULL;
	return start->port ? 0 : -1;
}

void law_runner_end(struct law_runner *r)
{
	law_process_destroy(r->active);
	law_process_destroy(r->spare);
	r->active = r->spare = NULL;
}
