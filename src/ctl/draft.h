/* A first experiment file, from what a link delivers. It only monitors. */
#ifndef CTL_DRAFT_H
#define CTL_DRAFT_H

#include "util/error.h"

/* One of `listen` and `node` is NULL. */
struct draft_options {
	const char *listen, *node;
	double duration, unit, address;
};

/* To standard output. */
int draft_print(const struct draft_options *options, struct error *err);

#endif
