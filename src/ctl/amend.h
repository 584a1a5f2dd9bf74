/* Writes settings into an experiment's file, among its comments. */
#ifndef CTL_AMEND_H
#define CTL_AMEND_H

#include <jansson.h>

#include "util/error.h"

/* `settings` are nested as the file's sections are. The old file is kept beside it, and after a
 * failure nothing has changed. */
int amend_experiment(const char *path, json_t *settings, struct error *err);

#endif
