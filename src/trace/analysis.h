/* The latency of every cycle in a trace, in bounded memory. */
#ifndef TRACE_ANALYSIS_H
#define TRACE_ANALYSIS_H

#include <jansson.h>
#include <stdbool.h>

#include "util/error.h"

#define ANALYSIS_MAX_WORST 100

struct analysis_options {
	int worst;                              /* how many of the slowest cycles to list */
	double deadline;                        /* us, in place of the daemon's own; or NaN */
	bool with_charts;                       /* add the histogram and the timelines */
	void (*each_late)(const json_t *cycle); /* or NULL; gets them as the worst are listed */
};

/* The report that docs/tracing.md describes. A trace with no cycles is an error. */
json_t *trace_analyse(const char *directory, const struct analysis_options *options,
                      struct error *err);

#endif
