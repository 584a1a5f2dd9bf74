/* The scope's HTTP server. It asks the daemon only when a browser asks it. */
#ifndef SCOPE_SERVER_H
#define SCOPE_SERVER_H

#include "scope/panel.h"
#include "util/address.h"

struct scope {
	const struct client *client;
	const char *listen, *allowed_host;
	bool operate;                   /* else it changes nothing */
	char secret[PANEL_SECRET_SIZE]; /* made at the start, with that */

	/* The rest is private. */
	struct MHD_Daemon *server;
};

int scope_start(struct scope *scope, struct error *err);
void scope_stop(struct scope *scope);

#endif
