/*
 * A datagram that a thread sends to itself over loopback, just before it polls for a sample. That
 * brings the kernel's code for receiving and sending into the processor's caches.
 */
#ifndef IO_REHEARSAL_H
#define IO_REHEARSAL_H

#include <stdbool.h>

#include "util/clock.h"

#define REHEARSAL_TIME (15 * MICROSECOND) /* about twice what one takes on a slow processor */

/* Returns a socket that hears only itself, or -1 if there is no loopback. */
int rehearsal_open(void);

/* Never blocks. Returns whether the datagram came back. */
bool rehearsal_run(int fd);

#endif
