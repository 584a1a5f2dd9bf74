#include "law/user.h"

#include <string.h>

#include "config/law_model.h"
#include "law/following.h"
#include "sample/columns.h"

/* Cycles. A quicker observer passes harmonics on, and a slower one lags a change of set-point. */
#define OBSERVER_CYCLES 0.35

/* Of a law that gives voltages. All zero at each start. */
struct waves {
	struct rotor_fundamental push;    /* of the bridge's voltage, less the grid's by then */
	struct rotor_fundamental current; /* these two go on as they were, once it stops: */
	struct rotor_fundamental last_push;
	double last_limit; /* A, at that moment; 0 before it */
};

struct user {
	struct following inner; /* first, so that the paper's law can work on it */
	const struct experiment *exp;
	struct law_port *port;
	bool retuned;
	float external[EXTERNAL_MAX]; /* as the law last had them */
	struct trip failure;
	double omega;
	struct rotor_phasor advance; /* of a wave at omega, from a sample to its answer's effect */
	struct rotor_limiter limiter;
	struct waves waves;
};

static void follow_frequency(struct user *u, double omega)
{
	if (u->omega == omega)
		return;
	u->omega = omega;
	u->advance = rotor_phasor_polar(1, omega * (experiment_delay(u->exp) + 0.5) /
	                                           u->exp->sample_rate);
}

static const char *configure(void *state, const struct experiment *exp)
{
	struct user *u = state;
	const char *refusal = following_law.configure(&u->inner, exp);

	if (!refusal) {
		u->exp = exp;
		u->retuned = true;
		follow_frequency(u, 2 * M_PI * exp->grid.frequency);
	}
	return refusal;
}

static void begin(void *state, struct law_port *port)
{
	struct user *u = state;

	u->port = port;
	u->retuned = true;
}

static void reset(void *state)
{
	struct user *u = state;

	following_law.reset(&u->inner);
	u->limiter = (struct rotor_limiter){ 0 };
	u->waves = (struct waves){ 0 };
}

/* The file's parameters with the link's in their places; or NULL if none has changed. */
static const double *changed_parameters(struct user *u, const float *external, double *values)
{
	const struct io_config *io = &u->exp->io;
	const struct law_config *law = &u->exp->control.law;
	const int first = io->external_count - io->parameter_count;

	for (int k = first; k < io->external_count; k++) {
		u->retuned |= external[k] != u->external[k];
		u->external[k] = external[k];
	}
	if (!u->retuned)
		return NULL;
	memcpy(values, law->value, (size_t)law->model->plan.parameter_count * sizeof(*values));
	for (int k = first; k < io->external_count; k++) {
		const int at = law->model->external[k];
		const struct law_variable *v = law_model_parameter(law->model, at);

		/* Single precision may have taken it just past its range. */
		values[at] = MAX(MIN(v->whole ? roundf(external[k]) : external[k], v->max), v->min);
	}
	return values;
}

/* Returns whether the law has given its outputs. Those that are only recorded go into `out`. */
static bool call(struct user *u, const struct law_input *in, bool drives, double *output,
                 struct law_output *out)
{
	const struct law_config *law = &u->exp->control.law;
	const struct law_plan *plan = &law->model->plan;
	const struct columns *columns = law->model->inputs;
	double input[LAW_MAX_INPUTS], parameters[LAW_MAX_VARIABLES];
	const struct law_call step = { .input = input,
		                       .parameter =
		                               changed_parameters(u, in->now->external, parameters),
		                       .periods = in->steps,
		                       .drives = drives };
	struct column_view view;

	column_view_init(&view, in->now, &columns->clarke);
	for (int k = 0; k < plan->input_count; k++)
		input[k] = column_value(columns->source[plan->input[k].column], &view);
	u->retuned = false;
	out->failure = u->port->step(u->port, &step, output);
	out->waited = u->port->took;
	for (int k = 0; k < law->model->column_count; k++)
		out->column[k] = out->failure ? NAN : (float)output[in->now->phases + k];
	return !out->failure;
}

/* Returns whether one of the law's voltages or currents is no number, which is then its failure. */
static bool lacks_number(struct user *u, const double *given, struct law_output *out)
{
	const char *name = u->exp->control.law.model->gives_currents ? "ref" : "u";
	char number[TRIP_CHANNEL_SIZE];

	for (int k = 0; k < u->exp->grid.phases; k++)
		if (!isfinite(given[k])) {
			(void)trip_blame(&u->failure, TRIP_LAW, CHANNEL_VOLTAGE, k, given[k], NAN);
			stpcpy(stpcpy(u->failure.name, name),
			       trip_channel_name(&(struct trip){ .phase = k }, number) +
			               strlen("v"));
			out->failure = &u->failure;
			return true;
		}
	return false;
}

static void wait(void *state, const struct law_input *in, struct law_output *out)
{
	double unused[LAW_MAX_OUTPUTS];

	follow_frequency(state, in->tracker->omega);
	(void)call(state, in, false, unused, out);
}

static void step_currents(void *state, const struct law_input *in, struct law_output *out)
{
	struct user *u = state;
	const int n = u->exp->grid.phases;
	const struct rotor_limiter_params limits = { .phases = n,
		                                     .cycle = experiment_cycle(u->exp),
		                                     .limit = in->set_point->limit,
		                                     .neutral_limit =
		                                             in->set_point->neutral_limit };
	double wanted[LAW_MAX_OUTPUTS];

	if (!call(u, in, true, wanted, out) || lacks_number(u, wanted, out))
		return;
	if (!u->exp->converter.neutral)
		rotor_remove_zero(n, wanted);

	const double share = rotor_limiter_step(&u->limiter, &limits, wanted, in->steps);

	for (int k = 0; k < n; k++)
		out->reference[k] = share * wanted[k];
	out->limited = share < 1;
	out->power = share * in->set_point->p;
	following_regulate(&u->inner, in, out->reference, out->voltage);
}

/*
 * A law need not heed its set-point, so rotord's own loop ends a stop: the current that the law
 * left, and the voltage that drove it, fall as the limit does.
 */
static void ramp_down(struct user *u, const struct law_input *in, double *voltage)
{
	struct waves *w = &u->waves;
	const int n = u->exp->grid.phases;
	double target[ROTOR_MAX_PHASES];

	if (w->last_limit == 0) {
		w->last_limit = in->set_point->limit;
		w->last_push = w->push;
	}

	const double share = MIN(in->set_point->limit / w->last_limit, 1);

	rotor_fundamental_turn(&w->last_push, in->tracker, in->steps);
	for (int k = 0; k < n; k++)
		target[k] = share * w->current.wave[k].re;
	following_regulate(&u->inner, in, target, voltage);
	for (int k = 0; k < n; k++)
		voltage[k] += share * w->last_push.wave[k].re;
}

/* The part of the set-point's p that a law can carry within the current limit. */
static double power_within_limit(int n, const struct law_input *in)
{
	const double reach = n * in->tracker->level * in->set_point->limit / 2;
	const double apparent = hypot(in->set_point->p, in->set_point->q);

	return in->set_point->p * (apparent > reach ? reach / apparent : 1);
}

/*
 * While the far end coasts, the law cannot move the current, and its integrators would wind up. So
 * it is shown the current as that was going when the answers became late.
 */
static bool call_for_voltages(struct user *u, const struct law_input *in, double *given,
                              struct law_output *out)
{
	struct rotor_fundamental *current = &u->waves.current;
	const bool coasting = in->open_loop && experiment_coasts(u->exp);

	if (coasting || in->now->stopping)
		rotor_fundamental_turn(current, in->tracker, in->steps);
	else
		rotor_fundamental_step(current, in->tracker, in->m->i, in->steps, OBSERVER_CYCLES);
	for (int k = 0; coasting && k < in->now->phases; k++)
		in->now->phase[k].i = current->wave[k].re;
	return call(u, in, true, given, out) && !lacks_number(u, given, out);
}

static void step_voltages(void *state, const struct law_input *in, struct law_output *out)
{
	struct user *u = state;
	const int n = u->exp->grid.phases;
	double given[LAW_MAX_OUTPUTS], push[ROTOR_MAX_PHASES];

	if (!call_for_voltages(u, in, given, out))
		return;
	follow_frequency(u, in->tracker->omega);
	if (in->now->stopping)
		ramp_down(u, in, given);
	for (int k = 0; k < n; k++) {
		out->voltage[k] = given[k];
		push[k] = given[k] - rotor_phasor_mul(in->tracker->wave[0][k], u->advance).re;
	}

	if (in->open_loop)
		rotor_fundamental_turn(&u->waves.push, in->tracker, in->steps);
	else
		rotor_fundamental_step(&u->waves.push, in->tracker, push, in->steps,
		                       OBSERVER_CYCLES);
	if (u->inner.reports_power)
		out->power = power_within_limit(n, in);
}

static void applied_voltages(void *state, const struct law_applied *applied)
{
	const struct user *u = state;

	if (u->waves.last_limit > 0)
		following_applied(state, applied);
}

static void coast_voltages(const void *state, const struct rotor_tracker *tracker,
                           double dc_voltage, struct rotor_coast *out)
{
	const struct user *u = state;
	const double scale = dc_voltage > 0 ? 1 / dc_voltage : 0;

	for (int k = 0; k < u->exp->grid.phases; k++) {
		const struct rotor_phasor grid = rotor_phasor_mul(tracker->wave[0][k], u->advance);

		out->duty[k].re = scale * (grid.re + u->waves.push.wave[k].re);
		out->duty[k].im = scale * (grid.im + u->waves.push.wave[k].im);
	}
	out->angle = tracker->omega / u->exp->sample_rate;
}

const struct law_ops user_voltage_law = {
	.name = "user's voltages",
	.size = sizeof(struct user),
	.traits = LAW_USERS | LAW_FOLLOWS_GRID,
	.configure = configure,
	.begin = begin,
	.wait = wait,
	.reset = reset,
	.step = step_voltages,
	.applied = applied_voltages,
	.coast = coast_voltages,
};

const struct law_ops user_current_law = {
	.name = "user's currents",
	.size = sizeof(struct user),
	.traits = LAW_USERS | LAW_REFERENCE | LAW_FOLLOWS_GRID,
	.configure = configure,
	.begin = begin,
	.wait = wait,
	.reset = reset,
	.step = step_currents,
	.applied = following_applied,
	.coast = following_coast,
};
