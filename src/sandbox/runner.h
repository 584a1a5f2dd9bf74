/* A law's processes for an engine that may wait for them: in simulations and replays. */
#ifndef SANDBOX_RUNNER_H
#define SANDBOX_RUNNER_H

#include "engine/engine.h"
#include "sandbox/load.h"

/* All zero at first, but for the options. */
struct law_runner {
	struct law_options options;
	struct law_process *active; /* that of the last start, or NULL */
	struct law_process *armed, *spare;
};

/* As law_load(). */
int law_runner_load(struct law_runner *r, struct experiment *exp, int file, struct error *err);

/* Gives a command the port that it needs, if any. */
int law_runner_supply(struct law_runner *r, const struct engine *engine, struct command *command,
                      struct error *err);

/* Makes `active` the process that a start from the link has taken, if one has. */
void law_runner_follow(struct law_runner *r, const struct engine *engine);

void law_runner_end(struct law_runner *r);

#endif
