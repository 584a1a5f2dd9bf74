/* The fundamental of any signal in each phase, at the frequency that a tracker has found. */
#ifndef ROTOR_FUNDAMENTAL_H
#define ROTOR_FUNDAMENTAL_H

#include <rotor/tracker.h>

/* All zero is at rest. */
struct rotor_fundamental {
	struct rotor_phasor wave[ROTOR_MAX_PHASES]; /* at the latest sample */
};

/* Goes on to the next sample, which is `steps` periods after the last. */
void rotor_fundamental_turn(struct rotor_fundamental *f, const struct rotor_tracker *tracker,
                            unsigned steps);

/* Likewise, and takes that sample in. An error fades as exp(-t / time), with `time` in cycles. */
void rotor_fundamental_step(struct rotor_fundamental *f, const struct rotor_tracker *tracker,
                            const double *x, unsigned steps, double time);

#endif
