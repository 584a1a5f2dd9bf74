#include "recorder/recorder.h"

#include <stdlib.h>
#include <string.h>

#include "recorder/tap.h"
#include "recorder/threshold.h"
#include "rt/thread.h"
#include "util/clock.h"
#include "util/json.h"

#define INTERVAL (10 * MILLISECOND)
#define LOSING_TIME (2 * SECOND) /* for which a lost row is news */
#define MOST_JOBS 1024
#define FURTHEST_BACK                                                                              \
	((int64_t)HISTORY_LENGTH * 7 / 8) /* older samples would be gone before their turn */

enum job_kind { JOB_NOTE, JOB_SWAP, JOB_ON, JOB_OFF, JOB_TRIGGER, JOB_REPORT };

struct job {
	enum job_kind kind;
	json_t *note;
	struct experiment *exp;
	const char *reason;
	int64_t sample, lead;
	const struct tap *tap; /* to report on */
	uint64_t ticket;
	uint64_t index; /* where the history ended when the job was queued */
};

struct recorder {
	struct history *history;
	counter_t *digested;
	struct thread thread;
	atomic_bool quit;

	pthread_mutex_t mutex; /* guards what follows, and is never held over the disk */
	struct job jobs[MOST_JOBS];
	uint64_t queued, taken, notes_lost;
	json_t *status, *report;
	uint64_t reported; /* the ticket of that */

	/* The thread's. */
	struct shelf shelf;
	struct tap stream, capture;
	struct threshold threshold;
	uint64_t scanned;
	struct job asked; /* the report that is due after the next round, if it has a tap */
};

static void queue(struct recorder *r, struct job job)
{
	job.index = history_end(r->history);
	pthread_mutex_lock(&r->mutex);

	const bool room = r->queued - r->taken < MOST_JOBS;

	if (room)
		r->jobs[r->queued++ % MOST_JOBS] = job;
	r->notes_lost += !room;
	pthread_mutex_unlock(&r->mutex);
	if (!room) {
		json_decref(job.note);
		experiment_destroy(job.exp);
	}
}

static bool take_job(struct recorder *r, struct job *job)
{
	pthread_mutex_lock(&r->mutex);

	const bool any = r->taken < r->queued;

	if (any)
		*job = r->jobs[r->taken++ % MOST_JOBS];
	pthread_mutex_unlock(&r->mutex);
	return any;
}

/* A trigger within a capture extends it. */
static void trigger(struct recorder *r, const char *reason, int64_t sample, int64_t lead)
{
	const struct experiment *exp = r->shelf.run.exp;
	const int64_t back = MIN(lead + experiment_samples(exp, exp->record.before), FURTHEST_BACK);

	shelf_note(&r->shelf, json_pack("{ss ss sI}", "event", "trigger", "reason", reason,
	                                "sample", (json_int_t)sample));
	if (!r->capture.active) {
		tap_open(&r->capture, reason, history_find(r->history, sample - back));
		r->capture.trigger = sample;
	}
	r->capture.last_sample = sample + experiment_samples(exp, exp->record.after);
}

static void end_stream(struct recorder *r, uint64_t index)
{
	tap_drain(&r->stream, &r->shelf, index);
	tap_close(&r->stream, &r->shelf);
}

static void swap(struct recorder *r, struct job *job)
{
	const struct record_config *was = r->shelf.run.exp ? &r->shelf.run.exp->record : NULL;
	const struct record_config *now = &job->exp->record;
	const bool moved =
	        was && (was->format != now->format || strcmp(was->directory, now->directory) != 0);
	struct error err;

	if (moved || (was && was->continuous && !now->continuous))
		end_stream(r, job->index);
	if (now->continuous && !r->stream.active)
		tap_open(&r->stream, "continuous", job->index);
	/* The folder must exist before the next swap, or it would not keep this experiment. */
	tap_drain(&r->stream, &r->shelf, was && !moved ? job->index : 0);
	if (run_set_experiment(&r->shelf.run, job->exp, job->note, &err))
		shelf_complain(&r->shelf, &err);
}

static void carry_out(struct recorder *r, struct job *job)
{
	switch (job->kind) {
	case JOB_NOTE:
		shelf_note(&r->shelf, job->note);
		break;
	case JOB_SWAP:
		swap(r, job);
		break;
	case JOB_ON:
		if (!r->stream.active)
			tap_open(&r->stream, "manual", job->index);
		break;
	case JOB_OFF:
		if (r->stream.active)
			end_stream(r, job->index);
		else
			r->stream = (struct tap){ 0 };
		break;
	case JOB_TRIGGER:
		trigger(r, job->reason, job->sample, job->lead);
		break;
	case JOB_REPORT:
		r->asked = *job;
		break;
	}
}

static void scan(struct recorder *r, uint64_t end)
{
	const struct experiment *exp = r->shelf.run.exp;
	struct snapshot snapshot;

	while (threshold_is_set(exp) && r->scanned < end &&
	       history_read(r->history, &r->scanned, 1, &snapshot)) {
		const char *reason = threshold_check(&r->threshold, exp, &snapshot);

		if (!reason)
			continue;
		tap_drain(&r->capture, &r->shelf, r->scanned);
		trigger(r, reason, (int64_t)snapshot.sample, 0);
	}
	r->scanned = MAX(r->scanned, end);
}

static void publish_status(struct recorder *r)
{
	const struct shelf *shelf = &r->shelf;
	const struct tap *tap = r->stream.active ? &r->stream : &r->capture;
	json_t *status = json_pack(
	        "{sb so sI sI si so so sb}", "recording", r->stream.active || r->capture.active,
	        "run", *shelf->run.path ? json_text(shelf->run.path) : json_null(), "rows",
	        (json_int_t)shelf->rows, "lost", (json_int_t)shelf->lost, "files",
	        shelf->run.recordings, "error",
	        *shelf->error ? json_text(shelf->error) : json_null(), "file",
	        tap->active && *tap->total.file ? json_text(tap->total.file) : json_null(),
	        "losing", shelf->lost && clock_now() - shelf->lost_at < LOSING_TIME);

	pthread_mutex_lock(&r->mutex);
	json_decref(r->status);
	r->status = status;
	r->notes_lost += r->shelf.run.notes_lost;
	r->shelf.run.notes_lost = 0;
	pthread_mutex_unlock(&r->mutex);
}

static void publish_report(struct recorder *r, const struct job *job)
{
	json_t *report = tap_report(job->tap, &r->shelf);

	pthread_mutex_lock(&r->mutex);
	json_decref(r->report);
	r->report = report;
	r->reported = job->ticket;
	pthread_mutex_unlock(&r->mutex);
}

/* A report waits one round, in which the first samples after its command are tried on the disk. */
static void work(void *argument)
{
	struct recorder *r = argument;

	for (bool last = false; !last; clock_sleep(last ? 0 : INTERVAL)) {
		const struct job due = r->asked;
		struct job job;
		struct error told; /* when it first failed */

		r->asked.tap = NULL;
		last = r->quit;

		const uint64_t end = history_end(r->history);

		while (take_job(r, &job))
			carry_out(r, &job);
		(void)run_catch_up(&r->shelf.run, &told);
		scan(r, end);
		tap_drain(&r->stream, &r->shelf, end);
		tap_drain(&r->capture, &r->shelf, end);
		counter_set(r->digested, end);
		publish_status(r);
		if (due.tap)
			publish_report(r, &due);
	}
	tap_close(&r->stream, &r->shelf);
	tap_close(&r->capture, &r->shelf);
}

struct recorder *recorder_create(const struct experiment *exp, struct history *history,
                                 counter_t *digested, struct error *err)
{
	struct recorder *r = calloc(1, sizeof(*r));
	struct job first = { JOB_SWAP, .exp = experiment_copy(exp, err) };

	if (!r || !first.exp) {
		error_set(err, EXIT_FAILURE, "out of memory");
		experiment_destroy(first.exp);
		free(r);
		return NULL;
	}
	pthread_mutex_init(&r->mutex, NULL);
	r->shelf.history = r->history = history;
	r->digested = digested;
	swap(r, &first);
	publish_status(r);
	if (!thread_start(&r->thread, "recorder", work, r, err))
		return r;
	recorder_destroy(r);
	return NULL;
}

void recorder_destroy(struct recorder *r)
{
	if (!r)
		return;
	r->quit = true;
	thread_join(&r->thread);
	run_free(&r->shelf.run);
	json_decref(r->status);
	json_decref(r->report);
	pthread_mutex_destroy(&r->mutex);
	free(r);
}

void recorder_note(struct recorder *r, json_t *note)
{
	queue(r, (struct job){ JOB_NOTE, .note = note });
}

void recorder_swap(struct recorder *r, const struct experiment *exp, json_t *note)
{
	struct error err;
	struct experiment *copy = experiment_copy(exp, &err);

	queue(r, (struct job){ copy ? JOB_SWAP : JOB_NOTE, .note = note, .exp = copy });
}

void recorder_switch(struct recorder *r, bool on)
{
	queue(r, (struct job){ .kind = on ? JOB_ON : JOB_OFF });
}

void recorder_trigger(struct recorder *r, const char *reason, int64_t sample, int64_t lead)
{
	queue(r, (struct job){ JOB_TRIGGER, .reason = reason, .sample = sample, .lead = lead });
}

void recorder_ask_report(struct recorder *r, bool capture, uint64_t ticket)
{
	queue(r, (struct job){ JOB_REPORT, .tap = capture ? &r->capture : &r->stream,
	                       .ticket = ticket });
}

json_t *recorder_take_report(struct recorder *r, uint64_t ticket)
{
	json_t *report = NULL;

	pthread_mutex_lock(&r->mutex);
	if (r->reported == ticket) {
		report = r->report;
		r->report = NULL;
	}
	pthread_mutex_unlock(&r->mutex);
	return report;
}

json_t *recorder_status(struct recorder *r)
{
	pthread_mutex_lock(&r->mutex);

	json_t *status = json_deep_copy(r->status);

	json_object_set_new(status, "notes_lost", json_integer((json_int_t)r->notes_lost));
	pthread_mutex_unlock(&r->mutex);
	return status;
}
