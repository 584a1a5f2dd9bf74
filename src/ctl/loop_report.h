/* What `check` says of the current loop. */
#ifndef CTL_LOOP_REPORT_H
#define CTL_LOOP_REPORT_H

#include "config/experiment.h"

/* JSON's null if there is no loop. */
json_t *loop_report(const struct experiment *exp);

void loop_report_print(const json_t *loop);

#endif
