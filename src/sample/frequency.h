/*
 * The frequency that is shown and recorded. The tracker catches up with a jump of phase by running
 * fast or slow for a while. Meanwhile its measurement is shown where that is steady, and else the
 * frequency from before is held. Safe in real time.
 */
#ifndef SAMPLE_FREQUENCY_H
#define SAMPLE_FREQUENCY_H

#include <rotor/tracker.h>

/* Begins as { .omega = the tracker's }. */
struct frequency {
	double omega; /* rad/s */

	/* The rest is private. */
	double measured, level;      /* rad/s and V: the tracker's, half a cycle ago */
	int unsettled, steady, held; /* half cycles */
};

/* Each time that the tracker has finished a half cycle. */
void frequency_follow(struct frequency *f, const struct rotor_tracker *tracker);

#endif
