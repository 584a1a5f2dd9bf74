/* Where installed experiments and scenarios lie. */
#ifndef CONFIG_LIBRARY_H
#define CONFIG_LIBRARY_H

#include <glob.h>
#include <limits.h>
#include <stdbool.h>

/* The .yaml files in the directory; or with NULL, in /etc/rotord and then among the examples. */
void library_find(const char *directory, glob_t *found);

/*
 * A name without a folder that is no file here may be an installed one's, less its .yaml.
 * Returns that file's path in `path`, or else the name.
 */
char *library_resolve(char *name, bool scenario, char path[PATH_MAX]);

/* Likewise in place, for operands that begin with an experiment and a scenario. The paths last
 * until the next call. */
char **library_resolve_operands(char **operands);

#endif
