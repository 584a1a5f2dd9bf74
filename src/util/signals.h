/* SIGINT and SIGTERM as a request to finish, for tools that have something to tidy up. */
#ifndef UTIL_SIGNALS_H
#define UTIL_SIGNALS_H

#include <stdbool.h>
#include <stdint.h>

/* From now on they interrupt system calls and set the flag. SIGPIPE is ignored. */
void signals_catch_stop(void);
bool signals_stop_requested(void);

/* Sleeps, but not past a request. Returns signals_stop_requested(). */
bool signals_sleep(int64_t ns);

#endif
