/* A daemon's status in Prometheus's text format. */
#ifndef SCOPE_METRICS_H
#define SCOPE_METRICS_H

#include <jansson.h>
#include <stdio.h>

/* With no status, only says that the daemon is down. */
void metrics_write(const json_t *status, FILE *out);

#endif
