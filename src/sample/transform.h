/* The transform of a stream of voltages: plane, rotor and fundamental. Safe in real time. */
#ifndef SAMPLE_TRANSFORM_H
#define SAMPLE_TRANSFORM_H

#include "sample/frequency.h"
#include "sample/snapshot.h"

#define LARGEST_VOLTAGE 1e30 /* its fourth power must not overflow */

struct transform {
	struct rotor_plane plane;
	struct rotor_tracker tracker;
	struct rotor_two_step rotor;
	double parts[ROTOR_MAX_BLADES]; /* the rotor multiplied out */
	struct frequency frequency;
	bool passes; /* the samples are too slow to be a waveform, and only pass through */
};

/* Returns 0, or -1 if a parameter is out of range. */
int transform_init(struct transform *t, const struct rotor_plane_params *plane,
                   const struct rotor_tracker_params *tracker);

/* Keeps the plane, and at the same rate the fundamental too. */
void transform_configure(struct transform *t, const struct rotor_plane_params *plane,
                         const struct rotor_tracker_params *tracker);

/* Coasts over missing samples. */
void transform_skip(struct transform *t, unsigned samples);

/* Takes one sample, or coasts if it is not finite. Fills the voltage side of the snapshot. */
void transform_step(struct transform *t, const double *v, struct snapshot *out);

/* Fills the snapshot from the frame as it stands, unlocked, and learns nothing. */
void transform_pass(const struct transform *t, const double *v, struct snapshot *out);

#endif
