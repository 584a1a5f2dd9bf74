/* From the far end's word on which answer it applies: the loop's true delay, and late answers. */
#ifndef IO_APPLIED_H
#define IO_APPLIED_H

#include <stdatomic.h>

struct applied {
	atomic_int delay; /* samples, as they last stood steady; -1 until then. For any thread */

	/* The rest is private. */
	int usual, last, run;
};

/* `stated` stands in for the delay until it is known. */
void applied_init(struct applied *a, int stated);

/*
 * For each sample, with its number and that of the answer which held in the period before it.
 * Returns by how many periods that answer was older than usual.
 */
unsigned applied_judge(struct applied *a, double number, double applied);

#endif
