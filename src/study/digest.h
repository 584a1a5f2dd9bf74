/* All that a report says of one simulation, run or recording. docs/results.md has the fields. */
#ifndef STUDY_DIGEST_H
#define STUDY_DIGEST_H

#include "study/inputs.h"
#include "study/source.h"

struct digest_options {
	struct playback_options playback; /* with an UNSET estimator, a run keeps its own */
	const char *const *changes;       /* to a simulation, as in override.h */
	double from, to;                  /* s, as in the file; all else is left out */
	struct period view,
	        window; /* likewise, or empty: what the page opens on, and what is measured too */
	int clips; /* how many stretches to keep in full detail; with 0 there are no samples at all
	            */
};

json_t *digest_create(const struct input *input, const struct digest_options *options,
                      struct error *err);

/* What of it is for programs. */
json_t *digest_summary(const json_t *digest);

#endif
