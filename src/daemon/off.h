/* `rotord --off`: sends off in the place of a daemon that was killed. */
#ifndef DAEMON_OFF_H
#define DAEMON_OFF_H

#include "util/error.h"

/* Before any library starts: if the arguments ask for --off, keeps LTTng from waiting for its
 * daemon. */
void off_forestall_tracer(char **argv, char **environment);

/* Either path may be NULL. */
int off_send(const char *config, const char *socket, struct error *err);

#endif
