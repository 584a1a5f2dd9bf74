/*
 * A change of the experiment or of its gains, one at a time. Whatever may be slow runs as a task,
 * and the main thread only moves the change from one phase to the next:
 *
 *   preparing   a task parses, checks, resolves and connects; the session runs on as it was
 *   ramping     for another link, converter or law: the old one ramps down
 *   replacing   a task ends the old session and makes the new; meanwhile there is none
 */
#ifndef DAEMON_CHANGE_H
#define DAEMON_CHANGE_H

#include "daemon/session.h"
#include "daemon/task.h"

/* Past this a task is given up on. rotorctl waits a little longer. */
#define CHANGE_PATIENCE (25 * SECOND)

struct daemon;

enum change_phase { CHANGE_NONE, CHANGE_PREPARING, CHANGE_RAMPING, CHANGE_REPLACING };

/* What is asked for. Its memory goes to the change. */
struct change_request {
	struct origin origin;
	uint64_t ticket; /* of the request that awaits the outcome; 0 for a SIGHUP */
	int64_t arrived;
	json_t *values;     /* of a `set`; or else: */
	char *path, *bytes; /* a file */
	size_t size;
	FILE *law; /* NULL; or the law's file, where the client has opened it */
};

struct outcome {
	struct origin origin;
	uint64_t ticket;
	const char *command; /* "load" or "set" */
	bool failed;
	struct error err;
	json_t *warnings; /* for requests_conclude() to take over; NULL for none */
};

/* All zero at first. */
struct change {
	enum change_phase phase;

	/* The rest is private. */
	struct change_request request;
	struct task task;
	bool abandoned, hot, failed;
	int64_t ramp_end;
	struct daemon *daemon;
	struct session *session; /* the one in force, and after replacing the next */
	struct command set;
	struct experiment *exp;
	struct link *link;
	struct law_process *law;
	json_t *warnings;
	struct trip trip;
	struct error err;
};

/* No other may be under way. */
int change_begin(struct daemon *d, const struct change_request *request, struct error *err);

/* Call often. Returns true once for each change, when it is over or given up on. */
bool change_advance(struct daemon *d, struct outcome *outcome);

/*
 * Before the daemon leaves: waits for a replacement, so that its off goes out. Returns false if a
 * task hangs, and may yet read the session.
 */
bool change_cancel(struct daemon *d);

#endif
