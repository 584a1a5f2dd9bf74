/*
 * Writes the log from a thread of its own: standard error may be a full pipe or a file on a dead
 * mount. What does not fit in its queue is dropped, and counted in the next message.
 */
#ifndef DAEMON_LOGGER_H
#define DAEMON_LOGGER_H

#include "util/error.h"

/* The thread lasts as long as the process. */
int logger_start(struct error *err);

/* Waits a little for the queue to empty. */
void logger_flush(void);

#endif
