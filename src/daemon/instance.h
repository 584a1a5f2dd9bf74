/*
 * A daemon's files beside its socket: a lock, so that no second daemon takes the socket, and a
 * copy of the experiment in force. A clean exit removes the copy. One that is left tells
 * `rotord --off` where to send off, and tells the next daemon not to start by itself.
 */
#ifndef DAEMON_INSTANCE_H
#define DAEMON_INSTANCE_H

#include <limits.h>

#include "config/experiment.h"

struct instance {
	char socket[PATH_MAX], lock_path[PATH_MAX], copy_path[PATH_MAX], header_path[PATH_MAX];
	int lock;
	bool inherited; /* a copy was there: the last daemon did not exit cleanly */
};

/* With no socket given, it is systemd's runtime directory, or the user's under the file's name. */
int instance_claim(struct instance *in, const char *socket, const char *config, struct error *err);

int instance_keep(const struct instance *in, const struct experiment *exp, struct error *err);

/* Beside the copy: the header that the link's answers carry. The second says whether there is one.
 */
int instance_keep_header(const struct instance *in, const uint8_t bytes[FRAME_MAX_HEADER],
                         struct error *err);
bool instance_header(const struct instance *in, uint8_t bytes[FRAME_MAX_HEADER]);

void instance_release(struct instance *in, bool clean);

#endif
