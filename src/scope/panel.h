/* The operator's panel: who may send a command through the scope, and which. */
#ifndef SCOPE_PANEL_H
#define SCOPE_PANEL_H

#include "remote/client.h"

#define PANEL_SECRET_SIZE 33 /* 128 bits in hexadecimal */
#define PANEL_MAX_REQUEST 1024
#define PANEL_HEADER "X-Rotord-Secret"

int panel_make_secret(char secret[PANEL_SECRET_SIZE], struct error *err);

/* Returns NULL, or why a request with these headers, which may be NULL, is not the panel's own. */
const char *panel_refusal(const char *secret, const char *offered, const char *host,
                          const char *origin);

/* Hands a request of the panel to the daemon, and returns the reply. */
json_t *panel_forward(const struct client *client, const char *body, size_t size,
                      struct error *err);

#endif
