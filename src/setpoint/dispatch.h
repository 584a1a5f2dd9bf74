/*
 * From the schedule to what the law is asked for. Safe in real time.
 *
 *   schedule -> blend -> droops or DC link -> headroom -> giving way -> support -> demand
 *
 * The blend runs from what was planned to whatever is asked next, so that no change of course is
 * a step. `now` is the number of the last sample.
 */
#ifndef SETPOINT_DISPATCH_H
#define SETPOINT_DISPATCH_H

#include "setpoint/dc_hold.h"
#include "setpoint/headroom.h"
#include "setpoint/schedule.h"

/* What a blend moves. */
struct plan_point {
	struct rotor_demand demand;
	double support_gain;
};

/* All zero is off. */
struct dispatch {
	struct schedule schedule;
	struct rotor_demand demand;
	struct formed formed;
	bool stopping;
	double limit; /* A: the current limit in force, before any giving way */
	struct rotor_support support;
	struct rotor_give_way way;
	struct dc_hold dc;
	struct headroom headroom;

	/* The rest is private. */
	struct plan_point planned, blend_from;
	int64_t blend_begin, blend_length;
	bool blends;  /* or else, only p and q can change */
	bool absorbs; /* the blend's change of p says nothing of the DC side */
	double droop_p, droop_q;
};

struct dispatch_input {
	const struct rotor_tracker *tracker; /* up to the sample before */
	const struct rotor_measurement *m;
	const struct set_point
	        *external; /* in the schedule's place, where it is not NaN; or NULL */
	int64_t now;
	unsigned steps;
};

/* The commands. */
void dispatch_start(struct dispatch *d, const struct experiment *exp, int64_t now);
void dispatch_stop(struct dispatch *d, const struct experiment *exp, int64_t now);
void dispatch_swap(struct dispatch *d, const struct experiment *exp, int64_t now);
void dispatch_set(struct dispatch *d, const struct experiment *exp, const struct set_point *point,
                  int64_t now);

/* Before a swap in which another law takes over this current: the blend then begins at its power.
 */
void dispatch_take_over(struct dispatch *d, const struct rotor_tracker *tracker,
                        const struct rotor_phasor *current);

/* As the bridge begins to switch, and as it ends. */
void dispatch_energise(struct dispatch *d, const struct experiment *exp,
                       const struct rotor_tracker *tracker, int64_t now);
void dispatch_end(struct dispatch *d);

/* For each sample in between. Returns false once a stop has run its course. */
bool dispatch_step(struct dispatch *d, const struct experiment *exp,
                   const struct dispatch_input *in);

/* After the law has had that demand: what came of it. */
void dispatch_observe(struct dispatch *d, const struct experiment *exp,
                      const struct dispatch_input *in, const struct law_result *result);

#endif
