/* A converter's admittance and its loop's response, from tones on a test stand. */
#ifndef SCAN_CONVERTER_H
#define SCAN_CONVERTER_H

#include "scan/stand.h"

struct converter_plan {
	const struct frequencies *frequencies; /* or NULL, for enough to judge its stability */
	double amplitude;                      /* V peak, or NaN */
	int threads;
	const struct scan *grid; /* or NULL. It then runs at the voltage that it has on this one */
};

/*
 * Fills in `asked`, with a point for each frequency in order. With a grid or without frequencies,
 * `dense` gets the points for stability_judge(), sorted; and else none. Free both either way.
 */
int converter_scan(struct stand *stand, const struct converter_plan *plan, struct scan *asked,
                   struct scan *dense, struct error *err);

#endif
