/* Whether a converter that is off may start, or what it waits for. Safe in real time. */
#ifndef STARTUP_PERMISSION_H
#define STARTUP_PERMISSION_H

#include "protect/protection.h"
#include "startup/dead_bus.h"
#include "startup/offsets.h"

enum obstacle {
	OBSTACLE_NONE,
	OBSTACLE_VOLTAGE,
	OBSTACLE_DC,
	OBSTACLE_FREQUENCY,
	OBSTACLE_PLANE,
	OBSTACLE_SETTLING,
	OBSTACLE_DELIVERY,
	OBSTACLE_ORDER,
	OBSTACLE_PRECHARGE,
	OBSTACLE_CONTACTS,
	OBSTACLE_FAR_END,
	OBSTACLE_LAW,
	OBSTACLE_GAPS,
	OBSTACLE_EXTRA, /* the first extra input; the others follow */
};

/* All zero at first. */
struct permission {
	int obstacle;
	bool in_order;   /* at the start, the phases were evenly spaced and in order */
	int64_t healthy; /* samples in a row without one, since it last ran or tripped */
	bool dead;       /* the start is a black one */
	struct dead_bus bus;
};

struct permission_input {
	const struct evidence *evidence; /* once the protection has had it */
	const struct protection *protection;
	const struct rotor_switchgear *gear;
	const struct offsets *offsets;
	bool locked;         /* the voltage's plane */
	bool may_energise;   /* a dead bus */
	int64_t law_periods; /* that a user's law has had since the start */
};

/* For each sample while the converter is off. */
void permission_judge(struct permission *p, const struct permission_input *in);

#endif
