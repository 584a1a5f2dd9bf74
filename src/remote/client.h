/* The client's end of the control socket. */
#ifndef REMOTE_CLIENT_H
#define REMOTE_CLIENT_H

#include <jansson.h>
#include <stdio.h>

#include "remote/protocol.h"

/* Which daemon: by path, by instance name, or with both NULL, the only one that runs. */
struct client {
	const char *socket, *instance;
};

/*
 * Sends a request, which it takes over, on a connection of its own. Returns the reply, or NULL if
 * there is none or it is a refusal. With `payload`, the bytes after the reply go there, to free().
 */
json_t *client_request(const struct client *client, json_t *request, void **payload,
                       struct error *err);

/* For several requests in order: a connection to fclose(), and client_request() on it. */
FILE *client_connect(const struct client *client, struct error *err);
json_t *client_ask(FILE *connection, json_t *request, void **payload, struct error *err);

/* A request with nothing but its name. */
json_t *client_command(const struct client *client, const char *command, struct error *err);

#endif
