/* A series of experiments, and what came of each. */
#ifndef STUDY_SWEEP_H
#define STUDY_SWEEP_H

#include <limits.h>
#include <pthread.h>
#include <stdbool.h>

#include "remote/client.h"
#include "study/sweep_plan.h"

enum verdict {
	VERDICT_NOT_RUN,
	VERDICT_PASSED,
	VERDICT_FAILED,
	VERDICT_TRIPPED,
	VERDICT_NOT_STARTED,
	VERDICT_UNSETTLED,
	VERDICT_REFUSED
};

extern const char *const verdict_names[];

struct point {
	enum verdict verdict;
	json_t *figures;      /* an object of name: value, or NULL */
	char recipe_hash[65]; /* of the simulation that makes it alone */
	json_t *reason;       /* a string, or NULL */
	json_t *warnings;     /* of its experiment, or NULL */
	char hash[65];        /* of the experiment */
	char *text;           /* of the experiment, for the daemon; or NULL */
};

struct sweep {
	struct sweep_plan plan;
	json_t *limits;
	pthread_mutex_t mutex; /* guards the next two */
	json_t *recipe;        /* to which the points bring their files */
	json_t *staged; /* the stages' figures that any point has, by name: {name, label, unit} */
	const char *window; /* the option's text, or NULL */
	char folder[PATH_MAX];
	int jobs;
	bool live, keep;
	double duration, timeout; /* s; a duration of NaN is each point's own */
	struct point *point;
};

/* Once the plan is made. sweep_free() frees the plan and the limits too. */
int sweep_begin(struct sweep *sweep, struct error *err);
void sweep_free(struct sweep *sweep);

/*
 * Has `work` do each point, on sweep->jobs threads and with a progress bar. A stop signal ends it
 * early.
 */
void sweep_share(struct sweep *sweep, const char *label, void (*work)(void *sweep, int point));

/* Takes over the figures, which may be NULL. A point that passed is still judged by the limits. */
void sweep_conclude(struct sweep *sweep, int index, enum verdict verdict, const char *reason,
                    json_t *figures);

/* Logs each warning once, with the first point that has it. */
void sweep_warn(const struct sweep *sweep);

int sweep_count(const struct sweep *sweep, enum verdict verdict);

/* sweep_simulated.c */
void sweep_simulate(struct sweep *sweep);

/* sweep_live.c. Checking touches no daemon, and fails unless all points are sound. */
int sweep_check(struct sweep *sweep, struct error *err);
int sweep_operate(struct sweep *sweep, const struct client *client, struct error *err);

/* sweep_table.c. Writes sweep.csv, sweep.json and sweep.html into the folder. */
int sweep_write(const struct sweep *sweep, struct error *err);
json_t *sweep_json(const struct sweep *sweep);
void sweep_print(const struct sweep *sweep);

#endif
