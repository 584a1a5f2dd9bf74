/*
 * Messages to systemd, from a thread of their own: sd_notify() blocks when nobody reads them, and
 * the main thread must stay free to turn the converter off. Messages that wait are merged.
 */
#ifndef DAEMON_NOTIFIER_H
#define DAEMON_NOTIFIER_H

#include "util/error.h"

enum notice { NOTICE_RELOADING, NOTICE_READY, NOTICE_STOPPING, NOTICE_WATCHDOG, NOTICE_COUNT };

/* The thread lasts as long as the process. */
int notifier_start(struct error *err);

void notifier_post(enum notice notice);

/* Sent only if it differs from the last. */
void notifier_status(const char *text);

#endif
