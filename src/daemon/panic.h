/* The ways out that cannot wait for the threads: a crash, or a thread that is stuck. */
#ifndef DAEMON_PANIC_H
#define DAEMON_PANIC_H

#include "io/link.h"

/* From now on, no signal stops the process, and one that would kill it sends off first. */
void panic_install(void);

/* The link to send off on, or NULL. Returns once nobody uses the one before. */
void panic_guard(struct link *link);

/* Sends off for good, and returns whether there was a link. Safe in a signal handler. */
bool panic_turn_off(void);

/* Sends off, logs the cause, and exits with status 1. */
_Noreturn void panic(const char *cause);

#endif
