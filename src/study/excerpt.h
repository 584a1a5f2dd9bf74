/* The samples that a report's charts draw: all of them reduced, and its events in full detail. */
#ifndef STUDY_EXCERPT_H
#define STUDY_EXCERPT_H

#include "measure/overview.h"
#include "study/source.h"
#include "util/envelope.h"

#define EXCERPT_MAX_CLIPS 4

struct excerpt {
	const struct columns *columns;
	struct envelope *envelope;
	struct overview *overview;
	double cycle;                 /* s */
	double from, to, first, last; /* s: what is wanted, and what came */
	int64_t rows;
};

/* Call excerpt_end() whether or not it succeeds. */
int excerpt_begin(struct excerpt *e, const struct source *s, double from, double to,
                  struct error *err);
void excerpt_end(struct excerpt *e);

void excerpt_add(struct excerpt *e, const struct snapshot *snapshot, const double *row);

/* {stride, columns, means}: the samples as envelope_json() gives them, and overview_columns(). */
json_t *excerpt_json(const struct excerpt *e);

/*
 * Gives a digest its `views`, each {label, from, to}: the one asked for, unless that is empty, then
 * the trip, the events and the last cycles. Where its samples are reduced, the source is read again
 * for `clips`, an excerpt of each of the first views.
 */
int excerpt_clips(json_t *digest, struct source *s, struct period chosen, int most,
                  struct error *err);

#endif
