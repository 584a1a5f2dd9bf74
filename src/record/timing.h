/* How a recording's times go: evenly, evenly but printed too coarsely, or unevenly. */
#ifndef RECORD_TIMING_H
#define RECORD_TIMING_H

#include "format/recording.h"

enum timing_kind {
	TIMING_EVEN, /* perhaps with gaps, or with the several rates that the file states */
	TIMING_ROUNDED,
	TIMING_UNEVEN,
};

struct timing {
	enum timing_kind kind;
	double rate;              /* Hz: the highest stated, or else the mean */
	double shortest, longest; /* s: steps above zero, where they are uneven */
	int64_t repeats;          /* rows with the time of the row before */
	double resolution;        /* s: of rounded times */
	double lead;              /* s by which the true first time lies after the printed one */
};

/*
 * Reads all the times, unless the file states its rates or is `trusted` to be even, and rewinds.
 * An error past the first rows is left for whoever reads that row.
 */
int timing_find(struct timing *t, struct recording *r, bool trusted, struct error *err);

/* For times that turn out to be `factor` times what they were read as. */
struct timing timing_scaled(const struct timing *t, double factor);

/* Whether times that were rounded are so coarse that they are better replaced. */
bool timing_replaces(const struct timing *t);

#endif
