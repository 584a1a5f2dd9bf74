/* A setting as an experiment file would spell it. */
#ifndef CTL_SPELLING_H
#define CTL_SPELLING_H

#include <jansson.h>

/* In flow style, on standard output. A plain signal is its position. */
void spelling_print(const json_t *value);

#endif
