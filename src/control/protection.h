/* Judges each sample: must the converter trip, and may it start? Safe in real time. */
#ifndef CONTROL_PROTECTION_H
#define CONTROL_PROTECTION_H

#include "config/wiring.h"
#include "control/effort.h"
#include "control/island.h"
#include "control/offsets.h"
#include "control/oscillation.h"
#include "control/scaling.h"
#include "control/sensors.h"
#include "control/transform.h"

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

struct protection {
	enum obstacle obstacle;
	struct effort effort;
	struct rotor_measurement m; /* the sample, less the current sensors' offsets */
	struct island island;

	/* The rest is private. Each time is how long its condition has lasted, in samples. */
	int64_t swell, dip, off_frequency, frozen, healthy, open;
	struct rotor_measurement last;
	struct range voltages[ROTOR_MAX_PHASES], currents[ROTOR_MAX_PHASES], dc_voltage;
	double limit;       /* A: the current limit that the current may still be at */
	double overcurrent; /* A: the trip level in force */
	struct inductor inductor;
	struct sensors sensors;
	struct scaling scaling;
	struct offsets offsets;
	struct oscillation oscillation;
};

struct protection_input {
	const struct rotor_measurement *m;
	const struct transform *transform; /* up to the sample before */
	unsigned steps;                    /* periods since that sample */
	const struct rotor_current *loop;  /* NULL unless running */
	double limit;                      /* A: what the reference is held within at present */
	bool starting;
	double ceiling; /* A: a trip level below the experiment's, or 0 */
	unsigned late;  /* periods by which answers come late */
};

/* For one plant: later calls may give any experiment that has the same. */
void protection_init(struct protection *p, const struct experiment *exp);

/* Before the regulator's step. Returns true with the trip filled in, all but its sample number. */
bool protection_check(struct protection *p, const struct experiment *exp,
                      const struct protection_input *in, struct trip *trip);

/* After that step, if there is one. Returns as protection_check() does. */
bool protection_check_answer(struct protection *p, const struct experiment *exp,
                             const struct protection_input *in, struct trip *trip);

/* Before the first step after each start. */
void protection_energise(struct protection *p, const struct experiment *exp);

/* Whether the far end is doing without the regulator's answers, because they come late. */
static inline bool protection_is_open(const struct protection *p)
{
	return p->open;
}

/* Whether the grid is, for now, one to fire a test pulse at. */
bool protection_grid_is_fit(const struct protection *p);

/* After a trip, the grid must prove healthy again. */
void protection_distrust(struct protection *p);

#endif
