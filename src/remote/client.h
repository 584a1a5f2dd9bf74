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

/* The two halves of client_ask(). A request that cannot be sent gets no reply. */
void client_send(FILE *connection, const json_t *request);
void client_send_with(FILE *connection, const json_t *request, int file); /* open, or -1 */
json_t *client_receive(FILE *connection, void **payload, struct error *err);

#define CLIENT_MOST_DAEMONS 256

struct daemon_list {
	int count;
	char path[CLIENT_MOST_DAEMONS][sizeof(((struct sockaddr_un *)NULL)->sun_path)];
};

/*
 * The daemons in the usual places whose names match the instance, which may be a pattern or NULL,
 * and that of any socket that is given. Fails if there is none, or more than the list holds.
 */
int client_find_all(const struct client *client, struct daemon_list *found, struct error *err);

/* The daemon's process, as this PID namespace knows it, which `status` may not; 0 if it does not,
 * or -1. */
pid_t client_pid(const struct client *client, struct error *err);

/* A request with nothing but its name. */
json_t *client_command(const struct client *client, const char *command, struct error *err);

#endif
