/* A rotord of rotorctl's own, which never regulates, and does not outlive it. */
#ifndef CTL_CHILD_H
#define CTL_CHILD_H

#include <sys/types.h>

#include "remote/client.h"

struct child {
	struct client client;

	/* The rest is private. */
	pid_t pid;
	int log;
	char program[PATH_MAX], directory[PATH_MAX], socket[PATH_MAX];
};

/* Returns once it answers. Call child_stop() whatever this returns. */
int child_start(struct child *child, const char *config, struct error *err);

/* Ends with the converter off. If rotord failed, that is the error, with what it said. */
int child_stop(struct child *child, struct error *err);

#endif
