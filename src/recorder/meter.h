/* The means over the history's last cycles, for the status. For one thread at a time. */
#ifndef RECORDER_METER_H
#define RECORDER_METER_H

#include "recorder/history.h"

struct meter;

struct meter *meter_create(const struct experiment *exp, struct history *history,
                           struct error *err);
void meter_destroy(struct meter *meter);

/* Null until there are enough cycles. They are worked out anew at most once in a cycle. */
json_t *meter_read(struct meter *meter);

#endif
