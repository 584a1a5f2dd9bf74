#include "daemon/change.h"

#include "config/gains.h"
#include "daemon/daemon.h"
#include "daemon/panic.h"
#include "daemon/set_point.h"
#include "message/set_request.h"
#include "util/log.h"

#define STOP_MARGIN (500 * MILLISECOND)
#define CANCEL_TIME (200 * MILLISECOND)

static void keep_copy(const struct change *c)
{
	struct error err;

	if (instance_keep(&c->daemon->instance, c->exp, &err))
		log_warning(
		        "after a crash, off would go to the link of the previous experiment: %s",
		        err.text);
}

/* Once this succeeds, only a lack of memory can keep the experiment from running. */
static int prepare_file(struct change *c)
{
	const struct link_options options = { .heir_of = c->session->link, .must_reach = true };

	c->exp = experiment_parse(c->request.path, c->request.bytes, c->request.size, &c->err);
	if (!c->exp || privileges_check(&c->daemon->privileges, c->exp, &c->err) ||
	    law_load(c->exp, c->request.law ? fileno(c->request.law) : -1,
	             &(struct law_options){ 0 }, &c->law, &c->err))
		return -1;
	c->warnings = experiment_warnings(c->exp);
	c->hot = c->hot && experiment_same_plant(c->session->exp, c->exp);
	if (c->hot)
		keep_copy(c);
	else
		c->link = link_open(c->exp, &options, &c->err);
	return c->hot || c->link ? 0 : -1;
}

/* A task. Of the session it reads only what no command but a change can alter. */
static void prepare(void *argument)
{
	struct change *c = argument;

	if (!c->request.values) {
		c->failed = prepare_file(c);
		return;
	}
	c->failed = command_from_values(&c->set, c->request.values, c->session->exp, NULL, &c->err);
	c->exp = (struct experiment *)c->set.exp;
	c->warnings = c->exp && command_has_gains(c->request.values)
	                      ? experiment_loop_warnings(c->exp)
	                      : json_array();
}

static void hand_over_law(struct change *c)
{
	law_supply_offer(&c->session->law, c->law);
	c->law = NULL;
}

/* A task, which has the session to itself. */
static void replace(void *argument)
{
	struct change *c = argument;

	(void)session_finish(c->session, !link_same_target(c->session->link, c->link));
	c->trip = c->session->trip;
	session_destroy(c->session);
	keep_copy(c);
	c->session = session_create(c->exp, c->link, &c->daemon->privileges, &c->err);
	c->failed = !c->session;
	if (c->session)
		hand_over_law(c);
	c->exp = NULL;
	c->link = NULL;
}

static void clear(struct change *c)
{
	json_decref(c->request.values);
	free(c->request.path);
	free(c->request.bytes);
	json_decref(c->warnings);
	if (c->request.law)
		fclose(c->request.law);
	law_process_destroy(c->law);
	link_close(c->link);
	experiment_destroy(c->exp);
	*c = (struct change){ CHANGE_NONE };
}

int change_begin(struct daemon *d, const struct change_request *request, struct error *err)
{
	struct change *c = &d->change;

	/* A recording that has ended is played again. */
	*c = (struct change){ CHANGE_PREPARING, *request, .hot = !d->session->ended, .daemon = d,
		              .session = d->session };
	if (!task_start(&c->task, "prepare", prepare, c, d->wakeup, err))
		return 0;
	clear(c);
	return -1;
}

static bool report(const struct change *c, const struct error *err, struct outcome *outcome)
{
	*outcome = (struct outcome){ c->request.origin, c->request.ticket,
		                     c->request.values ? "set" : "load", err };
	if (err)
		outcome->err = *err;
	else
		outcome->warnings = json_deep_copy(c->warnings);
	return true;
}

static bool conclude(struct change *c, struct outcome *outcome)
{
	const bool news = !c->abandoned && report(c, c->failed ? &c->err : NULL, outcome);

	clear(c);
	return news;
}

static void take_effect(struct change *c)
{
	const struct command swap = { COMMAND_SWAP, .exp = c->exp };
	json_t *details = c->request.values ? json_pack("{sO so*}", "values", c->request.values,
	                                                "gains", c->exp ? gains_dump(c->exp) : NULL)
	                                    : json_pack("{ss ss}", "experiment", c->exp->name,
	                                                "hash", c->exp->hash);

	c->failed = session_command(c->session, c->request.values ? &c->set : &swap,
	                            &c->request.origin, details, &c->err);
	if (c->failed)
		return;
	c->exp = NULL;
	if (c->request.values) {
		experiment_log_warnings(set_point_review(c->session, &c->set.point, c->warnings));
		return;
	}
	hand_over_law(c);
	daemon_adopt(c->daemon, c->warnings, &c->request);
}

/* A sender that is slow or gone cannot hold the swap up for longer than the ramp should take. */
static void begin_ramp(struct change *c)
{
	struct session *s = c->session;
	struct error unused;

	if (s->state == STATE_RUNNING)
		log_info("the link, the converter or the law changes: stopping first");
	(void)session_command(s, &(struct command){ .kind = COMMAND_STOP }, &c->request.origin,
	                      NULL, &unused);
	c->ramp_end = clock_now() + clock_from_seconds(s->exp->control.stop_time) + STOP_MARGIN;
	c->phase = CHANGE_RAMPING;
}

static bool advance_preparing(struct change *c, struct outcome *outcome)
{
	struct error err;

	if (!task_reap(&c->task)) {
		if (c->abandoned || clock_now() - c->task.began < CHANGE_PATIENCE)
			return false;
		c->abandoned = true;
		error_set(&err, EXIT_FAILURE,
		          "its link or a file still hangs after %g s, so it is given up",
		          clock_to_seconds(CHANGE_PATIENCE));
		return report(c, &err, outcome);
	}
	if (c->failed || c->abandoned)
		return conclude(c, outcome);
	if (c->link) {
		begin_ramp(c);
		return false;
	}
	take_effect(c);
	return conclude(c, outcome);
}

static bool advance_ramping(struct change *c, struct outcome *outcome)
{
	struct daemon *d = c->daemon;

	if (c->session->state == STATE_RUNNING && clock_now() < c->ramp_end)
		return false;
	session_halt(c->session);
	daemon_describe(d);
	if (task_start(&c->task, "replace", replace, c, d->wakeup, &c->err)) {
		c->failed = true;
		return conclude(c, outcome);
	}
	d->session = NULL;
	c->phase = CHANGE_REPLACING;
	return false;
}

static bool advance_replacing(struct change *c, struct outcome *outcome)
{
	struct daemon *d = c->daemon;

	if (!task_reap(&c->task)) {
		if (clock_now() - c->task.began > CHANGE_PATIENCE + d->link_patience)
			panic("the swap hangs: the recorder's disk or a link does not answer");
		return false;
	}
	d->session = c->session;
	if (d->session)
		daemon_run(d, &c->trip, c->warnings, &c->request);
	return conclude(c, outcome);
}

bool change_advance(struct daemon *d, struct outcome *outcome)
{
	struct change *c = &d->change;

	if (c->phase == CHANGE_PREPARING && advance_preparing(c, outcome))
		return true;
	if (c->phase == CHANGE_RAMPING)
		return advance_ramping(c, outcome);
	return c->phase == CHANGE_REPLACING && advance_replacing(c, outcome);
}

bool change_cancel(struct daemon *d)
{
	struct change *c = &d->change;

	while (!task_await(&c->task, CANCEL_TIME))
		if (c->phase != CHANGE_REPLACING)
			return false;
	if (c->phase == CHANGE_REPLACING)
		d->session = c->session;
	clear(c);
	return true;
}
