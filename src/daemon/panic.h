/* The ways out that cannot wait for the threads: a crash, or a thread that is stuck. */
#ifndef DAEMON_PANIC_H
#define DAEMON_PANIC_H

#include "io/link.h"

/* From now on, a signal that would kill the process sends off first. */
void panic_install(void);

/* The link to send off on, or NULL. */
void panic_guard(struct link *link);

/* Sends off, logs the cause, and exits with status 1. */
_Noreturn void panic(const char *cause);

#endif
