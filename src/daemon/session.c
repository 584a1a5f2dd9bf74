#include "daemon/session.h"

#include <stdlib.h>

#include "daemon/panic.h"
#include "message/trip_text.h"
#include "rt/memory.h"
#include "util/log.h"

static size_t capture_size(const struct session *s)
{
	return TRIP_CAPTURE * snapshot_size(s->exp->grid.phases);
}

static void apply_realtime(struct session *s)
{
	const struct realtime_config *config = &s->exp->realtime;

	privileges_apply(s->privileges, s->exp, s->loop->thread);
	law_supply_schedule(&s->law, s->loop);
	s->link->spin = config->wait == WAIT_SPIN ? clock_from_seconds(config->spin_time) : 0;
}

static int assemble(struct session *s, struct error *err)
{
	s->capture = memory_unlocked(capture_size(s));
	if (!s->capture)
		return error_system(err, "out of memory");
	s->loop = loop_create(s->exp, s->link, err);
	if (s->loop)
		s->history = history_create(&s->loop->snapshots, err);
	if (s->history)
		s->meter = meter_create(s->exp, s->history, err);
	if (s->meter)
		s->recorder = recorder_create(s->exp, s->history, &s->loop->digested, err);
	return s->recorder ? link_start(s->link, err) : -1;
}

static void dismantle(struct session *s)
{
	panic_guard(NULL);
	recorder_destroy(s->recorder);
	meter_destroy(s->meter);
	history_destroy(s->history);
	if (s->loop)
		(void)loop_stop(s->loop, INT64_MAX);
	law_supply_end(&s->law);
	loop_destroy(s->loop);
	link_close(s->link);
	memory_unlocked_free(s->capture, capture_size(s));
	experiment_destroy(s->exp);
}

struct session *session_create(struct experiment *exp, struct link *link,
                               struct privileges *privileges, struct error *err)
{
	struct session draft = { .exp = exp,
		                 .link = link,
		                 .privileges = privileges,
		                 .began = clock_read(CLOCK_REALTIME) };
	struct session *s = malloc(sizeof(*s));

	if (!s)
		error_set(err, EXIT_FAILURE, "out of memory");
	if (!s || assemble(&draft, err)) {
		dismantle(&draft);
		free(s);
		return NULL;
	}
	*s = draft;
	apply_realtime(s);
	panic_guard(link);
	return s;
}

int64_t session_patience(const struct session *s)
{
	return 2 * SECOND + (experiment_scope(s->exp) & ONLY_MODBUS ? 2 * s->link->timeout : 0);
}

/*
 * A cycle or an attempt to connect that is under way, the last write, and then a connection and a
 * write on each of two ports.
 */
int64_t session_link_patience(const struct session *s)
{
	const struct io_config *io = &s->exp->io;
	const int64_t connect_writes =
	        io->connect_write_count ? 2 * (io->connect_write_count + 1) : 0;

	if (!io_is_modbus(io))
		return 0;
	return (6 + connect_writes) * s->link->timeout + 4 * clock_from_seconds(io->connect_pause);
}

void session_halt(struct session *s)
{
	const struct origin self = { -1, "shutdown" };
	struct error unused;

	s->cut_off = s->loop->state == STATE_RUNNING;
	(void)session_command(s, &(struct command){ .kind = COMMAND_HALT }, &self, NULL, &unused);
}

int session_finish(struct session *s, bool last)
{
	struct error err;

	if (loop_stop(s->loop, session_patience(s)))
		panic("a real-time thread is stuck");

	const bool failed = link_finish(s->link, last, &err);

	if (failed)
		log_message(s->cut_off ? LOG_ERR : LOG_WARNING, "%s", err.text);
	session_poll(s);
	recorder_destroy(s->recorder);
	s->recorder = NULL;
	return failed && s->cut_off ? -1 : 0;
}

void session_destroy(struct session *s)
{
	if (s)
		dismantle(s);
	free(s);
}

static json_t *note_at(const char *event, int64_t sample)
{
	return json_pack("{ss sI sf}", "event", event, "sample", (json_int_t)sample, "time",
	                 clock_to_seconds(clock_read(CLOCK_REALTIME)));
}

static void keep_trip(struct session *s, const struct event *event)
{
	const int on_trip = s->exp->record.on_trip;
	uint64_t index = history_find(s->history, event->sample - TRIP_CAPTURE * 15 / 16);
	char text[TRIP_TEXT_SIZE];

	s->trips++;
	s->captured = history_read(s->history, &index, TRIP_CAPTURE, s->capture);
	log_error("tripped: %s", trip_text(&s->trip, session_trip_detail(s), text, sizeof(text)));
	if (on_trip == UNSET ? getenv("STATE_DIRECTORY") != NULL : on_trip)
		recorder_trigger(s->recorder, "trip", event->sample, (int64_t)s->trip.lead);
}

static void change_state(struct session *s, const struct event *event)
{
	json_t *note = note_at("state", event->sample);

	s->state = event->state;
	s->trip = event->trip;
	*s->detail = '\0';
	if (!fault_text(s->trip.code, s->detail) && s->trip.cause == TRIP_LINK_LOST)
		(void)link_complaint(s->link, s->detail);
	json_object_set_new(note, "state", json_string(state_names[s->state]));
	if (s->state == STATE_TRIPPED)
		json_object_set_new(note, "trip", trip_json(&s->trip, session_trip_detail(s)));
	recorder_note(s->recorder, note);
	if (s->state == STATE_TRIPPED)
		keep_trip(s, event);
	else
		log_info("%s at sample %jd", state_names[s->state],
		         (intmax_t)MAX(event->sample, 0));
}

/* A command of the loop's own, which a replay cannot see in the samples. */
static void note_command(struct session *s, enum command_kind kind, const struct event *event)
{
	json_t *note = note_at("command", event->sample);

	json_object_set_new(note, "command", json_string(command_names[kind]));
	if (kind == COMMAND_TRIP)
		json_object_set_new(note, "cause",
		                    json_string(trip_cause_names[event->trip.cause]));
	recorder_note(s->recorder, note);
}

static void end_recording(struct session *s, const struct event *event)
{
	s->live = false;
	s->ended = true;
	s->failed = event->failed;
	log_info("the recording has ended after %ju samples",
	         (uintmax_t)counter_read(&s->loop->samples));
}

static void catch_up(struct session *s, const struct event *event)
{
	const uint64_t dropped = counter_read(&s->loop->events_dropped);
	json_t *note = note_at("events-dropped", event->sample);

	json_object_set_new(note, "count", json_integer((json_int_t)dropped));
	recorder_note(s->recorder, note);
	log_warning("%ju events so far came faster than they were read, and are in neither the log "
	            "nor the journal",
	            (uintmax_t)dropped);
	s->live = event->live && !event->ended;
	if (event->state != s->state || event->trip.sample != s->trip.sample)
		change_state(s, event);
	if (event->ended && !s->ended)
		end_recording(s, event);
}

static void take_event(struct session *s)
{
	const struct event *event = ring_peek(&s->loop->events);

	switch (event->kind) {
	case EVENT_STATE:
		change_state(s, event);
		break;
	case EVENT_FAULT:
		note_command(s, COMMAND_TRIP, event);
		break;
	case EVENT_OPEN:
		note_command(s, COMMAND_OPEN, event);
		break;
	case EVENT_FIRST_SAMPLE:
		s->live = true;
		if (s->state != STATE_TRIPPED)
			log_info("samples are arriving");
		break;
	case EVENT_LOST:
		s->live = false;
		if (s->exp->monitor)
			log_warning("samples have stopped");
		break;
	case EVENT_BLACK_START:
		recorder_note(s->recorder, note_at("black-start", event->sample));
		log_warning("black start at sample %jd: the bus reads dead, and the converter is "
		            "energising it as an island",
		            (intmax_t)event->sample);
		break;
	case EVENT_GIVES_WAY:
		recorder_note(s->recorder, note_at("giving-way", event->sample));
		log_warning("the grid sags under the set-point at sample %jd, so the current gives "
		            "way",
		            (intmax_t)event->sample);
		break;
	case EVENT_DC_LIMITED:
		recorder_note(s->recorder, note_at("dc-limited", event->sample));
		log_warning("the DC voltage cannot drive the set-point at sample %jd, so the "
		            "reactive power gives way",
		            (intmax_t)event->sample);
		break;
	case EVENT_LINK_START:
		recorder_note(s->recorder, note_at("link-start", event->sample));
		log_info("io.inputs.run starts the converter at sample %jd",
		         (intmax_t)event->sample);
		break;
	case EVENT_LINK_STOP:
		recorder_note(s->recorder, note_at("link-stop", event->sample));
		log_info("io.inputs.run stops the converter at sample %jd",
		         (intmax_t)event->sample);
		break;
	case EVENT_END:
		end_recording(s, event);
		break;
	case EVENT_SUMMARY:
		catch_up(s, event);
		break;
	}
	ring_release(&s->loop->events);
}

static bool is_started(int state)
{
	return state == STATE_SYNCHRONISING || state == STATE_RUNNING;
}

/* Before the state is read: the process that a start has taken is in use by then. */
static void follow_ports(struct session *s, unsigned taken)
{
	if (taken != s->ports_taken)
		law_supply_fire(&s->law);
	s->ports_taken = taken;
}

static void carry_out(struct session *s, struct order *order)
{
	if (loop_command(s->loop, order, session_patience(s)))
		panic("the control thread is stuck");
	for (size_t left = order->earlier_events; left; left--)
		take_event(s);
}

static json_t *note_of(const struct order *order)
{
	json_t *note = note_at("command", order->sample);

	json_object_set_new(note, "command", json_string(command_names[order->command.kind]));
	return note;
}

/* A start from the link comes within a sample, so the engine must hold a process beforehand. */
static void arm(struct session *s)
{
	struct order order = { .command.kind = COMMAND_ARM };
	struct error unused;

	if (!engine_is_armed_ahead(s->exp) || s->loop->quit[THREAD_CONTROL] ||
	    !law_supply_would_arm(&s->law, s->exp))
		return;
	order.command.port = law_supply_take(&s->law, s->exp, s->loop, &unused);
	if (!order.command.port)
		return;
	carry_out(s, &order);
	follow_ports(s, order.ports_taken);
	law_supply_arm(&s->law);
	recorder_note(s->recorder, note_of(&order));
}

void session_poll(struct session *s)
{
	while (ring_count(&s->loop->events))
		take_event(s);
	if (s->loop->owes_summary)
		loop_nudge(s->loop);
	follow_ports(s, s->loop->ports_taken);
	law_supply_tick(&s->law, s->exp, is_started(s->loop->state));
	arm(s);
}

static json_t *signed_note(json_t *note, const struct origin *origin, json_t *details)
{
	json_object_set_new(note, "by", json_string(origin->way));
	if (origin->uid >= 0)
		json_object_set_new(note, "uid", json_integer(origin->uid));
	if (details) /* copied, since the recorder's thread frees the note */
		json_object_update_new(note, json_deep_copy(details));
	json_decref(details);
	return note;
}

void session_note(struct session *s, const char *event, const struct origin *origin,
                  json_t *details)
{
	const int64_t sample = (int64_t)counter_read(&s->loop->periods) - 1;

	recorder_note(s->recorder, signed_note(note_at(event, sample), origin, details));
}

/*
 * As engine_needs_port(). Only this thread stops and starts, so the engine can since have done no
 * more than trip, or end the ramp. Where the link does so too, the engine has its port already.
 */
static bool needs_port(const struct session *s)
{
	return experiment_has_law(s->exp) && !engine_is_armed_ahead(s->exp) &&
	       (s->stopped || s->loop->state == STATE_IDLE);
}

bool session_awaits_law(struct session *s)
{
	session_poll(s);
	return (needs_port(s) || (engine_is_armed_ahead(s->exp) && !s->law.armed)) &&
	       law_supply_is_busy(&s->law, s->exp);
}

int session_command(struct session *s, const struct command *command, const struct origin *origin,
                    json_t *details, struct error *err)
{
	struct order order = { .command = *command };
	const bool anew = command->kind == COMMAND_START && needs_port(s);

	if (anew && !(order.command.port = law_supply_take(&s->law, s->exp, s->loop, err)))
		return -1;
	carry_out(s, &order);
	s->obeyed_after = order.sample;
	if (anew)
		law_supply_settle(&s->law, !order.refusal);
	if (!order.refusal && (command->kind == COMMAND_START || command->kind == COMMAND_STOP))
		s->stopped = command->kind == COMMAND_STOP;
	if (order.refusal) {
		json_decref(details);
		return error_system(err, "%s", order.refusal);
	}

	json_t *note = signed_note(note_of(&order), origin, details);

	if (command->exp) {
		experiment_destroy(s->exp);
		s->exp = (struct experiment *)command->exp;
	}
	if (command->kind == COMMAND_SWAP) {
		apply_realtime(s);
		recorder_swap(s->recorder, s->exp, note);
	} else {
		recorder_note(s->recorder, note);
	}
	session_poll(s);
	return 0;
}
