/*
 * A sample's steps, in order:
 *
 *   take -> contacts -> check the readings -> offsets -> check the bench -> permission to start
 *        -> self-test, or: set-point -> law and tones -> guard -> modulator -> check the answer
 */
#include <string.h>

#include "config/law_model.h"
#include "engine/states.h"

static void take(struct engine *e, const struct engine_input *in)
{
	if (e->exp->io.external_count)
		external_take(&e->external, e->exp, in->external);
	if (e->external.run_at >= 0)
		engine_follow_run(e, e->external.value[e->external.run_at]);
	for (int k = 0; k < e->exp->grid.phases; k++) {
		e->raw.v[k] = (float)in->m->v[k];
		e->raw.i[k] = (float)in->m->i[k];
	}
	e->raw.dc_voltage = (float)in->m->dc_voltage;
	for (int k = 0; k < e->exp->io.extra_count; k++)
		e->extra[k] = (float)in->extra[k];
	e->late = in->late;
	e->sample += in->steps;
	if (in->steps > 1)
		transform_skip(&e->transform, in->steps - 1);
}

/* Returns true with a trip. A far end whose watchdog has fired has opened them itself. */
static bool move_contacts(struct engine *e, unsigned steps, struct trip *fault)
{
	if (!io_has_contact(&e->exp->io, ROTOR_CONTACTOR))
		return false;
	if (e->lateness.cut_off)
		rotor_switchgear_drop(&e->gear);
	if (lateness_fails(&e->lateness, e->exp, e->state, fault))
		return false;

	const struct contacts_input now = { .state = e->state,
		                            .dc_voltage = e->raw.dc_voltage,
		                            .extras = e->extra,
		                            .steps = steps,
		                            .late = e->late };

	return contacts_step(&e->gear, e->exp, &now, fault);
}

static void remove_offsets(struct engine *e)
{
	if (e->state != STATE_RUNNING && e->exp->conduct.learns_offsets)
		offsets_learn(&e->offsets, e->exp, &e->raw, &e->transform.tracker);
	for (int k = 0; k < e->exp->grid.phases; k++) {
		e->m.v[k] = e->raw.v[k];
		e->m.i[k] = e->raw.i[k] - e->offsets.zero.i[k];
	}
	e->m.dc_voltage = e->raw.dc_voltage;
}

/* Returns true with a trip. */
static bool judge_start(struct engine *e, const struct evidence *evidence, struct trip *cause)
{
	const struct permission_input now = { .evidence = evidence,
		                              .protection = &e->protection,
		                              .gear = &e->gear,
		                              .offsets = &e->offsets,
		                              .locked = e->transform.plane.locked,
		                              .may_energise = e->exp->control.forming.black_start &&
		                                              e->commissioning == 0,
		                              .law_periods = e->law_periods };

	permission_judge(&e->permission, &now);
	return e->state == STATE_SYNCHRONISING && !e->permission.obstacle &&
	       e->exp->protection.plausibility &&
	       offsets_check(&e->offsets, evidence, e->permission.dead, cause);
}

static bool heeds_externals(const struct engine *e)
{
	return e->exp->io.external_count && e->commissioning == 0 &&
	       (e->state == STATE_SYNCHRONISING || e->state == STATE_RUNNING);
}

/* Returns true with a trip. */
static bool judge(struct engine *e, struct evidence *evidence, struct trip *cause)
{
	const unsigned steps = evidence->steps;
	struct trip fault;

	lateness_follow(&e->lateness, e->exp, e->state, e->late, steps);
	evidence->contact_fault = move_contacts(e, steps, &fault) ? &fault : NULL;

	const bool fails = protection_check_readings(&e->protection, evidence, cause);

	evidence->contact_fault = NULL;
	if (fails || (heeds_externals(e) && external_fails(&e->external, e->exp, cause)))
		return true;
	remove_offsets(e);
	if (e->state == STATE_RUNNING)
		dc_hold_follow(&e->dispatch.dc, e->exp, e->m.dc_voltage, e->dispatch.stopping,
		               steps);
	evidence->least_dc = dc_hold_least_voltage(&e->dispatch.dc, e->exp);
	return protection_check_bench(&e->protection, evidence, cause) ||
	       (e->state != STATE_RUNNING && judge_start(e, evidence, cause));
}

static void energise(struct engine *e)
{
	e->state = STATE_RUNNING;
	e->asked = (struct law_output){ .rising = e->black_start };
	e->applied.clamped = false;
	e->law.ops->reset(e->law.state);
	offsets_interrupt(&e->offsets, e->exp);
	protection_energise(&e->protection, e->exp);
	dispatch_energise(&e->dispatch, e->exp, &e->transform.tracker, e->sample);
}

static void leave_synchronising(struct engine *e)
{
	e->black_start = e->permission.dead;
	energise(e);
	e->testing = e->exp->control.self_test || e->commissioning > 0 || e->black_start;
	if (e->testing)
		self_test_begin(&e->self_test, e->exp, e->commissioning, e->black_start);
}

/* Returns the duties, or NULL for off. */
static const double *test(struct engine *e, unsigned steps)
{
	const struct grid_watch *grid = &e->protection.grid;
	const struct self_test_input in = { .m = &e->m,
		                            .steps = steps,
		                            .fit = e->black_start || (!grid->dip && !grid->swell),
		                            .late = e->lateness.open };
	struct trip cause;

	switch (self_test_step(&e->self_test, e->exp, &in, &cause)) {
	case SELF_TEST_PULSE:
		return e->self_test.duty;
	case SELF_TEST_FAILED:
		engine_trip(e, &cause);
		break;
	case SELF_TEST_PASSED:
		e->testing = false;
		if (e->commissioning > 0)
			engine_turn_off(e, STATE_IDLE);
		else
			energise(e);
		break;
	case SELF_TEST_REST:
		break;
	}
	return NULL;
}

static inline unsigned traits_of(const struct engine *e)
{
	return e->law.ops ? e->law.ops->traits : 0;
}

/* All of a snapshot but the transform's part. */
static inline void describe(const struct engine *e, struct snapshot *out)
{
	const bool running = e->state == STATE_RUNNING,
	           has_reference = traits_of(e) & LAW_REFERENCE;

	out->sample = (uint64_t)e->sample;
	out->serial = e->serial;
	out->time = (double)e->sample / e->exp->sample_rate;
	out->state = (uint8_t)e->state;
	out->stopping = e->dispatch.stopping;
	out->testing = e->testing;
	out->late = (uint16_t)MIN(e->late, UINT16_MAX);
	out->resting = running && !e->duty;
	out->limited = running && e->asked.limited;
	out->waiting = (uint8_t)e->permission.obstacle;
	out->tracking_error = running ? (float)e->protection.tracking.tracking_error : 0;
	out->saturation = running ? (float)e->protection.tracking.saturation : 0;
	out->limiting = running ? (float)e->protection.tracking.limiting : 0;
	out->dc_voltage = e->raw.dc_voltage;
	out->p_set = e->dispatch.demand.p;
	out->q_set = e->dispatch.demand.q;
	out->dc_set = e->dispatch.dc.holds ? (float)e->dispatch.dc.loop.target : 0;
	out->support = (float)e->dispatch.support.share;
	out->ceiling = (float)e->dispatch.way.ceiling;
	out->internal = running ? e->asked.internal : (struct internal_voltage){ 0 };
	out->black_start = e->black_start;
	out->dc_limited = e->dispatch.headroom.binds;
	out->contacts = (uint8_t)contacts_closed(&e->gear);
	out->injected = e->injection.voices ? (float)injection_level(&e->injection) : 0;
	memcpy(out->extra, e->extra, sizeof(out->extra));
	memcpy(out->external, e->external.value, sizeof(out->external));
	for (int k = 0; k < e->exp->grid.phases; k++) {
		out->phase[k].i = e->raw.i[k];
		out->phase[k].target = !running ? 0 : has_reference ? e->asked.reference[k] : NAN;
		out->phase[k].duty = e->duty ? (float)e->duty[k] : 0.5;
	}
}

/* What a user's law sees: this sample, in the frame of the last, and the last answer. */
static void step_users_law(struct engine *e, struct law_input in, bool drives)
{
	struct snapshot now;

	transform_pass(&e->transform, e->raw.v, &now);
	describe(e, &now);
	now.locked = e->transform.plane.locked;
	now.quality = e->transform.plane.quality;
	now.resting = !drives;
	now.q_set = in.set_point->q;
	for (int k = 0; k < e->exp->grid.phases; k++)
		now.phase[k].i = e->m.i[k];
	in.now = &now;
	(drives ? e->law.ops->step : e->law.ops->wait)(e->law.state, &in, &e->asked);
	e->law_stepped = true;
}

static inline struct law_input input_of(const struct engine *e, unsigned steps)
{
	return (struct law_input){ .m = &e->m,
		                   .frame = &e->transform.plane.frame,
		                   .tracker = &e->transform.tracker,
		                   .set_point = &e->dispatch.demand,
		                   .formed = &e->dispatch.formed,
		                   .dead_bus = e->black_start,
		                   .steps = steps,
		                   .open_loop = e->lateness.open };
}

static inline void call_law(struct engine *e, const struct law_input *in)
{
	if (e->law.ops->traits & LAW_USERS)
		step_users_law(e, *in, true);
	else
		e->law.ops->step(e->law.state, in, &e->asked);
}

static void call_law_with_tones(struct engine *e, const struct law_input *in)
{
	struct law_input shown = *in;

	injection_prepare(&e->injection, e->exp, e->sample, e->applied.clamped, &shown);
	call_law(e, &shown);
	if (e->injection.voices)
		injection_add(&e->injection, e->exp, in, e->applied.clamped, &e->asked);
}

/* Returns true with a trip. */
static bool step_law(struct engine *e, unsigned steps, struct trip *cause)
{
	struct law_input in = input_of(e, steps);
	struct rotor_demand pushed;

	if (e->exp->protection.islanding && e->law.ops->traits & LAW_FOLLOWS_GRID) {
		pushed = *in.set_point;
		pushed.q += island_push(&e->protection.island, e->exp, pushed.p);
		in.set_point = &pushed;
	}
	if (injection_is_due(&e->injection) && !e->asked.rising)
		call_law_with_tones(e, &in);
	else
		call_law(e, &in);
	if (e->asked.failure)
		*cause = *e->asked.failure;
	return e->asked.failure;
}

/* From a start until the bridge is the law's. Returns `duty`, or NULL after a trip. */
static const double *keep_law_waiting(struct engine *e, unsigned steps, const double *duty)
{
	if (!(traits_of(e) & LAW_USERS) || e->state == STATE_IDLE || e->state == STATE_TRIPPED)
		return duty;
	e->law_periods += steps;
	if (e->commissioning > 0) /* which has no use for the law, and no process */
		return duty;
	step_users_law(e, input_of(e, steps), false);
	if (!e->asked.failure)
		return duty;
	engine_trip(e, e->asked.failure);
	return NULL;
}

/* The last guard: whatever a law gives, only numbers get to the modulator, which clamps them. */
static bool is_no_number(int phase, double x, struct trip *cause)
{
	return !isfinite(x) && trip_blame(cause, TRIP_LAW, CHANNEL_DUTY, phase, x, NAN);
}

/* Returns true with a trip. */
static bool modulate(struct engine *e, struct trip *cause)
{
	const int n = e->exp->grid.phases;
	const struct law_output *asked = &e->asked;

	for (int k = 0; k < n; k++)
		if (is_no_number(k, asked->voltage[k] + asked->reference[k] + asked->power, cause))
			return true;
	e->applied.dc_voltage = e->m.dc_voltage;
	e->applied.clamped = rotor_modulate(n, asked->voltage, e->m.dc_voltage,
	                                    e->exp->converter.injection, e->applied.duty);
	if (e->law.ops->applied)
		e->law.ops->applied(e->law.state, &e->applied);
	return false;
}

/* Returns the duties, or NULL for off. */
static const double *regulate(struct engine *e, struct evidence *evidence)
{
	const struct dispatch_input now = { .tracker = &e->transform.tracker,
		                            .m = &e->m,
		                            .external = e->exp->io.external_count
		                                                ? &e->external.point
		                                                : NULL,
		                            .now = e->sample,
		                            .steps = evidence->steps };
	const struct law_result result = { .law = &e->law,
		                           .asked = &e->asked,
		                           .applied = &e->applied };
	struct trip cause;

	/* An island's voltage falls with the current, and then a stop has nothing left to ramp. */
	if (!dispatch_step(&e->dispatch, e->exp, &now) ||
	    (e->dispatch.stopping && evidence->traits & LAW_FORMS_GRID && evidence->in_dip)) {
		engine_turn_off(e, STATE_IDLE);
		return NULL;
	}
	if (!step_law(e, now.steps, &cause) && !modulate(e, &cause)) {
		dispatch_observe(&e->dispatch, e->exp, &now, &result);
		evidence->limited = e->asked.limited;
		if (!protection_check_answer(&e->protection, evidence, &cause))
			return e->applied.duty;
	}
	engine_trip(e, &cause);
	return NULL;
}

/* Returns the duties, or NULL for off. */
static const double *decide(struct engine *e, unsigned steps)
{
	struct evidence evidence = {
		.exp = e->exp,
		.state = e->state,
		.steps = steps,
		.raw = &e->raw,
		.m = &e->m,
		.extra = e->extra,
		.tracker = &e->transform.tracker,
		.lateness = &e->lateness,
		.traits = traits_of(e),
		.asked = &e->asked,
		.stopping = e->dispatch.stopping,
		.target = e->asked.reference,
		.clamped = e->applied.clamped,
		.duty = e->applied.duty,
		.limit = e->dispatch.limit,
		.ceiling = e->commissioning,
	};
	struct trip cause;

	if (e->injection.voices) {
		injection_turn(&e->injection, e->exp, evidence.tracker, steps);
		evidence.injected = e->injection.chord.voltage[VOLTAGE_UNTRACKED];
	}
	if (judge(e, &evidence, &cause))
		engine_trip(e, &cause);
	else if (e->state == STATE_RUNNING)
		e->permission.healthy = 0;
	if (e->state == STATE_SYNCHRONISING && !e->permission.obstacle)
		leave_synchronising(e);
	if (e->state == STATE_RUNNING && !e->testing)
		return regulate(e, &evidence);
	return keep_law_waiting(e, steps, e->testing ? test(e, steps) : NULL);
}

/* Returns false, after a trip, if the law's are no numbers. */
static bool find_coast(struct engine *e, struct rotor_coast *coast)
{
	struct trip cause;

	e->law.ops->coast(e->law.state, &e->transform.tracker, e->raw.dc_voltage, coast);
	for (int k = 0; k < e->exp->grid.phases; k++)
		if (is_no_number(k, coast->duty[k].re + coast->duty[k].im + coast->angle, &cause)) {
			engine_trip(e, &cause);
			return false;
		}
	return true;
}

static void describe_law(const struct engine *e, struct snapshot *out)
{
	const struct law_model *model = e->exp->control.law.model;

	for (int k = 0; model && k < model->column_count; k++)
		out->law[k] = e->law_stepped ? e->asked.column[k] : NAN;
}

/* The others wait for the transform, and so go out with the next answer. */
static void take_unframed_columns(struct engine *e)
{
	struct snapshot now;

	describe(e, &now);
	describe_law(e, &now);
	for (int k = 0; k < e->exp->grid.phases; k++)
		now.phase[k].v = e->raw.v[k];
	outgoing_take(&e->outgoing, &now, false);
}

void engine_answer(struct engine *e, const struct engine_input *in, struct engine_output *out)
{
	take(e, in);
	e->duty = e->exp->monitor ? NULL : decide(e, in->steps);
	if (e->duty && experiment_coasts(e->exp) && !find_coast(e, &out->coast))
		e->duty = NULL;
	out->enabled = e->duty;
	out->waited = e->law_stepped ? e->asked.waited : 0;
	out->contacts = contacts_closed(&e->gear);
	for (int k = 0; e->duty && k < e->exp->grid.phases; k++)
		out->duty[k] = (float)e->duty[k];
	out->column = e->outgoing.value;
	if (e->outgoing.count)
		take_unframed_columns(e);
}

/*
 * Cut off from the grid, the filter keeps a charge, which the tracker takes for an offset and is
 * slow to forget. No converter starts with a true offset that large.
 */
static void forget_charge(struct engine *e)
{
	const struct protection_config *p = &e->exp->protection;

	if (e->permission.healthy && p->plausibility)
		rotor_tracker_bound_offsets(&e->transform.tracker,
		                            p->offset * experiment_peak(e->exp));
}

void engine_observe(struct engine *e, struct snapshot *out)
{
	forget_charge(e);
	transform_step(&e->transform, e->raw.v, out);
	describe(e, out);
	describe_law(e, out);
	if (e->outgoing.count)
		outgoing_take(&e->outgoing, out, true);
	e->law_stepped = false;
	e->serial++;
}
