/* Messages on standard error, one line each. Never from a real-time thread. */
#ifndef UTIL_LOG_H
#define UTIL_LOG_H

#include <syslog.h>

#include "util/common.h"

/* Under systemd the priority goes to the journal; elsewhere it is spelt out. */
void log_message(int priority, const char *format, ...) PRINTF_LIKE(2);

/* From now on, messages that nobody takes are dropped and counted, rather than waited for. */
void log_never_block(void);

#define log_info(...) log_message(LOG_INFO, __VA_ARGS__)
#define log_warning(...) log_message(LOG_WARNING, __VA_ARGS__)
#define log_error(...) log_message(LOG_ERR, __VA_ARGS__)

#endif
