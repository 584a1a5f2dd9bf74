/* Where a source came from and what happened in it, in words and as marks on its time axis. */
#ifndef STUDY_STORY_H
#define STUDY_STORY_H

#include "study/source.h"

/*
 * For a source that has been drained. Gives the digest its `title`, `facts` as [label, text],
 * `marks` as {time, kind, label}, and `trip`, which is null or has `time` and `onset_time` beside
 * the trip's own fields. `journal` is that of the recording's run, or NULL. `tripped` is when its
 * own rows show a trip, or NaN.
 */
void story_tell(json_t *digest, const struct source *source, const json_t *journal, double tripped);

#endif
