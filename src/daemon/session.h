/*
 * Everything that runs for one link and converter. A swap that keeps those changes the session's
 * experiment; any other ends the session and begins a new one. For one normal thread at a time.
 */
#ifndef DAEMON_SESSION_H
#define DAEMON_SESSION_H

#include "daemon/law_supply.h"
#include "daemon/privileges.h"
#include "loop/loop.h"
#include "recorder/meter.h"
#include "recorder/recorder.h"

#define TRIP_CAPTURE 8192 /* snapshots */

/* Who asked for something, for the journal. */
struct origin {
	long uid; /* or -1 */
	const char *way;
};

struct session {
	struct experiment *exp;
	struct link *link;
	struct loop *loop;
	struct history *history;
	struct recorder *recorder;
	struct meter *meter;
	struct privileges *privileges;
	struct law_supply law;
	bool stopped;         /* since the last start */
	int64_t obeyed_after; /* the last sample before the last command */
	unsigned ports_taken; /* see struct loop */
	int64_t began;        /* by the wall clock; tells one session's samples from another's */

	/* As the loop's events have told. */
	enum state state;
	struct trip trip;
	char detail[FAULT_TEXT_SIZE]; /* what the link had to say of that trip */
	uint64_t trips;
	bool live, ended, failed;
	bool cut_off;  /* session_halt() found it running */
	void *capture; /* the history up to just after the last trip */
	size_t captured;
};

/* Takes over the experiment and the open link, even if it fails. No sample is taken yet. */
struct session *session_create(struct experiment *exp, struct link *link,
                               struct privileges *privileges, struct error *err);

/* Turns the converter off at once, on the daemon's own account. */
void session_halt(struct session *s);

/*
 * After that: ends the threads, makes sure of off, and writes out the recorder, all of which may be
 * slow. `last` is as for link_finish(). Returns -1 if it was running and off was not delivered.
 */
int session_finish(struct session *s, bool last);

void session_destroy(struct session *s);

/* Logs and records what the real-time threads have to report. */
void session_poll(struct session *s);

/*
 * Carries out a command between two samples, and journals it with `details`, which it takes over
 * and which may be NULL. On success it also takes over the command's experiment.
 */
int session_command(struct session *s, const struct command *command, const struct origin *origin,
                    json_t *details, struct error *err);

/* Whether a start must wait a moment, for a process of the user's law. */
bool session_awaits_law(struct session *s);

/* Journals something that someone did, which is no command to the controller. Takes over `details`.
 */
void session_note(struct session *s, const char *event, const struct origin *origin,
                  json_t *details);

/* What the link had to say of the trip, for trip_text() and trip_json(). */
static inline const char *session_trip_detail(const struct session *s)
{
	return *s->detail ? s->detail : NULL;
}

/* How long a real-time thread may go without a sign of life. */
int64_t session_patience(const struct session *s);

/* How much longer than usual session_finish() may take because of the link. */
int64_t session_link_patience(const struct session *s);

#endif
