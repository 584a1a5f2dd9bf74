/* A process in which a user's law runs, from one start of the converter until it is off again. */
#ifndef SANDBOX_PROCESS_H
#define SANDBOX_PROCESS_H

#include <sched.h>

#include "law/user.h"
#include "sandbox/exchange.h"

struct law_options {
	enum law_debug debug;
	bool polls;                /* for speed, where no real-time thread needs the processor */
	const atomic_bool *cancel; /* NULL; or it ends the wait for a law that is slow to load */
};

/* When a step has overstayed. A limit of 0 is none. */
struct law_limits {
	int64_t whole;     /* by the clock */
	int64_t computing; /* of its own doing, and not because the machine has stalled */

	/* NULL; or the second counts only while the law drives and this says that samples wait. */
	bool (*pressed)(void *context);
	void *context;
};

struct law_process;

/* Loads the file of the experiment's model. The errors have no place. */
struct law_process *law_process_open(const struct experiment *exp,
                                     const struct law_options *options, struct error *err);

/* After that: fills in the model's kind, and its variables under their own names. */
int law_process_describe(const struct law_process *p, struct law_model *model, struct error *err);

/* After that, once the model is complete: it is then ready for its first step. */
int law_process_start(struct law_process *p, const struct experiment *exp, struct error *err);

/* Whether it still lives, and was started with this experiment's parameters. */
bool law_process_suits(const struct law_process *p, const struct experiment *exp);

/* Before its first step. Returns the way to it, or NULL. */
struct law_port *law_process_watch(struct law_process *p, const struct law_limits *limits,
                                   struct error *err);

/* After that: it runs as that thread does, and its watch just above. */
void law_process_schedule(struct law_process *p, pthread_t caller);

/* What the last step took in the law's own code, by the host's word. */
int64_t law_process_step_time(const struct law_process *p);

/* Makes the next step fail, as if the process had been killed. */
void law_process_abandon(struct law_process *p);

/* Waits for it to end, which a real-time thread's share of the processor can delay. */
void law_process_destroy(struct law_process *p);

#endif
