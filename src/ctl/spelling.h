/* A setting as an experiment file would spell it. */
#ifndef CTL_SPELLING_H
#define CTL_SPELLING_H

#include "yaml/schema.h"

/* In flow style. A plain signal is its position. With its key, numbers get their units and SI
 * prefixes. */
void spelling_print(FILE *out, const json_t *value, const struct key *key);

#endif
