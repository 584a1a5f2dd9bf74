#include "sample/transform.h"

#include <string.h>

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
	t->frequency = (struct frequency){ .omega = t->tracker.omega };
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
		frequency_follow(&t->frequency, &t->tracker);
	/* The first plane found gets the paper's sign, whatever stood in for it. */
	if (!anchored)
		memset(t->parts, 0, sizeof(t->parts));
	follow_frame(t);
	describe(t, v, out);
}
