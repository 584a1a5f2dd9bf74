/* Why a converter that has been started does not run yet, for the status and the log. */
#ifndef DAEMON_WAITING_H
#define DAEMON_WAITING_H

#include "daemon/session.h"

#define WAITING_TEXT_SIZE 512
#define WAITING_FOR_SAMPLES (-1)

/* Fills in what completes "waiting for". Returns an enum obstacle, or WAITING_FOR_SAMPLES. */
int waiting_for(const struct session *s, char out[WAITING_TEXT_SIZE]);

#endif
