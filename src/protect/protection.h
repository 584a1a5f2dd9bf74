/* Judges each sample by the checks that are in force: must the converter trip? Safe in real time.
 */
#ifndef PROTECT_PROTECTION_H
#define PROTECT_PROTECTION_H

#include "protect/grid.h"
#include "protect/interlocks.h"
#include "protect/island.h"
#include "protect/limits.h"
#include "protect/neutral.h"
#include "protect/oscillation.h"
#include "protect/readings.h"
#include "protect/sample_delivery.h"
#include "protect/scaling.h"
#include "protect/sensors.h"
#include "protect/synchronism.h"
#include "protect/tracking.h"

struct protection {
	/* What they have seen, for the engine and the start-up to read. */
	struct limits limits;
	struct grid_watch grid;
	struct interlocks interlocks;
	struct sample_delivery delivery;
	struct tracking tracking;
	struct island island;

	/* The rest is private. */
	struct rotor_measurement last;
	struct readings readings;
	struct neutral neutral;
	struct inductor inductor;
	struct sensors sensors;
	struct scaling scaling;
	struct oscillation oscillation;
	struct synchronism synchronism;
	struct rotor_fundamental course;   /* of the current, under a law with no reference */
	double expected[ROTOR_MAX_PHASES]; /* its value at the last sample */
};

/* For one plant: later calls may give any experiment that has the same. */
void protection_init(struct protection *p, const struct experiment *exp);

/* When another law takes over while it runs. */
void protection_change_law(struct protection *p);

/* Before the first step after each start. */
void protection_energise(struct protection *p, const struct experiment *exp);

/*
 * For each sample, in this order and with the same evidence, which they complete. Each returns true
 * with the trip filled in, all but its sample number, and the later ones are then left out.
 *
 *   readings   as they came, in every state
 *   bench      once `m` and `least_dc` are known
 *   answer     after a step of the law, with its reference and duties
 */
bool protection_check_readings(struct protection *p, struct evidence *e, struct trip *trip);
bool protection_check_bench(struct protection *p, struct evidence *e, struct trip *trip);
bool protection_check_answer(struct protection *p, const struct evidence *e, struct trip *trip);

/* The samples since the oldest of the conditions that trip by lasting began. */
int64_t protection_trouble(const struct protection *p, const struct experiment *exp);

/* The name of each check, from 0, and whether it is in force. NULL after the last. */
const char *protection_list(const struct experiment *exp, int number, bool *in_force);

#endif
