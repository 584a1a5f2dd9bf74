/* A kind of law, as its host sees it. There is one law in a process, so each keeps static state. */
#ifndef HOST_DRIVER_H
#define HOST_DRIVER_H

#include <limits.h>

#include "sandbox/exchange.h"

struct law_file {
	const char *name, *bytes;
	size_t size;
	const char *folder; /* empty, and the host's own */
	const struct rotord_bench *bench;
};

/* Each returns -1 with the error, which has no place. A variable is known by its number. */
struct driver {
	/* Before any of the law's code has run: puts its shared library into the folder. */
	int (*unpack)(const struct law_file *file, char library[PATH_MAX], struct error *err);

	/* Once that is loaded: fills in the kind and the variables, and lets those be set. */
	int (*describe)(void *library, struct exchange *x, struct error *err);

	int (*set)(int variable, double value, struct error *err);
	int (*start)(struct error *err);
	int (*step)(struct error *err);
	int (*get)(int variable, double *value, struct error *err);
};

extern const struct driver native_driver, fmu_driver;

#endif
