/* What came of a simulation, as JSON. It is also kept beside the samples, for a report and a rerun.
 */
#ifndef STUDY_OUTCOME_H
#define STUDY_OUTCOME_H

#include "study/source.h"

/* Of a source that has been drained. Takes over the recipe. */
json_t *outcome_of(const struct source *source, json_t *recipe);

/* Does nothing unless the samples went to a regular file. */
int outcome_write(const json_t *outcome, const char *samples, struct error *err);

/* The one beside a recording, if it has one that fits it; or NULL. */
json_t *outcome_read(const struct playback *p);

#endif
