/* The way out of a UDP link: to its target, from the address and port that it listens on. */
#ifndef IO_OUTLET_H
#define IO_OUTLET_H

#include "util/address.h"

struct outlet {
	int listener;  /* the link's own socket */
	int connected; /* a quicker one that only sends, or -1 */
	struct address target;
};

/* It cannot fail: where there is no connected socket to be had, the listener sends. */
void outlet_open(struct outlet *outlet, int listener, const struct address *target);
void outlet_close(struct outlet *outlet);

/* The frames' SO_PRIORITY. */
void outlet_set_priority(const struct outlet *outlet, int priority);

/* Never blocks, and is safe in any thread and in a signal handler. Returns 0 or an errno. */
int outlet_send(const struct outlet *outlet, const void *bytes, size_t size);

#endif
