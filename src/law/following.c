#include "law/following.h"

static const char *configure(void *state, const struct experiment *exp)
{
	struct following *f = state;
	struct rotor_current_params params;

	experiment_current_params(exp, &params);
	if ((f->configured ? rotor_current_configure : rotor_current_init)(&f->regulator, &params))
		return "the current loop cannot run with these gains and harmonics at this sample "
		       "rate";
	f->configured = true;
	f->reports_power = experiment_has_dc_link(exp);
	return NULL;
}

static void reset(void *state)
{
	struct following *f = state;

	rotor_current_reset(&f->regulator);
}

static void hand_over(void *state, const struct rotor_tracker *tracker,
                      struct rotor_phasor *current)
{
	struct following *f = state;

	(void)tracker;
	rotor_current_release(&f->regulator, current);
}

static void take_over(void *state, const struct rotor_phasor *current)
{
	struct following *f = state;

	rotor_current_resume(&f->regulator, current);
}

static void prepare(struct rotor_current *regulator, const struct law_input *in)
{
	if (in->steps > 1)
		rotor_current_skip(regulator, in->steps - 1);
	rotor_current_open(regulator, in->open_loop);
}

void following_regulate(struct following *f, const struct law_input *in, const double *target,
                        double *voltage)
{
	prepare(&f->regulator, in);
	rotor_current_follow(&f->regulator, in->tracker, in->m, target, voltage, &f->pending);
}

static void step(void *state, const struct law_input *in, struct law_output *out)
{
	struct following *f = state;
	struct rotor_current *regulator = &f->regulator;

	prepare(regulator, in);
	rotor_current_ask(regulator, in->frame, in->tracker, in->m, in->set_point, out->voltage,
	                  &f->pending);
	for (int k = 0; k < in->frame->phases; k++)
		out->reference[k] = regulator->target[k];
	out->limited = regulator->reference.limited;
	if (f->reports_power)
		out->power = rotor_current_power(regulator, in->tracker);
}

void following_applied(void *state, const struct law_applied *a)
{
	struct following *f = state;

	rotor_current_apply(&f->regulator, &f->pending, a->duty, a->clamped, a->dc_voltage);
}

void following_coast(const void *state, const struct rotor_tracker *tracker, double dc_voltage,
                     struct rotor_coast *out)
{
	const struct following *f = state;

	rotor_current_coast(&f->regulator, tracker, dc_voltage, out);
}

const struct law_ops following_law = {
	.name = "following",
	.size = sizeof(struct following),
	.traits = LAW_REFERENCE | LAW_FOLLOWS_GRID,
	.configure = configure,
	.reset = reset,
	.hand_over = hand_over,
	.take_over = take_over,
	.step = step,
	.applied = following_applied,
	.coast = following_coast,
};
