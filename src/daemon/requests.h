/* What clients can ask of the daemon. docs/protocol.md describes each request. */
#ifndef DAEMON_REQUESTS_H
#define DAEMON_REQUESTS_H

#include "daemon/daemon.h"
#include "daemon/server.h"

/* A server_handler, whose context is the struct daemon. */
int requests_handle(void *context, const json_t *request, long uid, struct reply *reply,
                    struct error *err);

json_t *daemon_status(struct daemon *d);

#endif
