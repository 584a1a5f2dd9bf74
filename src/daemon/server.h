/* The control socket: lines of JSON in and out, for many clients, none of which can hold up
 * another. */
#ifndef DAEMON_SERVER_H
#define DAEMON_SERVER_H

#include <jansson.h>
#include <stdbool.h>
#include <stdint.h>

#include "util/error.h"

struct reply {
	json_t *body;
	void *payload; /* sent after the line, then freed; may be NULL */
	size_t size;
};

/* Fills the reply and returns 0, or fills the error and returns -1. */
typedef int server_handler(void *context, const json_t *request, long uid, struct reply *reply,
                           struct error *err);

struct server;

/* The caller holds the lock on the path. The socket is for its owner and group alone. */
struct server *server_create(const char *path, server_handler *handler, void *context,
                             struct error *err);
void server_destroy(struct server *server);

/* Waits up to `ms`, then serves at most one request of each client. Returns whether `other` is
 * readable. */
bool server_poll(struct server *server, int other, int ms);

#endif
