#include "daemon/requests.h"

#include <stdlib.h>
#include <string.h>

#include "control/columns.h"
#include "control/request.h"
#include "remote/protocol.h"
#include "util/json.h"
#include "util/log.h"
#include "util/text.h"

struct call {
	struct daemon *daemon;
	struct session *session;
	const json_t *request;
	struct origin origin;
	struct reply *reply;
};

static int command(struct call *c, enum command_kind kind, struct error *err)
{
	return session_command(c->session, &(struct command){ .kind = kind }, &c->origin, NULL,
	                       err);
}

static int handle_start(struct call *c, struct error *err)
{
	c->daemon->held_back = false;
	return command(c, COMMAND_START, err);
}

static int handle_stop(struct call *c, struct error *err)
{
	return command(c, json_is_true(json_at(c->request, "now")) ? COMMAND_HALT : COMMAND_STOP,
	               err);
}

static int handle_reset(struct call *c, struct error *err)
{
	return command(c, COMMAND_RESET, err);
}

static int handle_set(struct call *c, struct error *err)
{
	json_t *values = json_deep_copy(c->request);
	struct command set;

	json_object_del(values, "command");

	json_t *details = json_pack("{so}", "values", values);

	if (command_from_values(&set, values, c->session->exp, err)) {
		json_decref(details);
		return -1;
	}
	if (!session_command(c->session, &set, &c->origin, details, err))
		return 0;
	experiment_destroy((struct experiment *)set.exp);
	return -1;
}

/* The client sends the file itself, so the daemon needs no right to read it. */
static int handle_load(struct call *c, struct error *err)
{
	const json_t *text = json_at(c->request, "text"), *hex = json_at(c->request, "hex");
	const char *path = json_string_at(c->request, "path");
	size_t size = json_string_length(text);
	char *decoded =
	        json_is_string(hex) ? protocol_from_hex(json_string_value(hex), &size) : NULL;

	if (!decoded && !json_is_string(text))
		return error_input(err, "load needs the file as 'text', or its bytes as 'hex'");

	struct experiment *exp =
	        experiment_parse(*path ? path : "experiment",
	                         decoded ? decoded : json_string_value(text), size, err);

	free(decoded);
	return exp ? daemon_swap(c->daemon, exp, &c->origin, err) : -1;
}

static int handle_record(struct call *c, struct error *err)
{
	const char *action = json_string_at(c->request, "action");

	if (!strcmp(action, "trigger"))
		recorder_trigger(c->session->recorder, "trigger",
		                 (int64_t)counter_read(&c->session->loop->periods) - 1);
	else if (!strcmp(action, "start") || !strcmp(action, "stop"))
		recorder_switch(c->session->recorder, !strcmp(action, "start"));
	else
		return error_input(err, "record needs an 'action': start, stop or trigger");
	return 0;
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
	return 0;
}

static const struct {
	const char *name;
	int (*handle)(struct call *c, struct error *err);
	bool changes;
} handlers[] = {
	{ "status", handle_status, false }, { "samples", handle_samples, false },
	{ "start", handle_start, true },    { "stop", handle_stop, true },
	{ "reset", handle_reset, true },    { "set", handle_set, true },
	{ "load", handle_load, true },      { "record", handle_record, true },
};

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
			            json_is_string(value) ? json_string_value(value)
			            : json_is_true(value) ? "true"
			                                  : "false");
	}
	log_info("uid %ld: %s", uid, words);
}

int requests_handle(void *context, const json_t *request, long uid, struct reply *reply,
                    struct error *err)
{
	struct daemon *d = context;
	struct call call = { d, d->session, request, { uid, "socket" }, reply };
	const char *name = json_string_at(request, "command");
	int k = 0;

	while (k < COUNT_OF(handlers) && strcmp(handlers[k].name, name) != 0)
		k++;
	if (k == COUNT_OF(handlers))
		return error_input(err, "unknown command '%.60s'", name);
	if (!d->session)
		return error_system(err, "rotord is shutting down");
	session_poll(d->session);
	if (!handlers[k].changes)
		return handlers[k].handle(&call, err);

	log_request(request, uid);
	if (handlers[k].handle(&call, err)) {
		log_warning("uid %ld: %s refused: %s", uid, name, err->text);
		return -1;
	}
	reply->body = json_pack("{ss sb ss ss}", "state", state_names[d->session->state],
	                        "stopping", (int)d->session->loop->stopping, "experiment",
	                        d->session->exp->name, "hash", d->session->exp->hash);
	return 0;
}
