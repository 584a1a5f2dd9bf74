/* What a law may do: compute, read files, and print. */
#ifndef HOST_CONFINE_H
#define HOST_CONFINE_H

#include "util/error.h"

#define CONFINE_MEMORY (1024 * MIB)
#define CONFINE_LIFELINE 3 /* the last of the descriptors that it cannot close */

/* For the rest of this process's life. `bell` is the one futex on which it may wait. */
int confine(const void *bell, struct error *err);

#endif
