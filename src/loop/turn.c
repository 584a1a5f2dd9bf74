#include "loop/turn.h"

#include <string.h>

#include "trace/tracepoints.h"

/* Periods that a far end which holds its duties takes for a longer delay. */
#define BORNE_BACKLOG 4
#define SNAPSHOT_MEMORY (17 * MIB / 8) /* 4096 of three phases */

static void publish_goal(struct loop *loop, const struct engine_status *status)
{
	atomic_store_explicit(&loop->goal.p, status->goal.p, memory_order_relaxed);
	atomic_store_explicit(&loop->goal.q, status->goal.q, memory_order_relaxed);
	atomic_store_explicit(&loop->goal.dc_voltage, status->goal.dc_voltage,
	                      memory_order_relaxed);
	atomic_store_explicit(&loop->goal.voltage, status->goal.voltage, memory_order_relaxed);
	atomic_store_explicit(&loop->goal.frequency, status->goal.frequency, memory_order_relaxed);
	atomic_store_explicit(&loop->goal.manual, status->manual, memory_order_relaxed);
}

int turn_init(struct loop *loop, const struct experiment *exp, struct link *link)
{
	const size_t size = snapshot_size(exp->grid.phases);
	size_t snapshots = PATIENT_BACKLOG;
	pthread_mutexattr_t attributes;

	while (2 * snapshots * size <= SNAPSHOT_MEMORY)
		snapshots *= 2;
	explicit_bzero(loop, sizeof(*loop));
	loop->link = link;
	loop->handoff = exp->realtime.handoff;
	pthread_mutexattr_init(&attributes);
	pthread_mutexattr_setprotocol(&attributes, PTHREAD_PRIO_INHERIT);
	pthread_mutex_init(&loop->turn, &attributes);
	pthread_mutexattr_destroy(&attributes);
	engine_init(&loop->engine, exp);

	const struct engine_status status = engine_status(&loop->engine);

	publish_goal(loop, &status);
	applied_init(&loop->applied, experiment_delay(exp), experiment_coasts(exp));
	if (ring_init(&loop->events, LOOP_EVENTS, sizeof(struct event)))
		return -1;
	return ring_init(&loop->snapshots, snapshots, size);
}

void turn_free(struct loop *loop)
{
	ring_free(&loop->events);
	ring_free(&loop->snapshots);
	pthread_mutex_destroy(&loop->turn);
}

void turn_observe(struct loop *loop)
{
	struct snapshot spare, *entry = ring_claim(&loop->snapshots), *out = entry ? entry : &spare;
	const int64_t began = clock_now();

	engine_observe(&loop->engine, out);

	const int64_t work = clock_now() - began;

	lttng_ust_tracepoint(rotord, rotor, loop->engine.sample, work, out->locked,
	                     loop->engine.transform.parts[0], out->residual);
	histogram_add(&loop->latency[STAGE_TRANSFORM_WORK], work);
	if (entry)
		ring_publish(&loop->snapshots);
	else
		counter_add(&loop->dropped, 1);
	loop->engine_lent = false;
	bell_ring(&loop->engine_back);
	bell_ring(&loop->transformed);
}

void turn_await_engine(struct loop *loop)
{
	while (loop->engine_lent)
		bell_wait(&loop->engine_back, 0);
}

static void post(struct loop *loop, enum event_kind kind, const struct trip *trip)
{
	struct event *event = ring_claim(&loop->events);

	if (!event) {
		counter_add(&loop->events_dropped, 1);
		loop->owes_summary = true;
		return;
	}
	*event = (struct event){ .kind = kind,
		                 .sample = loop->engine.sample,
		                 .state = loop->engine.state,
		                 .trip = *trip,
		                 .live = loop->live,
		                 .ended = loop->ended,
		                 .failed = loop->failed };
	ring_publish(&loop->events);
}

static void publish_change(struct loop *loop, int before)
{
	const struct engine *e = &loop->engine;
	char channel[TRIP_CHANNEL_SIZE];

	lttng_ust_tracepoint(rotord, state, e->sample, state_names[before], state_names[e->state]);
	if (e->state == STATE_TRIPPED)
		lttng_ust_tracepoint(rotord, trip, e->sample, trip_cause_names[e->trip.cause],
		                     trip_channel_name(&e->trip, channel), e->trip.value,
		                     e->trip.limit);
	post(loop, EVENT_STATE, &e->trip);
	if (e->black_start)
		post(loop, EVENT_BLACK_START, &e->trip);
	loop->state = (int)e->state;
}

static void publish_requests(struct loop *loop)
{
	const struct run_request *request = &loop->engine.request;

	if (request->starts != loop->link_starts)
		post(loop, EVENT_LINK_START, &loop->engine.trip);
	if (request->stops != loop->link_stops)
		post(loop, EVENT_LINK_STOP, &loop->engine.trip);
	loop->link_starts = request->starts;
	loop->link_stops = request->stops;
}

static void publish_state(struct loop *loop)
{
	const struct engine *e = &loop->engine;
	const struct engine_status status = engine_status(e);
	const int before = atomic_load_explicit(&loop->state, memory_order_relaxed);

	atomic_store_explicit(&loop->stopping, status.stopping, memory_order_relaxed);
	publish_goal(loop, &status);
	if (status.ceiling > 0 && !loop->gives_way)
		post(loop, EVENT_GIVES_WAY, &e->trip);
	loop->gives_way = status.ceiling > 0;
	if (!isnan(status.q_ceiling)) {
		if (e->sample >= loop->quiet_until)
			post(loop, EVENT_DC_LIMITED, &e->trip);
		loop->quiet_until = e->sample + (int64_t)e->exp->sample_rate;
	}
	publish_requests(loop);
	if (before != (int)e->state)
		publish_change(loop, before);
	atomic_store_explicit(&loop->ports_taken, e->request.ports, memory_order_release);
}

/* If that turns the converter off, it is told at once: the next sample may never come. */
static const char *obey(struct loop *loop, const struct command *command)
{
	turn_await_engine(loop);

	const bool was_running = loop->engine.state == STATE_RUNNING;
	const char *refusal = engine_command(&loop->engine, command);

	if (was_running && loop->engine.state != STATE_RUNNING) {
		link_off(loop->link);
		loop->owes_off = true;
	}
	publish_state(loop);
	return refusal;
}

/* A fault that lasts is news only once, or again after a reset. */
static void fault(struct loop *loop, const struct trip *trip)
{
	turn_await_engine(loop);
	if (loop->engine.exp->monitor || loop->engine.state == STATE_TRIPPED)
		return;
	post(loop, EVENT_FAULT, trip);
	(void)obey(loop, &(struct command){ .kind = COMMAND_TRIP, .trip = *trip });
}

static void time_out(struct loop *loop, enum trip_cause cause, enum trip_channel channel,
                     int64_t after, fault_t code)
{
	fault(loop, &(struct trip){ .cause = cause,
	                            .channel = channel,
	                            .value = clock_to_seconds(after),
	                            .limit = loop->link->io.timeout,
	                            .code = code });
}

/* Without samples the engine cannot wait out its own sequence. */
static void open_contacts(struct loop *loop)
{
	turn_await_engine(loop);
	if (!engine_status(&loop->engine).contacts)
		return;
	post(loop, EVENT_OPEN, &loop->engine.trip);
	(void)obey(loop, &(struct command){ .kind = COMMAND_OPEN });
	link_ask_contacts(loop->link, engine_status(&loop->engine).contacts);
}

static void lose_link(struct loop *loop, enum trip_channel channel, int64_t after, fault_t code)
{
	turn_await_engine(loop);
	if (loop->live)
		post(loop, EVENT_LOST, &(struct trip){ 0 });
	loop->live = false;
	applied_forget(&loop->applied);
	time_out(loop, TRIP_LINK_LOST, channel, after, code);
	open_contacts(loop);
}

/* A stall lasts from the first late answer until one is in time again. */
static void count_stalls(struct loop *loop, const struct engine_input *in, bool enabled)
{
	loop->stall = enabled && in->late ? loop->stall + in->steps : 0;
	if (!loop->stall)
		return;
	counter_add(&loop->stalls, loop->stall == in->steps);
	counter_add(&loop->stalled, in->steps);
	counter_set(&loop->longest_stall, MAX(counter_read(&loop->longest_stall), loop->stall));
}

static void account(struct loop *loop, const int64_t *stages, int64_t sent, bool enabled)
{
	const struct experiment *exp = loop->engine.exp;
	const int64_t deadline = clock_from_seconds(exp->realtime.deadline),
	              total = stages[STAGE_TOTAL];

	lttng_ust_tracepoint(rotord, answer, loop->engine.sample, stages, deadline, enabled, sent);
	for (int stage = 0; stage <= STAGE_TOTAL; stage++)
		if (stage != STAGE_LAW || stages[stage])
			histogram_add(&loop->latency[stage], stages[stage]);
	if (total > deadline) {
		lttng_ust_tracepoint(rotord, overrun, loop->engine.sample, total, deadline);
		counter_add(&loop->overruns, 1);
	}
	counter_add(&loop->samples, 1);
	counter_set(&loop->periods, (uint64_t)loop->engine.sample + 1);
	loop->late_run = enabled && clock_to_seconds(total) > exp->protection.latency
	                         ? loop->late_run + 1
	                         : 0;
}

/*
 * Where the far end does not say what it applies, a sample that came before the last answer was
 * ready shows a stall. That matters if it coasts, and else only until the regulator runs. A sender
 * that waits for each answer never sends such a sample, so its answers stay reproducible.
 */
static unsigned lateness(struct loop *loop, const struct link_sample *sample)
{
	const struct engine *e = &loop->engine;
	const bool coasts = experiment_coasts(e->exp);

	if (e->exp->io.applied.position != UNSET)
		return applied_judge(&loop->applied, sample->age);
	if (!loop->link->sender_is_clock || e->exp->monitor ||
	    (!coasts && e->state == STATE_RUNNING && !e->testing))
		return 0;

	const int64_t late = (loop->computed - sample->due) / loop->link->period -
	                     MAX(experiment_delay(e->exp) - 1, 0);

	return late > (coasts ? 0 : BORNE_BACKLOG) ? (unsigned)MIN(late, COUNTER_MODULUS / 4) : 0;
}

static void answer(struct loop *loop, const struct link_sample *sample)
{
	const bool lent = loop->engine_lent;
	const int64_t taken = clock_now();

	turn_await_engine(loop);

	const int64_t ready = lent ? clock_now() : taken;

	if (sample->since && ready - sample->since > loop->link->timeout)
		time_out(loop, TRIP_STALE, CHANNEL_LINK, ready - sample->since, 0);

	const struct engine_input in = { .m = &sample->values.m,
		                         .steps = sample->steps,
		                         .late = lateness(loop, sample),
		                         .extra = sample->values.extra,
		                         .external = sample->values.external };
	struct engine_output out;

	engine_answer(&loop->engine, &in, &out);

	const int64_t computed = clock_now();

	link_ask_contacts(loop->link, out.contacts);

	const fault_t code =
	        link_send(loop->link, sample,
	                  (struct link_answer){
	                          .duty = out.enabled ? out.duty : NULL,
	                          .coast = experiment_coasts(loop->engine.exp) ? &out.coast : NULL,
	                          .column = out.column });
	const int64_t sent = clock_now();
	const int64_t stages[] = { [STAGE_WAKE] = sample->woke - sample->due,
		                   [STAGE_READ] = sample->read - sample->woke,
		                   [STAGE_HANDOFF] = taken - sample->read,
		                   [STAGE_TRANSFORM] = ready - taken,
		                   [STAGE_CONTROL] = computed - ready - out.waited,
		                   [STAGE_LAW] = out.waited,
		                   [STAGE_SEND] = sent - computed,
		                   [STAGE_TOTAL] = sent - sample->due };
	const struct protection_config *budget = &loop->engine.exp->protection;

	if (!loop->live && !code) {
		post(loop, EVENT_FIRST_SAMPLE, &loop->engine.trip);
		loop->live = true;
	}
	loop->owes_off = false;
	loop->computed = computed;
	atomic_store_explicit(&loop->answered, sent, memory_order_relaxed);
	count_stalls(loop, &in, out.enabled);
	account(loop, stages, sent, out.enabled);
	publish_state(loop);
	loop->engine_lent = true;
	bell_ring(&loop->wake[THREAD_TRANSFORM]);

	/* Over UDP, sends have failed for the whole timeout by now. */
	if (code)
		lose_link(loop, CHANNEL_ANSWERS,
		          loop->link->sender_is_clock ? loop->link->timeout : sent - sample->due,
		          code);
	else if (loop->late_run >= budget->overruns)
		fault(loop, &(struct trip){ .cause = TRIP_OVERRUNS,
		                            .channel = CHANNEL_LINK,
		                            .value = clock_to_seconds(stages[STAGE_TOTAL]),
		                            .limit = budget->latency });
}

static void deal_with(struct loop *loop, const struct link_sample *sample)
{
	switch (sample->event) {
	case LINK_SAMPLE:
		answer(loop, sample);
		break;
	case LINK_LOST:
		lose_link(loop, CHANNEL_LINK, clock_now() - sample->due, sample->code);
		break;
	case LINK_QUIET:
		if (!loop->live || loop->owes_off)
			link_remind(loop->link, sample);
		break;
	default:
		(void)obey(loop, &(struct command){ .kind = COMMAND_HALT });
		loop->ended = true;
		loop->failed = sample->code;
		post(loop, EVENT_END, &loop->engine.trip);
	}
}

/* Another thread has sent off in this one's place, and the converter must not come back on. */
static void catch_up(struct loop *loop)
{
	const unsigned held = loop->link->held;

	if (loop->state == STATE_RUNNING)
		time_out(loop, TRIP_STALE, CHANNEL_LINK, clock_now() - loop->answered, 0);
	if (held & HOLD_OPEN)
		open_contacts(loop);
	link_lift(loop->link, held);
}

static void summarise(struct loop *loop)
{
	if (!ring_claim(&loop->events))
		return;
	turn_await_engine(loop);
	post(loop, EVENT_SUMMARY, &loop->engine.trip);
	loop->owes_summary = false;
}

void turn_take(struct loop *loop, struct order *order, const struct link_sample *sample)
{
	pthread_mutex_lock(&loop->turn);
	if (atomic_load_explicit(&loop->owes_summary, memory_order_relaxed))
		summarise(loop);
	if (order) {
		order->earlier_events = ring_count(&loop->events);
		order->refusal = obey(loop, &order->command);
		order->sample = loop->engine.sample;
		order->ports_taken = loop->engine.request.ports;
		loop->handoff = loop->engine.exp->realtime.handoff;
		loop->order = NULL;
		bell_ring(&loop->order_done);
	}
	if (loop->link->held)
		catch_up(loop);
	if (sample)
		deal_with(loop, sample);
	pthread_mutex_unlock(&loop->turn);
}
