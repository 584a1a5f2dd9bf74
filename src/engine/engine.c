/* The states, and the commands that change them. */
#include "engine/states.h"

#include <string.h>

#define RUN_THRESHOLD 0.5 /* between the 0 and the 1 of io.inputs.run */

const char *const state_names[] = { "idle", "synchronising", "running", "tripped", NULL };
const char *const command_names[] = { "start", "stop",       "halt", "reset", "set",  "swap",
	                              "trip",  "commission", "open", "arm",   "tone", NULL };

void engine_init(struct engine *e, const struct experiment *exp)
{
	struct rotor_plane_params plane;
	struct rotor_tracker_params tracker;

	memset(e, 0, sizeof(*e));
	e->exp = exp;
	e->sample = -1;
	experiment_plane_params(exp, &plane);
	experiment_tracker_params(exp, &tracker);
	(void)transform_init(&e->transform, &plane, &tracker);
	if (!exp->monitor)
		protection_init(&e->protection, exp);
	e->refusal = law_configure(&e->law, exp);
	for (int k = 0; k < exp->io.external_count; k++)
		e->external.value[k] = NAN;
	external_configure(&e->external, exp);
	outgoing_init(&e->outgoing, exp);
}

static void hand_over(struct engine *e, const struct law_ops *before)
{
	struct rotor_phasor current[ROTOR_MAX_PHASES];

	before->hand_over(e->law.state, &e->transform.tracker, current);
	e->law.ops->take_over(e->law.state, current);
	dispatch_take_over(&e->dispatch, &e->transform.tracker, current);
	protection_change_law(&e->protection);
	e->asked.internal = (struct internal_voltage){ 0 };
}

/* Returns NULL; or why not, with nothing changed. */
static const char *adopt(struct engine *e, const struct experiment *exp)
{
	struct rotor_plane_params plane;
	struct rotor_tracker_params tracker;
	const struct law_ops *before = e->law.ops;
	const bool replaced = e->state == STATE_RUNNING && law_of(exp) != before;

	if (replaced && !law_hands_over(before, law_of(exp)))
		return "another law can take over only while the converter is off";
	if (replaced && (e->black_start || e->testing || e->dispatch.stopping))
		return e->black_start ? "a converter that has energised an island must go on "
		                        "forming it; stop it first"
		                      : "another law cannot take over during a self-test or a stop";

	const char *refusal = law_configure(&e->law, exp);

	if (refusal)
		return refusal;
	if (replaced)
		hand_over(e, before);
	e->refusal = NULL;
	e->exp = exp;
	external_configure(&e->external, exp);
	experiment_plane_params(exp, &plane);
	experiment_tracker_params(exp, &tracker);
	transform_configure(&e->transform, &plane, &tracker);
	return NULL;
}

void engine_turn_off(struct engine *e, enum state state)
{
	e->state = state;
	e->testing = e->black_start = e->asked.rising = false;
	e->commissioning = 0;
	dispatch_end(&e->dispatch);
	injection_end(&e->injection);
}

void engine_trip(struct engine *e, const struct trip *cause)
{
	e->permission.healthy = 0;
	e->request.low = e->request.pending = false;
	if (e->state == STATE_TRIPPED)
		return;
	e->trip = *cause;
	if (e->sample >= 0) /* else it is carried over from before a swap */
		e->trip.sample = (uint64_t)e->sample;
	if (e->state == STATE_RUNNING)
		e->trip.lead = (uint64_t)MAX(protection_trouble(&e->protection, e->exp),
		                             e->lateness.overdue);
	engine_turn_off(e, STATE_TRIPPED);
}

static const char *begin(struct engine *e)
{
	if (e->state == STATE_TRIPPED)
		return "the converter is tripped; reset it first";
	if (e->exp->too_slow)
		return "the sample rate is too slow to control the current";
	if (e->refusal)
		return e->refusal;
	if (e->state != STATE_IDLE && !e->dispatch.stopping)
		return NULL;
	if (e->state == STATE_IDLE)
		e->state = STATE_SYNCHRONISING;
	dispatch_start(&e->dispatch, e->exp, e->sample);
	injection_restart(&e->injection, e->exp, e->sample);
	return NULL;
}

/* A user's law begins anew at each start, so it cannot turn back from a stop's ramp. */
static const char *begin_anew(struct engine *e, struct law_port *port)
{
	if (!port)
		return "the law has not been loaded";
	engine_turn_off(e, STATE_IDLE);
	e->law_periods = 0;

	const char *refusal = begin(e);

	if (!refusal)
		e->law.ops->begin(e->law.state, port);
	return refusal;
}

static const char *begin_armed(struct engine *e)
{
	const char *refusal = begin_anew(e, e->request.armed);

	if (!refusal) {
		e->request.armed = NULL;
		e->request.ports++;
	}
	return refusal;
}

static bool is_commissioning(const struct engine *e)
{
	return e->exp->conduct.only_pulses || e->commissioning > 0;
}

static const char *start(struct engine *e, struct law_port *port)
{
	if (is_commissioning(e))
		return "this rotord is commissioning the bench";
	if (!engine_needs_port(e))
		return begin(e);
	return engine_is_armed_ahead(e->exp) ? begin_armed(e) : begin_anew(e, port);
}

/* While the link says stop, it only gives the link its say back. */
static const char *start_by_operator(struct engine *e, struct law_port *port)
{
	const char *refusal = e->request.low ? NULL : start(e, port);

	if (!refusal)
		e->request.held = false;
	return refusal;
}

static const char *commission(struct engine *e, double current)
{
	if (e->state == STATE_SYNCHRONISING || e->state == STATE_RUNNING)
		return "the converter is started; stop it first";
	if (!(current >= experiment_pulse_current(e->exp, current)))
		return "a test pulse could drive more than that current";

	const char *refusal = begin(e);

	e->commissioning = refusal ? 0 : current;
	return refusal;
}

static void stop(struct engine *e, bool ramp)
{
	if (ramp && e->state == STATE_RUNNING && !e->testing)
		dispatch_stop(&e->dispatch, e->exp, e->sample);
	else if (e->state != STATE_TRIPPED)
		engine_turn_off(e, STATE_IDLE);
}

/* A start takes an edge, which is lost on a converter that is tripped or held. A stop takes none.
 */
void engine_follow_run(struct engine *e, double run)
{
	struct run_request *r = &e->request;
	const bool may_start = e->state == STATE_IDLE || e->dispatch.stopping;

	if (is_commissioning(e))
		return;
	r->pending = run > RUN_THRESHOLD && (r->low || r->pending) && may_start && !r->held;
	r->low = run <= RUN_THRESHOLD && e->state != STATE_TRIPPED;
	if (r->low && !may_start) {
		stop(e, true);
		r->stops++;
	} else if (r->pending && !start(e, NULL)) {
		r->pending = false;
		r->starts++;
	}
}

static const char *set(struct engine *e, const struct command *command)
{
	const char *refusal = command->exp ? adopt(e, command->exp) : NULL;

	if (refusal)
		return refusal;
	dispatch_set(&e->dispatch, e->exp, &command->point, e->sample);
	if (command->injects)
		injection_set(&e->injection, &command->tones, e->sample);
	return NULL;
}

static const char *sound(struct engine *e, const struct tones *tones)
{
	if (tones->count && (e->state != STATE_RUNNING || e->testing || e->dispatch.stopping))
		return "the converter is not running";
	injection_scan(&e->injection, e->exp, tones->count ? tones->tone : NULL, e->sample);
	return NULL;
}

static const char *swap(struct engine *e, const struct experiment *exp)
{
	if (e->state == STATE_RUNNING && experiment_balances(exp) && !e->permission.in_order)
		return "balanced current needs phases that are evenly spaced and in order";

	const char *refusal = adopt(e, exp);

	if (refusal)
		return refusal;
	dispatch_swap(&e->dispatch, e->exp, e->sample);
	e->injection.manual = false;
	injection_restart(&e->injection, e->exp, e->sample);
	injection_scan(&e->injection, e->exp, NULL, e->sample);
	return NULL;
}

const char *engine_command(struct engine *e, const struct command *command)
{
	const enum command_kind kind = command->kind;

	if (e->exp->monitor &&
	    (kind == COMMAND_START || kind == COMMAND_SET || kind == COMMAND_COMMISSION))
		return "this experiment only monitors: it has no control section and no outputs";
	switch (kind) {
	case COMMAND_START:
		return start_by_operator(e, command->port);
	case COMMAND_COMMISSION:
		return commission(e, command->current);
	case COMMAND_STOP:
	case COMMAND_HALT:
		stop(e, kind == COMMAND_STOP);
		e->request.held = true;
		break;
	case COMMAND_RESET:
		if (e->state == STATE_TRIPPED)
			engine_turn_off(e, STATE_IDLE);
		e->trip = (struct trip){ 0 };
		break;
	case COMMAND_SET:
		return set(e, command);
	case COMMAND_SWAP:
		return swap(e, command->exp);
	case COMMAND_TRIP:
		engine_trip(e, &command->trip);
		break;
	case COMMAND_OPEN:
		if (e->state == STATE_RUNNING)
			engine_trip(e, &(struct trip){ .cause = TRIP_LINK_LOST,
			                               .channel = CHANNEL_LINK,
			                               .limit = NAN });
		rotor_switchgear_drop(&e->gear);
		break;
	case COMMAND_ARM:
		e->request.armed = command->port;
		break;
	case COMMAND_TONE:
		return sound(e, &command->tones);
	}
	return NULL;
}
