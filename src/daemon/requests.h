/* What clients can ask of the daemon. docs/protocol.md describes each request. */
#ifndef DAEMON_REQUESTS_H
#define DAEMON_REQUESTS_H

#include "daemon/daemon.h"
#include "remote/server.h"

struct server_handler requests_handler(struct daemon *d);

/* Tells whoever asked for a change how it has ended. */
void requests_conclude(struct daemon *d, struct server *server, const struct outcome *outcome);

json_t *daemon_status(struct daemon *d);

/* Call often: answers a `record` once the recorder has tried it. */
void requests_advance(struct daemon *d, struct server *server);

/* The name and the unit of each of a law's other outputs; with `values`, those too. */
json_t *law_columns(const struct experiment *exp, const float *values);

#endif
