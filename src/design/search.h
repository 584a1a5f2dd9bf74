/* Finds one set of gains for all the circuits that a bench with a known filter may be. */
#ifndef DESIGN_SEARCH_H
#define DESIGN_SEARCH_H

#include "design/family.h"

/*
 * Fills in the damping, the fundamental's lead, and those of kp, ki and the feed-forward that are
 * NaN. Where no gains hold all circuits, it gives up the worst. Returns -1 if out of memory.
 */
int search_gains(struct family *family, struct rotor_current_params *params);

#endif
