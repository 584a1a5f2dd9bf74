#include "daemon/daemon.h"

#include "util/log.h"

#define STOP_MARGIN (500 * MILLISECOND)

static void announce(const struct experiment *exp)
{
	log_info("experiment '%s' from %s, sha256 %s", exp->name, exp->path, exp->hash);
	experiment_warn(exp);
}

static void autostart(struct daemon *d)
{
	static const struct origin file = { -1, "autostart" };
	struct session *s = d->session;
	struct error refusal;

	if (!s->exp->monitor && s->exp->control.autostart && s->state == STATE_IDLE &&
	    !d->held_back)
		(void)session_command(s, &(struct command){ .kind = COMMAND_START }, &file, NULL,
		                      &refusal);
}

/* `trip` is the one to carry over from the last session, if any. */
static int begin_session(struct daemon *d, struct experiment *exp, struct link *link,
                         const struct trip *trip, struct error *err)
{
	static const struct origin swap = { -1, "swap" };

	d->supervisor = (struct supervisor){ 0 };
	d->session = session_create(exp, link, &d->privileges, err);
	if (!d->session)
		return -1;
	announce(exp);
	if (trip && trip->cause)
		(void)session_command(d->session, &(struct command){ COMMAND_TRIP, .trip = *trip },
		                      &swap, NULL, err);
	autostart(d);
	loop_run(d->session->loop);
	return 0;
}

/* Once this returns a link, only a lack of memory can keep the experiment from running. */
static struct link *prepare(struct daemon *d, const struct experiment *exp, struct error *err)
{
	const struct link_options options = { .heir_of = d->session ? d->session->link : NULL,
		                              .must_reach = d->session != NULL };

	return privileges_check(&d->privileges, exp, err) ? NULL : link_open(exp, &options, err);
}

int daemon_begin(struct daemon *d, struct experiment *exp, struct error *err)
{
	struct link *link = prepare(d, exp, err);

	if (!link || instance_keep(&d->instance, exp, err)) {
		link_close(link);
		experiment_destroy(exp);
		return -1;
	}
	d->held_back = d->instance.inherited && exp->control.autostart;
	if (d->held_back)
		log_warning("the last rotord did not exit cleanly, so autostart is ignored; "
		            "`rotorctl start` starts the converter");
	return begin_session(d, exp, link, NULL, err);
}

/* A sender that is slow or gone cannot hold the swap up: the session's end halts the converter. */
static void ramp_down(struct daemon *d, const struct origin *origin)
{
	struct session *s = d->session;
	const int64_t deadline =
	        clock_now() + clock_from_seconds(s->exp->control.stop_time) + STOP_MARGIN;
	struct error unused;

	(void)session_command(s, &(struct command){ .kind = COMMAND_STOP }, origin, NULL, &unused);
	while (s->state == STATE_RUNNING && clock_now() < deadline) {
		clock_sleep(MILLISECOND);
		supervisor_tick(&d->supervisor, s);
	}
}

static void keep_copy(struct daemon *d, const struct experiment *exp)
{
	struct error err;

	if (instance_keep(&d->instance, exp, &err))
		log_warning(
		        "after a crash, off would go to the link of the previous experiment: %s",
		        err.text);
}

static int swap_cold(struct daemon *d, struct experiment *exp, const struct origin *origin,
                     struct error *err)
{
	struct link *link = prepare(d, exp, err);
	struct trip trip;

	if (!link) {
		experiment_destroy(exp);
		return -1;
	}
	if (d->session->state == STATE_RUNNING)
		log_info("the link or the converter changes: stopping first");
	ramp_down(d, origin);
	(void)session_destroy(d->session, &trip);
	keep_copy(d, exp);
	d->held_back = false;
	return begin_session(d, exp, link, &trip, err);
}

static int swap_hot(struct daemon *d, struct experiment *exp, const struct origin *origin,
                    struct error *err)
{
	if (privileges_check(&d->privileges, exp, err) ||
	    session_command(d->session, &(struct command){ COMMAND_SWAP, .exp = exp }, origin,
	                    json_pack("{ss ss}", "experiment", exp->name, "hash", exp->hash),
	                    err)) {
		experiment_destroy(exp);
		return -1;
	}
	announce(exp);
	keep_copy(d, exp);
	d->held_back = false;
	autostart(d);
	return 0;
}

int daemon_swap(struct daemon *d, struct experiment *exp, const struct origin *origin,
                struct error *err)
{
	/* A recording that has ended is played again. */
	const bool hot = experiment_same_plant(d->session->exp, exp) && !d->session->ended;
	const int result = (hot ? swap_hot : swap_cold)(d, exp, origin, err);

	d->swaps += !result;
	return result;
}
