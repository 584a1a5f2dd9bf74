/* The points of a sweep: every combination of the values of some keys. */
#ifndef STUDY_SWEEP_PLAN_H
#define STUDY_SWEEP_PLAN_H

#include <jansson.h>

#include "util/error.h"
#include "util/options.h"

#define SWEEP_MAX_KEYS 8
#define SWEEP_MAX_POINTS 10000
#define SWEEP_LABEL_SIZE 512

struct sweep_plan {
	const char *experiment, *scenario; /* the scenario may be NULL */
	const char *const *fixed;          /* changes that all points share, as in override.h */
	int points;
	/* For each key: {key, unit, changes, values}, with a KEY=VALUE and a number or text for
	 * each value. */
	json_t *axes;
};

/* Room for a point's changes, one more of the caller's, and NULL. */
typedef const char *sweep_changes[OPTION_LIST_MAX + SWEEP_MAX_KEYS + 2];

/*
 * Each of `varied` is KEY=A,B,C or KEY=FROM:STEP:TO. The last key changes fastest. Call
 * sweep_plan_free() whether or not it succeeds.
 */
int sweep_vary(struct sweep_plan *plan, const char *const *varied, struct error *err);
void sweep_plan_free(struct sweep_plan *plan);

/* Points count from 0, and -1 is the file with the shared changes alone. Returns how many. */
int sweep_changes_at(const struct sweep_plan *plan, int point, sweep_changes changes);

/* "p=5000 control.kp=3". Returns out. */
char *sweep_label(const struct sweep_plan *plan, int point, char out[SWEEP_LABEL_SIZE]);

/* An object of key: value. */
json_t *sweep_values(const struct sweep_plan *plan, int point);

#endif
