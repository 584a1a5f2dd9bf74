/*
 * A sweep's points on a running daemon. One tethered connection carries all of it, so the daemon
 * stops the converter if this process dies, and refuses its start after someone else's stop.
 */
#include <string.h>

#include "measure/merit.h"
#include "remote/feed.h"
#include "remote/upload.h"
#include "sandbox/load.h"
#include "study/recipe.h"
#include "study/settling.h"
#include "study/sweep.h"
#include "util/clock.h"
#include "util/json.h"
#include "util/log.h"
#include "util/signals.h"
#include "util/text.h"

#define INTERVAL (10 * MILLISECOND)
#define STOPPING_TIME (15 * SECOND) /* more than any ramp */

/* One point, while it runs. */
struct watch {
	struct sweep *sweep;
	int point;
	struct feed feed;
	struct merit *merit;
	struct settling settling;
	bool ran, meddled;
	int64_t sets;         /* the daemon's count, before the point was loaded */
	double due, deadline; /* s, in the daemon's time */
};

/* Only the sweep's own `start` may start the converter. */
static struct experiment *load_point(const struct sweep *s, int point, struct error *err)
{
	sweep_changes changes;
	const int count = sweep_changes_at(&s->plan, point, changes);
	struct experiment *exp = experiment_load_changed(s->plan.experiment, changes, err);

	if (!exp || exp->monitor || !exp->control.autostart)
		return exp;
	experiment_destroy(exp);
	changes[count] = "control.autostart=false";
	return experiment_load_changed(s->plan.experiment, changes, err);
}

/* So that a wrong parameter is found before any point runs. Takes over the experiment. */
static struct experiment *with_law(struct experiment *exp, struct error *err)
{
	struct law_process *process = NULL;
	const bool failed = !exp || law_load(exp, -1, &(struct law_options){ 0 }, &process, err);

	law_process_destroy(process);
	if (failed)
		experiment_destroy(exp);
	return failed ? NULL : exp;
}

static void check(void *sweep, int point)
{
	struct sweep *s = sweep;
	struct error err;
	struct experiment *exp = with_law(load_point(s, point, &err), &err);

	if (!exp || exp->monitor || exp->too_slow) {
		sweep_conclude(s, point, VERDICT_REFUSED,
		               !exp ? err.text
		               : exp->monitor
		                       ? "this experiment only monitors"
		                       : "the sample rate is too slow to control the current",
		               NULL);
	} else {
		memcpy(s->point[point].hash, exp->hash, sizeof(exp->hash));
		s->point[point].warnings = experiment_warnings(exp);
		pthread_mutex_lock(&s->mutex);
		recipe_add_experiment(s->recipe, exp, true);
		pthread_mutex_unlock(&s->mutex);
		s->point[point].text = exp->changed;
		exp->changed = NULL;
	}
	experiment_destroy(exp);
}

int sweep_check(struct sweep *s, struct error *err)
{
	char label[SWEEP_LABEL_SIZE];

	sweep_share(s, "checking", check);
	for (int k = 0; k < s->plan.points; k++)
		if (s->point[k].verdict == VERDICT_REFUSED)
			return error_input(
			        err,
			        "%d of %d points are refused, so none is run; the first is %s: %s",
			        sweep_count(s, VERDICT_REFUSED), s->plan.points,
			        sweep_label(&s->plan, k, label),
			        json_string_value(s->point[k].reason));
	sweep_warn(s);
	return signals_stop_requested() ? error_system(err, "interrupted") : 0;
}

static json_t *request_of(const char *command)
{
	return json_pack("{ss ss}", "command", command, "by", "sweep");
}

/* Takes over the reply, which is NULL with an error. */
static int result_of(json_t *reply)
{
	const bool failed = !reply;

	json_decref(reply);
	return failed ? -1 : 0;
}

static int order(FILE *connection, json_t *request, struct error *err)
{
	return result_of(client_ask(connection, request, NULL, err));
}

static int load(FILE *connection, const struct experiment *exp, struct error *err)
{
	return result_of(upload_experiment(connection, exp, "sweep", err));
}

/* Fails if the daemon has tripped, or someone else has interfered. With `stuck` it always does. */
static int look(struct watch *w, bool stuck, struct error *err)
{
	json_t *status = client_ask(w->feed.connection, request_of("status"), NULL, err);
	const char *state = json_string_at(status, "state");
	int result = status ? 0 : -1;

	w->meddled |= status && json_integer_at(status, "sets") != w->sets;
	if (!strcmp(state, "tripped")) {
		sweep_conclude(w->sweep, w->point, VERDICT_TRIPPED,
		               json_string_at(status, "trip.text"), NULL);
		result = error_system(err, "tripped: %s", json_string_at(status, "trip.text"));
	} else if (!strcmp(state, "idle") || json_is_true(json_at(status, "stopping"))) {
		result = error_system(err, "someone else has stopped the converter");
	} else if (status &&
	           strcmp(json_string_at(status, "hash"), w->sweep->point[w->point].hash) != 0) {
		result = error_system(err, "someone else has changed the experiment");
	} else if (stuck && !strcmp(state, "synchronising")) {
		result = error_system(err, "gave up waiting for %s",
		                      json_string_at(status, "waiting_for"));
		sweep_conclude(w->sweep, w->point, VERDICT_NOT_STARTED, err->text, NULL);
	} else if (stuck && status) {
		result = error_system(err, "the converter's samples have stopped");
	}
	json_decref(status);
	return result;
}

static int conclude(struct watch *w, bool settled, struct error *err)
{
	json_t *figures = merit_figures(w->merit), *by_name = merit_by_name(figures);
	char reason[128];

	json_decref(figures);
	if (w->meddled) {
		error_set(err, EXIT_FAILURE,
		          "someone else has changed a set-point, a gain or a tone");
		sweep_conclude(w->sweep, w->point, VERDICT_FAILED, err->text, by_name);
		return -1;
	}
	text_format(reason, sizeof(reason), "the means still moved after %g s", w->sweep->timeout);
	sweep_conclude(w->sweep, w->point, settled ? VERDICT_PASSED : VERDICT_UNSETTLED,
	               settled ? NULL : reason, by_name);
	return 0;
}

/* Returns whether the point is over, and then whether it has settled. */
static bool take(struct watch *w, const struct snapshot *s, bool *settled)
{
	const struct experiment *exp = w->settling.exp;
	const double block = MEANS_CYCLES / exp->grid.frequency;
	struct means means;

	if (!w->ran) {
		w->due = s->time +
		         fmax(experiment_schedule_end(exp) + exp->control.blend_time,
		              w->sweep->duration) +
		         block;
		w->deadline = w->due + w->sweep->timeout;
	}
	w->ran = true;
	merit_add(w->merit, s);
	if (s->time < w->due)
		return false;
	w->due = s->time + block;
	*settled = merit_means(w->merit, &means) && settling_add(&w->settling, &means);
	return *settled || (s->time > w->deadline && w->settling.count >= SETTLING_BLOCKS) ||
	       s->time > w->deadline + SETTLING_BLOCKS * block;
}

/* A trip says more than the refusal that it causes. */
static int start(struct watch *w, struct error *err)
{
	if (signals_stop_requested())
		return error_system(err, "interrupted");
	if (!order(w->feed.connection, request_of("start"), err))
		return 0;
	(void)look(w, false, err);
	return -1;
}

static int follow(struct watch *w, struct error *err)
{
	int64_t ran = clock_now();
	struct snapshot s = { 0 };
	bool settled = false;

	while (!signals_stop_requested()) {
		const int got = feed_next(&w->feed, &s, err);

		if (got < 0)
			return -1;
		if (got && s.state == STATE_RUNNING && !s.stopping && !s.testing) {
			ran = clock_now();
			if (!take(w, &s, &settled))
				continue;
			return look(w, false, err) ? -1 : conclude(w, settled, err);
		}
		if (w->feed.taken < w->feed.count)
			continue;
		if (look(w, clock_now() - ran > clock_from_seconds(w->sweep->timeout), err))
			return -1;
		(void)signals_sleep(INTERVAL);
	}
	return error_system(err, "interrupted");
}

static int count_sets(struct watch *w, struct error *err)
{
	json_t *status = client_ask(w->feed.connection, request_of("status"), NULL, err);

	w->sets = json_integer_at(status, "sets");
	return result_of(status);
}

static int run_point(struct sweep *s, int point, FILE *connection, struct error *err)
{
	const char *text = s->point[point].text;
	struct experiment *exp = experiment_parse(s->plan.experiment, text, strlen(text), err);
	struct watch w = { s, point, { connection }, .settling.exp = exp };
	struct columns columns;

	if (!exp)
		return -1;
	columns_init(&columns, exp->grid.phases, columns_of(exp));
	w.merit = merit_create(&columns, exp->sample_rate, exp->grid.frequency);

	const bool failed = !w.merit ? error_system(err, "out of memory")
	                             : count_sets(&w, err) || load(connection, exp, err) ||
	                                       start(&w, err) || follow(&w, err);

	feed_close(&w.feed);
	merit_destroy(w.merit);
	experiment_destroy(exp);
	return failed ? -1 : 0;
}

/* The table is written after each point, so that a sweep that is killed keeps what it has. */
static int run_points(struct sweep *s, FILE *connection, struct error *err)
{
	char label[SWEEP_LABEL_SIZE];

	for (int k = 0; k < s->plan.points; k++) {
		log_info("point %d of %d: %s", k + 1, s->plan.points,
		         sweep_label(&s->plan, k, label));
		if (run_point(s, k, connection, err) || sweep_write(s, err))
			return -1;
	}
	return 0;
}

static int stop(FILE *connection, struct error *err)
{
	const int64_t deadline = clock_now() + STOPPING_TIME;
	bool running = true;

	if (order(connection, request_of("stop"), err))
		return -1;
	while (running && clock_now() < deadline) {
		json_t *status = client_ask(connection, request_of("status"), NULL, err);

		if (!status)
			return -1;
		running = !strcmp(json_string_at(status, "state"), "running");
		json_decref(status);
		clock_sleep(running ? INTERVAL : 0);
	}
	return running ? order(connection,
	                       json_pack("{ss ss sb}", "command", "stop", "by", "sweep", "now",
	                                 true),
	                       err)
	               : 0;
}

/* Or the next `start` would run the last point. An experiment of someone else's is left alone. */
static int restore(const struct sweep *s, FILE *connection, struct error *err)
{
	json_t *status = client_ask(connection, request_of("status"), NULL, err);
	struct sweep plain = *s;
	bool own = false;

	for (int k = 0; k < s->plan.points; k++)
		own |= status && !strcmp(json_string_at(status, "hash"), s->point[k].hash);
	json_decref(status);
	if (!own)
		return 0;
	plain.plan.fixed = (const char *const[]){ NULL };

	struct experiment *exp = load_point(&plain, -1, err);
	const int result = exp ? load(connection, exp, err) : -1;

	experiment_destroy(exp);
	return result;
}

/* On a new connection, since a signal may have cut a reply short on the old one. */
static int finish(const struct sweep *s, const struct client *client, struct error *err)
{
	FILE *connection = client_connect(client, err);
	const int result = connection ? stop(connection, err) : -1;
	struct error later;

	if (!result && restore(s, connection, &later))
		log_warning("the last point is still loaded: %s", later.text);
	if (connection)
		fclose(connection);
	return result ? error_place(err, "cannot tell that the converter is off") : 0;
}

static int attach(FILE *connection, struct error *err)
{
	json_t *status = client_ask(connection, request_of("status"), NULL, err);
	const int result =
	        !status ? -1
	        : json_is_object(json_at(status, "trip"))
	                ? error_system(err,
	                               "the converter is tripped, and a sweep never resets it: %s",
	                               json_string_at(status, "trip.text"))
	                : order(connection, request_of("tether"), err);

	json_decref(status);
	return result;
}

int sweep_operate(struct sweep *s, const struct client *client, struct error *err)
{
	FILE *connection = client_connect(client, err);
	const bool attached = connection && !attach(connection, err);
	const bool failed = !attached || run_points(s, connection, err);
	struct error later;

	if (connection)
		fclose(connection);
	if (failed && signals_stop_requested())
		error_set(err, EXIT_FAILURE, "interrupted");
	if (!attached || !finish(s, client, failed ? &later : err))
		return failed ? -1 : 0;
	if (failed)
		log_error("%s", later.text);
	return -1;
}
