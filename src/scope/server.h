/* The scope's HTTP server. It asks the daemon only when a browser asks it, and changes nothing. */
#ifndef SCOPE_SERVER_H
#define SCOPE_SERVER_H

#include "remote/client.h"
#include "util/address.h"

struct scope {
	const struct client *client;
	const char *listen, *allowed_host;

	/* The rest is private. */
	struct MHD_Daemon *server;
};

int scope_start(struct scope *scope, struct error *err);
void scope_stop(struct scope *scope);

#endif
