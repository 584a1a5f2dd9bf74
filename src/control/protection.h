/* Judges each sample: must the converter trip, and may it start? Safe in real time. */
#ifndef CONTROL_PROTECTION_H
#define CONTROL_PROTECTION_H

#include "config/experiment.h"
#include "control/transform.h"
#include "control/trip.h"

/* What keeps a converter from starting. */
enum obstacle {
	OBSTACLE_NONE,
	OBSTACLE_VOLTAGE,
	OBSTACLE_DC,
	OBSTACLE_FREQUENCY,
	OBSTACLE_PLANE,
	OBSTACLE_SETTLING
};

extern const char *const obstacle_names[];

/* All zero at first. Each time is how long its condition has lasted, in samples. */
struct protection {
	int64_t swell, dip, off_frequency, frozen, healthy;
	struct rotor_measurement last;
	enum obstacle obstacle;
};

struct protection_input {
	const struct rotor_measurement *m;
	const struct transform *transform; /* up to the sample before */
	unsigned steps;                    /* periods since that sample */
	bool running;
	const double *target; /* the current asked for, while running */
};

/* Returns true with the trip filled in, all but its sample number. */
bool protection_check(struct protection *p, const struct experiment *exp,
                      const struct protection_input *in, struct trip *trip);

#endif
