/*
 * Whether a converter and a grid are stable together: the generalised Nyquist criterion on the loop
 * Z Y. Each is stable alone, so they are together if det(1 + Z Y) does not circle the origin.
 */
#ifndef SCAN_STABILITY_H
#define SCAN_STABILITY_H

#include "scan/scan.h"

/* Both take a converter's points sorted. This gives the verdict, as docs/scans.md describes it. */
json_t *stability_judge(const struct scan *converter, const struct scan *grid);

/* The offsets from the fundamental at which one more point of the converter's could change that. */
void stability_lacks(const struct scan *converter, const struct scan *grid,
                     struct frequencies *offsets);

#endif
