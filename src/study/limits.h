/* Pass limits on figures of merit, such as distortion_pct<5. */
#ifndef STUDY_LIMITS_H
#define STUDY_LIMITS_H

#include <jansson.h>
#include <stdbool.h>

#include "util/error.h"

/* From a list that ends with NULL, an array of {name, relation, value}. */
json_t *limits_parse(const char *const *texts, struct error *err);

/* Whether the figures, an object of name: value, keep them all. If not, `out` says which. */
bool limits_kept(const json_t *limits, const json_t *figures, char *out, size_t size);

#endif
