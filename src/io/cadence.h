/*
 * How many periods a sample stands for. Ids that jump may mean lost samples, or other send blocks
 * that share the counter, or a counter with a rate of its own. The grid's voltages tell which: the
 * area v ^ v' that their locus sweeps is in proportion to time, under unbalance too. The verdict
 * depends on the samples alone, and not on when they arrive. Safe in real time.
 */
#ifndef IO_CADENCE_H
#define IO_CADENCE_H

#include "config/experiment.h"

#define CADENCE_GAPS 64

struct cadence {
	double ids; /* in one period, on average */

	/* The rest is private. */
	double deferred[ROTOR_MAX_PHASES]; /* the voltages that it has yet to learn from */
	bool has_deferred;
	struct rotor_frame clarke;
	double angle, sine, cycle, floor;
	struct rotor_phasor last, turn; /* in Clarke's plane; the mean of v conj(last) */
	double level;                   /* the mean of |v|^2 */
	double samples, steps;          /* in those means, and in that of the ids */
	struct cadence_gap {
		double periods, count;
	} gap[CADENCE_GAPS]; /* what the voltages have said of jumps of each size */
};

void cadence_init(struct cadence *c, const struct experiment *exp);

/*
 * For each sample, in order. The id has moved `ahead`, and no more than `most` of that can be
 * samples. Both are 0 where nothing is known of the sample before.
 */
unsigned cadence_steps(struct cadence *c, const double *v, uint32_t ahead, uint32_t most);

/*
 * An id that moves by one needs no verdict, so learning from its sample is put off until the next
 * call of any function here. Call this one between an answer and the next sample.
 */
void cadence_catch_up(struct cadence *c);

/* By the voltages, the periods from one sample to the next of late; NaN if they do not say. */
double cadence_pace(struct cadence *c);

#endif
