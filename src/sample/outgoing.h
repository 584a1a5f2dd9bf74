/* The columns that go out with each answer: io.outputs.columns. */
#ifndef SAMPLE_OUTGOING_H
#define SAMPLE_OUTGOING_H

#include "sample/columns.h"

struct outgoing {
	int count;
	double value[OUTGOING_MAX]; /* finite: 0 stands for no value */

	/* The rest is private. */
	struct rotor_frame clarke;
	struct column_source source[OUTGOING_MAX]; /* with no kind, for a law that is not loaded */
};

/* Refuses a name that is no column. A law's outputs pass until that law is loaded. */
int outgoing_check(const struct experiment *exp, struct document *doc, struct error *err);

void outgoing_init(struct outgoing *o, const struct experiment *exp);

/*
 * Takes those that need the transform, or else the others, from a snapshot that need hold no more
 * than that. Safe in real time.
 */
void outgoing_take(struct outgoing *o, const struct snapshot *snapshot, bool framed);

#endif
