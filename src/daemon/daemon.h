/* What the main thread owns: one session at a time, and the rule for when it starts by itself. */
#ifndef DAEMON_DAEMON_H
#define DAEMON_DAEMON_H

#include "daemon/instance.h"
#include "daemon/reload.h"
#include "daemon/supervisor.h"

struct daemon {
	struct instance instance;
	struct privileges privileges;
	struct supervisor supervisor;
	struct session *session; /* NULL while it is replaced, and for good if that fails */
	struct change change;
	struct reload reload;
	int wakeup;           /* an eventfd */
	uint64_t swaps, sets; /* the latter counts every change of a set-point, a gain or a tone */

	bool held_back;     /* autostart was ignored, and nobody has started it since */
	bool hands_off;     /* an operator has left it off, so a SIGHUP does not start it */
	int64_t stopped_at; /* when an operator last said stop; it outranks what was asked before */
	bool stopped;       /* and nobody has said start since, so the link may not either */
	uint64_t scanner;   /* the client whose tone may sound, or 0 */

	/* The `record` whose reply waits for the recorder; a ticket of 0 for none. */
	struct {
		uint64_t ticket;
		int64_t since;
	} recording;

	/* For as long as there is no session. */
	json_t *description;
	int64_t link_patience;

	/* Keeps the link's header for `rotord --off`. */
	struct task keeper;
	uint8_t header[FRAME_MAX_HEADER];
	bool header_kept;
};

/* The first session. Loads the experiment's law, and takes it over even if it fails. */
int daemon_begin(struct daemon *d, struct experiment *exp, struct error *err);

/* Sets a new session going, with the trip of the one before. `request` is NULL for the first. */
void daemon_run(struct daemon *d, const struct trip *trip, const json_t *warnings,
                const struct change_request *request);

/* After the session has got a new experiment: announces it, and starts if that is allowed. */
void daemon_adopt(struct daemon *d, const json_t *warnings, const struct change_request *request);

/* The state, the experiment's name and the set-point, as the session has them or last had them.
 * Borrowed. */
json_t *daemon_describe(struct daemon *d);

/* Call often. */
void daemon_tick(struct daemon *d);

/* Turns the converter off and ends the session. Returns -1 if off could not be delivered. */
int daemon_end(struct daemon *d);

#endif
