#include "sample/frequency.h"

#include <math.h>
#include <stdbool.h>

#include "util/common.h"

/* Of the frequency: more than a grid's moves in half a cycle, and less than a phase jump fakes. */
#define JUMP_SHARE 0.005
#define STEADY_SHARE 0.001
#define LEVEL_STEP_RATIO 1.1

#define UNSETTLED_HALF_CYCLES 30 /* until the tracker has made up for a jump */
#define STEADY_HALF_CYCLES 2
#define HELD_HALF_CYCLES 12

/* A fault begins or clears. */
static bool level_steps(const struct frequency *f, const struct rotor_tracker *t)
{
	return fmax(t->level, f->level) > LEVEL_STEP_RATIO * fmin(t->level, f->level);
}

static bool measurement_is_steady(const struct frequency *f, const struct rotor_tracker *t)
{
	return !level_steps(f, t) && fabs(t->measured - f->measured) < STEADY_SHARE * t->omega &&
	       fabs(t->measured - t->omega) < 2 * ROTOR_TRACKER_RANGE * t->omega;
}

static bool tracker_heads_for_held_value(const struct frequency *f, const struct rotor_tracker *t)
{
	return (t->measured - t->omega) * (f->omega - t->omega) > 0;
}

void frequency_follow(struct frequency *f, const struct rotor_tracker *t)
{
	if (t->measured == f->measured) /* in a dip, the tracker measures nothing */
		return;
	if (fabs(t->measured - t->omega) > JUMP_SHARE * t->omega)
		f->unsettled = UNSETTLED_HALF_CYCLES;
	if (level_steps(f, t) || !f->unsettled)
		f->held = 0;
	f->steady = measurement_is_steady(f, t) ? MIN(f->steady + 1, STEADY_HALF_CYCLES) : 0;
	if (f->unsettled && f->steady == STEADY_HALF_CYCLES) {
		f->omega = t->measured;
		f->held = 0;
	} else if (!f->unsettled || f->held == HELD_HALF_CYCLES) {
		f->omega = t->omega;
	} else if (!tracker_heads_for_held_value(f, t)) {
		f->held++;
	}
	f->unsettled = MAX(f->unsettled - 1, 0);
	f->measured = t->measured;
	f->level = t->level;
}
