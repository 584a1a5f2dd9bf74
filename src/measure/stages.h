/*
 * Figures of merit before, during and after each event, and in a window of the user's choice. They
 * are named as during_p, after2_ripple_pct, recovery_ms and window_q.
 */
#ifndef MEASURE_STAGES_H
#define MEASURE_STAGES_H

#include "measure/merit.h"

#define STAGES_MAX_EVENTS 16

struct period {
	double from, to; /* s; `to` may be infinite */
};

/* All zero asks for nothing. */
struct stages_plan {
	int count;
	struct period event[STAGES_MAX_EVENTS]; /* in order, and not overlapping */
	double doubt;                           /* s by which their times may be late */
	struct period window;
};

struct stages;

/* Adds one after the others, if there is room. */
void stages_plan_add(struct stages_plan *plan, double from, double to);

/* Returns NULL if out of memory. The columns must outlive it. */
struct stages *stages_create(const struct stages_plan *plan, const struct columns *columns,
                             double rate, double frequency);
void stages_destroy(struct stages *s);

void stages_add(struct stages *s, const struct snapshot *x);

/* Whether it has a window in which no sample has come. */
bool stages_miss_window(const struct stages *s);

/* Adds to a list of merit_figures(). Each also has its `stage`, its plain `figure` and, but for the
 * window, its `event`. */
void stages_put(const struct stages *s, json_t *figures);

/* The events that the stream has reached, as {event, from, to}; `to` is null for one that lasts.
 * Those with a `doubt` say so. */
json_t *stages_events(const struct stages *s);

/* The unit of the figure with that name, whether of a stage or not; or NULL if there is none. */
const char *stages_unit_of(const char *name);

/* A table for each of those events, and for the window. */
void stages_print(const json_t *events, const json_t *figures, FILE *out);

#endif
