/* Messages on standard error, one line each. Never from a real-time thread. */
#ifndef UTIL_LOG_H
#define UTIL_LOG_H

#include <stdbool.h>
#include <stddef.h>
#include <syslog.h>

#include "util/common.h"

/* Under systemd the priority goes to the journal; elsewhere it is spelt out. */
void log_message(int priority, const char *format, ...) PRINTF_LIKE(2);

/* From now on lines go to `sink`, which returns false for one that it drops. Call before threads
 * log. */
void log_divert(bool (*sink)(const char *line, size_t length));

#define log_info(...) log_message(LOG_INFO, __VA_ARGS__)
#define log_warning(...) log_message(LOG_WARNING, __VA_ARGS__)
#define log_error(...) log_message(LOG_ERR, __VA_ARGS__)

#endif
