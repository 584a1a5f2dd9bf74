/*
 * The thread that takes SIGTERM, SIGINT and SIGHUP. It does nothing else, so it is always free:
 * once the daemon is to leave, it sends off itself if the main thread is slow to, and ends the
 * process if leaving takes too long.
 */
#ifndef DAEMON_SENTRY_H
#define DAEMON_SENTRY_H

#include <stdbool.h>
#include <stdint.h>

#include "util/error.h"

/* Call before any other thread starts. It raises the eventfd `wakeup` whenever it has news. */
int sentry_start(int wakeup, struct error *err);

/* Whether the daemon is to leave: it was told to, or its terminal has gone. */
bool sentry_says_leave(void);

/* Returns true, once, after a SIGHUP that asks for the file to be read again. */
bool sentry_take_reload(long *uid);

/* What the link may need for its last off, beside the usual time for leaving. */
void sentry_allow(int64_t ns);

/* The main thread is leaving, whether told to or not, and has halted the converter. */
void sentry_leaving(void);

#endif
