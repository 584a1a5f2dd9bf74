/* The control socket: lines of JSON in and out, for many clients, none of which can hold up
 * another. */
#ifndef REMOTE_SERVER_H
#define REMOTE_SERVER_H

#include <jansson.h>
#include <stdbool.h>
#include <stdint.h>

#include "util/error.h"

struct reply {
	json_t *body;
	void *payload; /* sent after the line, then freed; may be NULL */
	size_t size;
	bool tether; /* from now on, the handler is told when this client goes */
	bool watch;  /* likewise, but the client does not count as tethered */
};

struct server_request {
	const json_t *body;
	long uid;
	uint64_t ticket; /* never 0 */
	int64_t arrived;
	uint64_t client;  /* the same for all of one connection, and never 0 */
	int64_t tethered; /* since when its client is, or 0 */
	bool has_file;    /* its client has passed an open file with it, */
	int file;         /* which stays the server's */
};

/* Either way, that client's later requests wait their turn, and other clients are served. */
enum {
	SERVER_AGAIN = 1, /* nothing was done: offer the request again at the next poll */
	SERVER_PROMISED,  /* server_answer() will give the reply */
};

struct server_handler {
	/* Returns 0 with the reply filled in, -1 with the error, or one of the above. */
	int (*handle)(void *context, const struct server_request *request, struct reply *reply,
	              struct error *err);
	/* Shown once each request that must wait its turn, in case it cannot. */
	void (*preview)(void *context, const struct server_request *request);
	/* A tethered or watched client has hung up or fallen silent. This comes again after its
	 * last request.
	 */
	void (*parted)(void *context, const struct server_request *last);
	void *context;
};

struct server;

/* The caller holds the lock on the path. The socket is for its owner and group alone. */
struct server *server_create(const char *path, const struct server_handler *handler,
                             struct error *err);
void server_destroy(struct server *server);

/* With an error, that is the reply. Takes over the reply, even if its client has gone. */
void server_answer(struct server *server, uint64_t ticket, struct reply *reply,
                   const struct error *err);

/* Waits up to `ms`, then serves at most one request of each client. Returns whether `other` is
 * readable. */
bool server_poll(struct server *server, int other, int ms);

#endif
