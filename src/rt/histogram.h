/* Durations in buckets at most 1.6 % wide, in fixed memory. One thread adds; any thread reads. */
#ifndef RT_HISTOGRAM_H
#define RT_HISTOGRAM_H

#include <jansson.h>

#include "rt/counter.h"

#define HISTOGRAM_PER_OCTAVE 64
#define HISTOGRAM_BUCKETS (31 * HISTOGRAM_PER_OCTAVE) /* up to 68 s */

/* All zero at first. */
struct histogram {
	counter_t count, sum, max; /* ns */
	_Atomic double squares;
	counter_t bucket[HISTOGRAM_BUCKETS];
};

void histogram_add(struct histogram *h, int64_t ns);

/* In ns: the middle of the bucket below which `share` of the durations lie. NaN if empty. */
double histogram_quantile(const struct histogram *h, double share);

/* count, and in microseconds: mean, median, p99, p99.9, max and jitter (standard deviation). */
json_t *histogram_summary(const struct histogram *h);

/* The occupied bins, eight to the octave, as [from, to, count] in microseconds. */
json_t *histogram_bins(const struct histogram *h);

#endif
