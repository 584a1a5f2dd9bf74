#include "daemon/daemon.h"

#include "daemon/notifier.h"
#include "daemon/sentry.h"
#include "daemon/set_point.h"
#include "util/log.h"

#define KEEPER_TIME (200 * MILLISECOND)

/* A load speaks for the operator, unless a stop has come after it. A SIGHUP does not. */
static bool may_autostart(const struct daemon *d, const struct change_request *request)
{
	return request && request->ticket ? d->stopped_at < request->arrived : !d->hands_off;
}

void daemon_adopt(struct daemon *d, const json_t *warnings, const struct change_request *request)
{
	static const struct origin file = { -1, "autostart" };
	struct session *s = d->session;
	const bool loaded = request && request->ticket;
	struct error refusal;

	log_info("experiment '%s' from %s, sha256 %s", s->exp->name, s->exp->path, s->exp->hash);
	if (s->exp->control.law.model)
		log_info("law %s, sha256 %s", s->exp->control.law.file,
		         s->exp->control.law.model->hash);
	experiment_log_warnings(warnings);
	d->swaps += request != NULL;
	d->held_back &= !loaded;
	if (s->state != STATE_IDLE)
		return;
	if (s->exp->monitor || !s->exp->control.autostart)
		d->hands_off |= loaded;
	else if (may_autostart(d, request))
		d->hands_off = d->stopped = session_command(
		        s, &(struct command){ .kind = COMMAND_START }, &file, NULL, &refusal);
	else if (!d->held_back)
		log_info("the converter was stopped, so autostart is ignored; `rotorctl start` "
		         "starts it");
}

void daemon_run(struct daemon *d, const struct trip *trip, const json_t *warnings,
                const struct change_request *request)
{
	static const struct origin swap = { -1, "swap" };
	struct error unused;

	d->supervisor = (struct supervisor){ 0 };
	d->header_kept = false;
	d->link_patience = session_link_patience(d->session);
	sentry_allow(d->link_patience);
	if (trip->cause)
		(void)session_command(d->session,
		                      &(struct command){ .kind = COMMAND_TRIP, .trip = *trip },
		                      &swap, NULL, &unused);
	if (d->stopped && experiment_takes_run(d->session->exp))
		(void)session_command(d->session, &(struct command){ .kind = COMMAND_STOP }, &swap,
		                      NULL, &unused);
	session_poll(d->session);
	daemon_adopt(d, warnings, request);
	loop_run(d->session->loop);
}

int daemon_begin(struct daemon *d, struct experiment *exp, struct error *err)
{
	struct law_process *law = NULL;
	const bool runs_law = !exp->conduct.only_pulses;
	struct link *link =
	        privileges_check(&d->privileges, exp, err) ||
	                        (runs_law &&
	                         law_load(exp, -1, &(struct law_options){ 0 }, &law, err))
	                ? NULL
	                : link_open(exp, &(struct link_options){ 0 }, err);

	if (!link || instance_keep(&d->instance, exp, err)) {
		law_process_destroy(law);
		link_close(link);
		experiment_destroy(exp);
		return -1;
	}
	d->hands_off = d->instance.inherited;
	d->held_back = d->instance.inherited && exp->control.autostart;
	if (d->held_back)
		log_warning("the last rotord did not exit cleanly, so autostart is ignored; "
		            "`rotorctl start` starts the converter");
	d->session = session_create(exp, link, &d->privileges, err);
	if (!d->session) {
		law_process_destroy(law);
		return -1;
	}
	law_supply_offer(&d->session->law, law);

	json_t *warnings = experiment_warnings(exp);

	daemon_run(d, &(struct trip){ .cause = TRIP_NONE }, warnings, NULL);
	json_decref(warnings);
	return 0;
}

json_t *daemon_describe(struct daemon *d)
{
	const struct session *s = d->session;

	if (s) {
		json_decref(d->description);
		d->description =
		        json_pack("{ss sb ss ss so}", "state", state_names[s->state], "stopping",
		                  (int)s->loop->stopping, "experiment", s->exp->name, "hash",
		                  s->exp->hash, "set_point", set_point_describe(s, NULL));
	}
	return d->description;
}

/* A task. */
static void keep_header(void *argument)
{
	const struct daemon *d = argument;
	struct error err;

	if (instance_keep_header(&d->instance, d->header, &err))
		log_warning("after a crash, off would lack the link's header: %s", err.text);
}

void daemon_tick(struct daemon *d)
{
	struct error unused;

	(void)task_reap(&d->keeper);
	if (!d->session) {
		supervisor_idle(&d->supervisor);
		return;
	}
	supervisor_tick(&d->supervisor, d->session);
	if (!d->session->live)
		d->header_kept = false;
	else if (!d->header_kept && !task_is_busy(&d->keeper) &&
	         link_header(d->session->link, d->header))
		d->header_kept =
		        !task_start(&d->keeper, "keeper", keep_header, d, d->wakeup, &unused);
}

int daemon_end(struct daemon *d)
{
	if (d->session)
		session_halt(d->session);
	sentry_leaving();
	notifier_post(NOTICE_STOPPING);

	/* Off comes first, since over Modbus the halt alone has not written it. */
	const bool replacing = d->change.phase == CHANGE_REPLACING;
	int result = d->session ? session_finish(d->session, true) : 0;
	const bool alone = change_cancel(d);

	if (replacing && d->session)
		result = session_finish(d->session, true);
	if (alone)
		session_destroy(d->session);
	(void)task_await(&d->keeper, KEEPER_TIME);
	return result;
}
