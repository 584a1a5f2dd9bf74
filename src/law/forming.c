#include "law/forming.h"

#include "law/following.h"

struct forming {
	struct following
	        inner; /* first, so that either law can go on with the other's regulators */
	struct rotor_forming source;
	bool begun, takes_over;
	struct rotor_phasor taken[ROTOR_MAX_PHASES]; /* the current that it takes over */
};

static const char *configure(void *state, const struct experiment *exp)
{
	struct forming *f = state;
	struct rotor_forming_params params;
	struct rotor_forming trial = { 0 };

	experiment_forming_params(exp, &params);
	if (rotor_forming_configure(&trial, &params))
		return "a grid cannot be formed at this sample rate";

	const char *refusal = following_law.configure(&f->inner, exp);

	if (!refusal)
		(void)rotor_forming_configure(&f->source, &params);
	return refusal;
}

static void reset(void *state)
{
	struct forming *f = state;

	following_law.reset(&f->inner);
	f->begun = f->takes_over = false;
}

static void hand_over(void *state, const struct rotor_tracker *tracker,
                      struct rotor_phasor *current)
{
	const struct forming *f = state;

	for (int k = 0; k < f->source.params.phases; k++)
		current[k] = f->takes_over ? f->taken[k] : (struct rotor_phasor){ 0, 0 };
	if (f->begun)
		rotor_forming_current(&f->source, tracker, current);
}

static void take_over(void *state, const struct rotor_phasor *current)
{
	struct forming *f = state;

	for (int k = 0; k < f->source.params.phases; k++)
		f->taken[k] = current[k];
	f->begun = false;
	f->takes_over = true;
}

/* The tracker has passed any gap already, so a beginning from its waves has none to pass. */
static void begin(struct forming *f, const struct law_input *in, struct rotor_forming_input *now)
{
	const int n = f->source.params.phases;
	const struct rotor_phasor gap = rotor_phasor_polar(
	        1, in->tracker->omega * in->tracker->params.period * (in->steps - 1));

	for (int k = 0; f->takes_over && k < n; k++)
		f->taken[k] = rotor_phasor_mul(f->taken[k], gap);
	if (in->dead_bus && !f->takes_over)
		rotor_forming_black_start(&f->source, now);
	else
		rotor_forming_join(&f->source, in->tracker, now, f->takes_over ? f->taken : NULL);
	now->steps = 1;
	f->begun = true;
}

static void step(void *state, const struct law_input *in, struct law_output *out)
{
	struct forming *f = state;
	const struct rotor_forming *source = &f->source;
	struct rotor_forming_input now = { .v = in->m->v,
		                           .steps = in->steps,
		                           .p = in->set_point->p,
		                           .q = in->set_point->q,
		                           .voltage = M_SQRT2 * in->formed->voltage,
		                           .frequency = in->formed->frequency,
		                           .limit = in->set_point->limit,
		                           .neutral_limit = in->set_point->neutral_limit,
		                           .open = in->open_loop,
		                           .saturated = f->inner.regulator.saturated };

	if (!f->begun)
		begin(f, in, &now);
	rotor_forming_step(&f->source, in->tracker, &now);
	for (int k = 0; k < source->params.phases; k++)
		out->reference[k] = source->target[k];
	out->limited = source->share < 1;
	out->internal =
	        (struct internal_voltage){ .frequency = (float)(source->omega * (0.5 / M_PI)),
		                           .voltage = (float)(source->amplitude * M_SQRT1_2),
		                           .angle = (float)(source->angle * (180 / M_PI)) };
	out->rising = source->rise < 1;
	following_regulate(&f->inner, in, out->reference, out->voltage);
}

const struct law_ops forming_law = {
	.name = "forming",
	.size = sizeof(struct forming),
	.traits = LAW_REFERENCE | LAW_FORMS_GRID,
	.configure = configure,
	.reset = reset,
	.hand_over = hand_over,
	.take_over = take_over,
	.step = step,
	.applied = following_applied,
	.coast = following_coast,
};
