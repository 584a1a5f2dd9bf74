/* The daemon's main thread: one session at a time, and the swaps between experiments. */
#ifndef DAEMON_DAEMON_H
#define DAEMON_DAEMON_H

#include "daemon/instance.h"
#include "daemon/supervisor.h"

struct daemon {
	struct instance instance;
	struct privileges privileges;
	struct supervisor supervisor;
	struct session *session; /* NULL once a swap has failed past the point of return */
	bool held_back;          /* autostart was ignored, and nobody has started it since */
	uint64_t swaps;
};

/* Both take over the experiment, even if they fail. */
int daemon_begin(struct daemon *d, struct experiment *exp, struct error *err);

/* On failure the old experiment stays in force. */
int daemon_swap(struct daemon *d, struct experiment *exp, const struct origin *origin,
                struct error *err);

#endif
