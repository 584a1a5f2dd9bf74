/* A stream of any length at a glance: the means of one cycle, every half cycle, and its events. */
#ifndef MEASURE_OVERVIEW_H
#define MEASURE_OVERVIEW_H

#include <jansson.h>

#include "sample/columns.h"

struct overview;

/* It keeps at most `bins` points, an even number. Returns NULL if out of memory. */
struct overview *overview_create(const struct columns *columns, double rate, double frequency,
                                 int bins);
void overview_destroy(struct overview *overview);

void overview_add(struct overview *overview, const struct snapshot *snapshot);

/* As envelope_json() gives them: t, the rms values v1.., and with currents i1.., P and Q. */
json_t *overview_columns(const struct overview *overview);

/* As disturbances_list(). */
json_t *overview_events(struct overview *overview);

#endif
