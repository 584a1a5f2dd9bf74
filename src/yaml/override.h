/* Changes to a file's keys from the command line, as in --set control.kp=3. */
#ifndef YAML_OVERRIDE_H
#define YAML_OVERRIDE_H

#include "yaml/schema.h"

#define OVERRIDE_SCENARIO "scenario." /* begins a key of the scenario */

/* A short key for a long one. A table of them ends with an entry that has none. */
struct alias {
	const char *key;     /* whole; or, if it ends with a dot, the beginning of one */
	const char *section; /* in which the key stands, or the rest of it */
	const char *opening; /* NULL; or a KEY=VALUE that comes once, before any alias with one */
};

/*
 * Each of `changes`, a list that ends with NULL or is NULL, is KEY=VALUE. The value is YAML, and an
 * empty one removes the key. A number in the key picks an entry of a list, from 0.
 *
 * Those of a scenario are applied if `aliases` is NULL, and else the others. Returns how many, or
 * -1.
 */
int override_apply(struct document *doc, const struct key *table, const char *const *changes,
                   const struct alias *aliases, struct error *err);

bool override_has_scenario(const char *const *changes);

#endif
