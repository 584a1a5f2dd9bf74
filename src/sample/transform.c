#include "sample/transform.h"

#include <string.h>

/* Of the frequency: more than a grid's moves in half a cycle, and less than a jump of phase fakes.
 */
#define JUMP_SHARE 0.005
#define STEADY_SHARE 0.001
#define UNSETTLED_HALF_CYCLES 30 /* until the tracker has made up for a jump */
#define STEADY_HALF_CYCLES 2
#define HELD_HALF_CYCLES 12
#define LEVEL_STEP_RATIO                                                                           \
	1.1 /* in half a cycle: a fault begins or clears, and the hold begins anew */

/*
 * The tracker catches up with a jump of phase by running fast or slow for a while. Meanwhile its
 * measurement is shown where that is steady, and else the frequency from before. That is held
 * for a limited time, which does not run while the tracker is on its way back to it.
 */
static void follow_frequency(struct transform *t)
{
	const double omega = t->tracker.omega, measured = t->tracker.measured,
	             level = t->tracker.level;

	if (measured == t->frequency.last) /* in a dip, the tracker measures nothing */
		return;

	const bool steps = fmax(level, t->frequency.level) >
	                   LEVEL_STEP_RATIO * fmin(level, t->frequency.level);
	const bool steady = !steps && fabs(measured - t->frequency.last) < STEADY_SHARE * omega &&
	                    fabs(measured - omega) < 2 * ROTOR_TRACKER_RANGE * omega;
	const bool returns = (measured - omega) * (t->frequency.omega - omega) > 0;

	if (steps)
		t->frequency.held = 0;
	if (fabs(measured - omega) > JUMP_SHARE * omega)
		t->frequency.unsettled = UNSETTLED_HALF_CYCLES;
	t->frequency.steady = steady ? MIN(t->frequency.steady + 1, STEADY_HALF_CYCLES) : 0;
	if (t->frequency.unsettled && t->frequency.steady == STEADY_HALF_CYCLES) {
		t->frequency.omega = measured;
		t->frequency.held = 0;
	} else if (!t->frequency.unsettled || t->frequency.held == HELD_HALF_CYCLES) {
		t->frequency.omega = omega;
		t->frequency.held *= t->frequency.unsettled > 0;
	} else {
		t->frequency.held += !returns;
	}
	t->frequency.unsettled -= t->frequency.unsettled > 0;
	t->frequency.last = measured;
	t->frequency.level = level;
}

/* R and -R are the same rotation: take the one nearer to the last. */
static void follow_frame(struct transform *t)
{
	const struct rotor_frame *frame = &t->plane.frame;
	double parts[ROTOR_MAX_BLADES];

	(void)rotor_two_step_find(frame->phases, frame->p, frame->s, &t->rotor);

	const int count = rotor_two_step_expand(&t->rotor, parts);
	const double sign = rotor_dot(count, parts, t->parts) < 0 ? -1 : 1;

	for (int k = 0; k < frame->phases; k++)
		t->rotor.m1[k] *= sign;
	for (int k = 0; k < count; k++)
		t->parts[k] = sign * parts[k];
}

static bool is_too_slow(const struct rotor_plane_params *plane)
{
	return plane->cycle < ROTOR_MIN_CYCLE;
}

int transform_init(struct transform *t, const struct rotor_plane_params *plane,
                   const struct rotor_tracker_params *tracker)
{
	struct rotor_plane_params first = *plane;
	struct rotor_tracker_params second = *tracker;

	/* Samples that only pass through still need a frame to be shown in. */
	t->passes = is_too_slow(plane);
	if (t->passes) {
		first.cycle = 4 * ROTOR_MAX_LAG;
		first.lag = 1;
		second.period = 1 / (first.cycle * second.frequency);
	}
	if (rotor_plane_init(&t->plane, &first) || rotor_tracker_init(&t->tracker, &second))
		return -1;
	memset(t->parts, 0, sizeof(t->parts));
	memset(&t->frequency, 0, sizeof(t->frequency));
	t->frequency.omega = t->tracker.omega;
	follow_frame(t);
	return 0;
}

void transform_configure(struct transform *t, const struct rotor_plane_params *plane,
                         const struct rotor_tracker_params *tracker)
{
	t->passes = is_too_slow(plane) || rotor_plane_configure(&t->plane, plane);
	if (t->passes)
		return;
	if (tracker->period == t->tracker.params.period)
		t->tracker.params = *tracker;
	else
		t->passes = rotor_tracker_init(&t->tracker, tracker);
}

void transform_skip(struct transform *t, unsigned samples)
{
	if (t->passes)
		return;
	rotor_plane_skip(&t->plane);
	rotor_tracker_skip(&t->tracker, samples);
}

static void describe(const struct transform *t, const double *v, struct snapshot *out)
{
	out->phases = (uint8_t)t->rotor.phases;
	out->frequency = t->frequency.omega * (0.5 / M_PI);
	for (int k = 0; k < t->rotor.phases; k++) {
		out->phase[k].v = v[k];
		out->phase[k].m1 = t->rotor.m1[k];
		out->phase[k].m2 = t->rotor.m2[k];
		out->phase[k].fundamental = t->tracker.wave[0][k];
	}
}

void transform_pass(const struct transform *t, const double *v, struct snapshot *out)
{
	describe(t, v, out);
	out->residual = sqrt(rotor_frame_distance2(&t->plane.frame, v));
	out->locked = false;
	out->quality = 0;
}

void transform_step(struct transform *t, const double *v, struct snapshot *out)
{
	const bool anchored = t->plane.anchored;

	if (t->passes || !(rotor_dot(t->rotor.phases, v, v) < LARGEST_VOLTAGE * LARGEST_VOLTAGE)) {
		transform_skip(t, 1);
		transform_pass(t, v, out);
		return;
	}
	out->residual = rotor_plane_step(&t->plane, v);
	out->locked = t->plane.locked;
	out->quality = t->plane.quality;
	rotor_tracker_step(&t->tracker, v);
	if (!t->tracker.count)
		follow_frequency(t);
	/* The first plane found gets the paper's sign, whatever stood in for it. */
	if (!anchored)
		memset(t->parts, 0, sizeof(t->parts));
	follow_frame(t);
	describe(t, v, out);
}
