/* When a link's values look wrong: tries other byte orders and addresses, and prints those that
 * fit. */
#ifndef CTL_PROBE_GUESS_H
#define CTL_PROBE_GUESS_H

#include "io/listen.h"

/* Never with answers: a guess must not write anywhere. Returns whether one looks right. */
bool probe_guess(const struct experiment *exp, struct listening *scratch);

#endif
