/* Sends an experiment to a daemon, with its law, which the daemon may be unable to open itself. */
#ifndef REMOTE_UPLOAD_H
#define REMOTE_UPLOAD_H

#include "config/experiment.h"
#include "remote/client.h"

/* As client_ask(), with a `load` of its text as changed. `by` is for the journal, and may be NULL.
 */
json_t *upload_experiment(FILE *connection, const struct experiment *exp, const char *by,
                          struct error *err);

#endif
