/* What the far end commands through the link: set-points, a start or stop, a law's parameters. */
#ifndef CONFIG_EXTERNALS_H
#define CONFIG_EXTERNALS_H

#include "config/signal.h"

#define EXTERNAL_MAX_PARAMETERS 8
#define EXTERNAL_MAX (EXTERNAL_PARAMETER + EXTERNAL_MAX_PARAMETERS)
#define EXTERNAL_COLUMN_PREFIX "link_"

enum external_kind {
	EXTERNAL_P,
	EXTERNAL_Q,
	EXTERNAL_DC_VOLTAGE,
	EXTERNAL_VOLTAGE,
	EXTERNAL_FREQUENCY,
	EXTERNAL_RUN,
	EXTERNAL_PARAMETER, /* the only kind of which there may be several */
};

extern const struct external_names {
	const char *key; /* under io.inputs */
	const char *set; /* what `rotorctl set` calls it, or NULL */
	const char *unit;
} external_kinds[EXTERNAL_PARAMETER + 1];

/* One that the file maps. */
struct external {
	enum external_kind kind;
	struct named_signal named; /* under its key, or under the law's name for it */
};

struct io_config;

/* The place of the first of a kind in io->externals, or -1. */
int external_find(const struct io_config *io, enum external_kind kind);

/* Likewise by the name that `rotorctl set` takes, such as p or law.gain. */
int external_find_set(const struct io_config *io, const char *name);

/* For a place in io->externals: "io.inputs.p_set", and "link_p_set". Return out. */
char *external_path(const struct io_config *io, int index, char *out, size_t size);
char *external_column(const struct io_config *io, int index, char *out, size_t size);

#endif
