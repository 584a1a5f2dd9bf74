#include "daemon/requests.h"

#include <fcntl.h>
#include <stdlib.h>
#include <string.h>

#include "daemon/notifier.h"
#include "daemon/set_point.h"
#include "message/set_request.h"
#include "remote/protocol.h"
#include "sample/columns.h"
#include "util/json.h"
#include "util/log.h"
#include "util/text.h"

#define LONGEST_DEFERRAL (20 * SECOND) /* more than a ramp; less than rotorctl waits */
#define RECORDER_PATIENCE (3 * SECOND)

struct call {
	struct daemon *daemon;
	struct session *session;
	const json_t *request;
	struct origin origin;
	struct reply *reply;
	uint64_t ticket, client;
	int64_t arrived, tethered;
	int file;
};

/* Adds a field to what every reply to a command has. Takes over the value. */
static void add_to_reply(struct call *c, const char *key, json_t *value)
{
	if (!c->reply->body)
		c->reply->body = json_object();
	json_object_set_new(c->reply->body, key, value);
}

static int command(struct call *c, enum command_kind kind, struct error *err)
{
	return session_command(c->session, &(struct command){ .kind = kind }, &c->origin, NULL,
	                       err);
}

static int handle_start(struct call *c, struct error *err)
{
	if (c->daemon->stopped_at > c->arrived)
		return error_system(err, "a stop came while this start waited for a swap");
	if (c->tethered && c->daemon->stopped_at > c->tethered)
		return error_system(err, "someone else has stopped the converter");
	if (command(c, COMMAND_START, err))
		return -1;
	c->daemon->held_back = c->daemon->hands_off = c->daemon->stopped = false;
	if (experiment_takes_run(c->session->exp) &&
	    (c->session->state == STATE_IDLE || c->session->loop->stopping))
		add_to_reply(
		        c, "warnings",
		        json_pack("[s]",
		                  "io.inputs.run reads 0; the converter starts when that rises"));
	return 0;
}

/*
 * A stop is never refused, so a `now` that is not plainly false gets the safer meaning. Without a
 * session the converter is off already, and this keeps the next from starting.
 */
static int handle_stop(struct call *c, struct error *err)
{
	const json_t *field = json_at(c->request, "now");
	const bool now = field && !json_is_null(field) && !json_is_false(field) &&
	                 !(json_is_number(field) && json_number_value(field) == 0);

	if (now && !json_is_true(field))
		add_to_reply(
		        c, "warnings",
		        json_pack("[s]", "'now' should be true or false, and was taken as true"));
	c->daemon->stopped_at = clock_now();
	c->daemon->hands_off = c->daemon->stopped = true;
	return c->session ? command(c, now ? COMMAND_HALT : COMMAND_STOP, err) : 0;
}

static int handle_tether(struct call *c, struct error *err)
{
	(void)err;
	c->reply->tether = true;
	return 0;
}

static int sound(struct session *s, const json_t *tone, const struct origin *origin,
                 struct error *err)
{
	struct command order;

	if (command_from_tone(&order, tone, s->exp, err))
		return -1;
	return session_command(s, &order, origin, json_pack("{sO?}", "tone", tone), err);
}

/* The tone belongs to its connection, and ends with it. */
static int handle_tone(struct call *c, struct error *err)
{
	if (c->daemon->scanner && c->daemon->scanner != c->client)
		return error_system(err, "another scan is under way");
	if (sound(c->session, json_at(c->request, "tone"), &c->origin, err))
		return -1;
	c->daemon->scanner = c->client;
	c->daemon->sets++;
	c->reply->watch = true;
	add_to_reply(c, "sample", json_integer(c->session->obeyed_after));
	return 0;
}

static int handle_reset(struct call *c, struct error *err)
{
	c->daemon->hands_off |= c->session->state == STATE_TRIPPED;
	return command(c, COMMAND_RESET, err);
}

static int handle_commission(struct call *c, struct error *err)
{
	const struct command order = { COMMAND_COMMISSION,
		                       .current = json_number_at(c->request, "current") };

	if (!(order.current > 0))
		return error_input(err, "commission needs a 'current' in A");
	if (c->daemon->stopped_at > c->arrived)
		return error_system(err, "a stop came while this request waited for a swap");
	return session_command(c->session, &order, &c->origin,
	                       json_pack("{sf}", "current", order.current), err);
}

static int begin_change(struct call *c, struct change_request change, struct error *err)
{
	change.origin = c->origin;
	change.ticket = c->ticket;
	change.arrived = c->arrived;
	return change_begin(c->daemon, &change, err) ? -1 : SERVER_PROMISED;
}

/* With `check`, the reply says what would be set, and nothing is. Takes over the values. */
static int set_power(struct call *c, json_t *values, bool check, struct error *err)
{
	struct command set;
	int result = command_from_values(&set, values, c->session->exp, NULL, err);

	if (!result && !check)
		result = session_command(c->session, &set, &c->origin,
		                         json_pack("{sO}", "values", values), err);
	json_decref(values);
	if (result)
		return -1;
	add_to_reply(c, "set_point", set_point_describe(c->session, &set.point));
	add_to_reply(c, "warnings", set_point_review(c->session, &set.point, json_array()));
	if (!check)
		experiment_log_warnings(json_at(c->reply->body, "warnings"));
	return 0;
}

/* New gains must be analysed first, which makes them a change. */
static int handle_set(struct call *c, struct error *err)
{
	const bool check = json_is_true(json_at(c->request, "check")),
	           retunes = command_changes_experiment(c->request);

	if (check && retunes)
		return error_input(err, "'check' is for set-points; 'rotorctl check --set' judges "
		                        "gains and parameters");

	json_t *values = json_deep_copy(c->request);

	json_object_del(values, "command");
	json_object_del(values, "by");
	json_object_del(values, "check");

	const int result =
	        retunes ? begin_change(c, (struct change_request){ .values = values }, err)
	                : set_power(c, values, check, err);

	c->daemon->sets += result >= 0 && !check;
	return result;
}

/* The client sends the file itself, and passes its law open, so the daemon needs no right to read
 * them. */
static int handle_load(struct call *c, struct error *err)
{
	const json_t *text = json_at(c->request, "text"), *hex = json_at(c->request, "hex");
	const char *path = json_string_at(c->request, "path");
	struct change_request change = { .size = json_string_length(text) };

	if (json_is_string(hex)) {
		change.bytes = protocol_from_hex(json_string_value(hex), &change.size);
	} else if (json_is_string(text)) {
		change.size = json_string_length(text);
		change.bytes = strdup(json_string_value(text));
	}
	change.path = change.bytes ? strdup(*path ? path : "experiment") : NULL;
	if (!change.path) {
		free(change.bytes);
		return error_input(err, "load needs the file as 'text', or its bytes as 'hex'");
	}
	change.law = c->file >= 0 ? fdopen(fcntl(c->file, F_DUPFD_CLOEXEC, 0), "r") : NULL;
	reload_forget(&c->daemon->reload);
	return begin_change(c, change, err);
}

static int handle_record(struct call *c, struct error *err)
{
	const char *action = json_string_at(c->request, "action");

	if (!strcmp(action, "trigger"))
		recorder_trigger(c->session->recorder, "trigger",
		                 (int64_t)counter_read(&c->session->loop->periods) - 1, 0);
	else if (!strcmp(action, "start") || !strcmp(action, "stop"))
		recorder_switch(c->session->recorder, !strcmp(action, "start"));
	else
		return error_input(err, "record needs an 'action': start, stop or trigger");
	session_note(c->session, "record", &c->origin, json_pack("{ss}", "action", action));
	recorder_ask_report(c->session->recorder, !strcmp(action, "trigger"), c->ticket);
	c->daemon->recording.ticket = c->ticket;
	c->daemon->recording.since = clock_now();
	return SERVER_PROMISED;
}

static int handle_status(struct call *c, struct error *err)
{
	(void)err;
	c->reply->body = daemon_status(c->daemon);
	return 0;
}

/* Snapshots as they lie in memory, for the scope of the same version. */
static int handle_samples(struct call *c, struct error *err)
{
	const struct session *s = c->session;
	const size_t size = snapshot_size(s->exp->grid.phases);
	const bool frozen = json_is_true(json_at(c->request, "trip"));
	const uint64_t end = history_end(s->history),
	               since = (uint64_t)json_integer_at(c->request, "since");
	uint64_t index = json_at(c->request, "since") && since <= end
	                         ? since
	                         : end - MIN(end, PROTOCOL_MAX_SAMPLES);
	size_t count = frozen ? s->captured : MIN(end - index, PROTOCOL_MAX_SAMPLES);

	c->reply->payload = malloc(count * size + 1);
	if (!c->reply->payload)
		return error_system(err, "out of memory");
	if (frozen)
		memcpy(c->reply->payload, s->capture, count * size);
	else
		count = history_read(s->history, &index, count, c->reply->payload);
	c->reply->size = count * size;
	c->reply->body =
	        json_pack("{ss sI sI sI si si sI}", "version", ROTORD_VERSION, "bytes",
	                  (json_int_t)c->reply->size, "count", (json_int_t)count, "next",
	                  (json_int_t)index, "phases", s->exp->grid.phases, "columns",
	                  (int)columns_of(s->exp), "session", (json_int_t)(s->began / MILLISECOND));
	json_object_set_new(c->reply->body, "law_columns", law_columns(s->exp, NULL));
	return 0;
}

static const struct handler {
	const char *name;
	int (*handle)(struct call *c, struct error *err);
	bool changes;
	int waits_from; /* the phase of a change from which it must wait; 0 for never */
} handlers[] = {
	{ "status", handle_status, false, CHANGE_REPLACING },
	{ "samples", handle_samples, false, CHANGE_REPLACING },
	{ "record", handle_record, true, CHANGE_REPLACING },
	{ "start", handle_start, true, CHANGE_RAMPING },
	{ "commission", handle_commission, true, CHANGE_RAMPING },
	{ "reset", handle_reset, true, CHANGE_RAMPING },
	{ "set", handle_set, true, CHANGE_RAMPING },
	{ "tone", handle_tone, true, CHANGE_RAMPING },
	{ "load", handle_load, true, CHANGE_PREPARING },
	{ "stop", handle_stop, true, 0 },
	{ "tether", handle_tether, true, 0 },
};

static bool must_wait(const struct daemon *d, const struct handler *handler, const json_t *request)
{
	const bool retunes = handler->handle == handle_set && command_changes_experiment(request);

	if (handler->handle == handle_record && d->recording.ticket)
		return true;
	if (handler->handle == handle_start && d->session && session_awaits_law(d->session))
		return true;
	return handler->waits_from &&
	       (int)d->change.phase >= (retunes ? CHANGE_PREPARING : handler->waits_from);
}

/* A field of the wrong type would otherwise count as left out. Null does mean that. */
static int check_types(const struct handler *handler, const json_t *request, struct error *err)
{
	static const struct {
		const char *command, *field, *kind;
		unsigned types;
	} fields[] = {
		{ "load", "text", "text", 1U << JSON_STRING },
		{ "load", "hex", "text", 1U << JSON_STRING },
		{ "load", "path", "text", 1U << JSON_STRING },
		{ "set", "check", "true or false", 1U << JSON_TRUE | 1U << JSON_FALSE },
	};

	for (int k = 0; k < COUNT_OF(fields); k++) {
		const json_t *value = json_at(request, fields[k].field);

		if (!strcmp(fields[k].command, handler->name) && value && !json_is_null(value) &&
		    !(fields[k].types >> json_typeof(value) & 1))
			return error_input(err, "'%s' must be %s", fields[k].field, fields[k].kind);
	}
	return 0;
}

static void log_request(const json_t *request, long uid)
{
	const json_t *value;
	const char *key;
	char words[512];

	text_format(words, sizeof(words), "%s", json_string_at(request, "command"));
	json_object_foreach ((json_t *)request, key, value) {
		if (text_choice((const char *const[]){ "command", "text", "hex", NULL }, key) >= 0)
			continue;
		if (json_is_number(value))
			text_append(words, sizeof(words), " %s=%g", key, json_number_value(value));
		else
			text_append(words, sizeof(words), " %s=%s", key,
			            json_is_string(value)  ? json_string_value(value)
			            : json_is_true(value)  ? "true"
			            : json_is_false(value) ? "false"
			                                   : "?");
	}
	log_info("uid %ld: %s", uid, words);
}

/* A client may say in the journal which of these it is. */
static const char *way_of(const json_t *request)
{
	static const char *const ways[] = { "socket", "panel", "sweep", "tether", "scan", NULL };
	const int way = text_choice(ways, json_string_at(request, "by"));

	return ways[MAX(way, 0)];
}

/* What a handler has put in the reply stays. */
static void describe(struct daemon *d, struct reply *reply)
{
	json_t *own = reply->body;

	reply->body = json_copy(daemon_describe(d));
	if (own)
		json_object_update_new(reply->body, own);
}

static int handle(void *context, const struct server_request *request, struct reply *reply,
                  struct error *err)
{
	struct daemon *d = context;
	struct call call = { d,
		             d->session,
		             request->body,
		             { request->uid, way_of(request->body) },
		             reply,
		             request->ticket,
		             request->client,
		             request->arrived,
		             request->tethered,
		             request->has_file ? request->file : -1 };
	const char *name = json_string_at(request->body, "command");
	const struct handler *handler = handlers;

	while (handler < handlers + COUNT_OF(handlers) && strcmp(handler->name, name) != 0)
		handler++;
	if (handler == handlers + COUNT_OF(handlers))
		return error_input(err, "unknown command '%.60s'", name);
	if (check_types(handler, request->body, err))
		return -1;
	if (must_wait(d, handler, request->body))
		return clock_now() - request->arrived < LONGEST_DEFERRAL
		               ? SERVER_AGAIN
		               : error_system(err, "rotord is still busy with an earlier request; "
		                                   "stop works all the same");
	if (d->session)
		session_poll(d->session);
	else if (!d->change.phase)
		return error_system(err, "rotord is shutting down");
	if (!handler->changes)
		return handler->handle(&call, err);

	if (handler->handle != handle_tone || !d->scanner) /* a scan has hundreds */
		log_request(request->body, request->uid);

	const int result = handler->handle(&call, err);

	if (result < 0)
		log_warning("uid %ld: %s refused: %s", request->uid, name, err->text);
	if (!result)
		describe(d, reply);
	return result;
}

/* A stop behind a slow request on the same connection acts now, and again in its turn. */
static void preview(void *context, const struct server_request *request)
{
	struct reply reply = { 0 };
	struct error unused;

	if (!strcmp(json_string_at(request->body, "command"), "stop"))
		(void)handle(context, request, &reply, &unused);
	json_decref(reply.body);
}

static void parted(void *context, const struct server_request *last)
{
	struct daemon *d = context;
	json_t *stop = json_pack("{ss ss}", "command", "stop", "by", "tether");
	struct error unused;

	if (last->tethered)
		preview(context, &(struct server_request){ stop, last->uid, 1, clock_now() });
	json_decref(stop);
	if (d->scanner != last->client)
		return;
	d->scanner = 0;
	if (d->session)
		(void)sound(d->session, NULL, &(struct origin){ last->uid, "scan" }, &unused);
}

struct server_handler requests_handler(struct daemon *d)
{
	return (struct server_handler){ handle, preview, parted, d };
}

void requests_conclude(struct daemon *d, struct server *server, const struct outcome *outcome)
{
	struct reply reply = { outcome->failed ? NULL : json_copy(daemon_describe(d)) };

	if (outcome->warnings)
		json_object_set_new(reply.body, "warnings", outcome->warnings);
	if (outcome->failed)
		log_warning("uid %ld: %s refused: %s", outcome->origin.uid,
		            outcome->ticket ? outcome->command : "reload", outcome->err.text);
	if (!outcome->ticket)
		notifier_post(NOTICE_READY);
	server_answer(server, outcome->ticket, &reply, outcome->failed ? &outcome->err : NULL);
}

void requests_advance(struct daemon *d, struct server *server)
{
	const uint64_t ticket = d->recording.ticket;
	json_t *report =
	        ticket && d->session ? recorder_take_report(d->session->recorder, ticket) : NULL;
	struct reply reply = { 0 };
	struct error err;

	if (!ticket ||
	    (!report && d->session && clock_now() - d->recording.since < RECORDER_PATIENCE))
		return;
	if (report && !json_is_true(json_at(report, "failed"))) {
		json_object_del(report, "failed");
		reply.body = json_pack("{sO}", "recording", report);
		describe(d, &reply);
	} else {
		error_set(&err, EXIT_FAILURE, "%s",
		          report ? json_string_at(report, "text")
		          : d->session
		                  ? "the recorder is waiting for its disk, and will obey once that "
		                    "answers"
		                  : "a swap to another converter has ended the run's recordings");
	}
	server_answer(server, ticket, &reply, reply.body ? NULL : &err);
	json_decref(report);
	d->recording.ticket = 0;
}
