#include "rt/histogram.h"

#include <math.h>

#include "util/common.h"
#include "util/json.h"

#define BUCKETS_PER_BIN 8

/* The top seven bits of the value, after how far they were shifted. */
static int bucket_of(uint64_t ns)
{
	const int shift = 57 - __builtin_clzll(ns | HISTOGRAM_PER_OCTAVE);

	return MIN(shift * HISTOGRAM_PER_OCTAVE + (int)(ns >> shift), HISTOGRAM_BUCKETS - 1);
}

static double lower_edge(int bucket)
{
	const int shift = MAX(bucket / HISTOGRAM_PER_OCTAVE - 1, 0);

	return ldexp(bucket - shift * HISTOGRAM_PER_OCTAVE, shift);
}

void histogram_add(struct histogram *h, int64_t ns)
{
	const uint64_t value = (uint64_t)MAX(ns, 0);
	const double squares = atomic_load_explicit(&h->squares, memory_order_relaxed);

	counter_add(&h->bucket[bucket_of(value)], 1);
	counter_add(&h->count, 1);
	counter_add(&h->sum, value);
	atomic_store_explicit(&h->squares, squares + (double)value * (double)value,
	                      memory_order_relaxed);
	if (value > counter_read(&h->max))
		counter_set(&h->max, value);
}

double histogram_quantile(const struct histogram *h, double share)
{
	const double wanted = fmax(share * (double)counter_read(&h->count), 1);
	uint64_t seen = 0;

	for (int k = 0; k < HISTOGRAM_BUCKETS; k++) {
		seen += counter_read(&h->bucket[k]);
		if ((double)seen >= wanted)
			return fmin((lower_edge(k) + lower_edge(k + 1) - 1) / 2,
			            (double)counter_read(&h->max));
	}
	return seen ? (double)counter_read(&h->max) : NAN;
}

static json_t *microseconds(double ns)
{
	return json_measure(round(ns) / 1e3);
}

json_t *histogram_summary(const struct histogram *h)
{
	const uint64_t count = counter_read(&h->count);
	const double some = count ? (double)count : NAN,
	             mean = (double)counter_read(&h->sum) / some;
	const double variance = h->squares / some - mean * mean;

	return json_pack("{sI so so so so so so}", "count", (json_int_t)count, "mean_us",
	                 microseconds(mean), "median_us", microseconds(histogram_quantile(h, 0.5)),
	                 "p99_us", microseconds(histogram_quantile(h, 0.99)), "p999_us",
	                 microseconds(histogram_quantile(h, 0.999)), "max_us",
	                 microseconds(histogram_quantile(h, 2)), "jitter_us",
	                 microseconds(variance < 0 ? 0 : sqrt(variance)));
}

json_t *histogram_bins(const struct histogram *h)
{
	json_t *bins = json_array();

	for (int first = 0; first < HISTOGRAM_BUCKETS; first += BUCKETS_PER_BIN) {
		uint64_t count = 0;

		for (int k = first; k < first + BUCKETS_PER_BIN; k++)
			count += counter_read(&h->bucket[k]);
		if (count)
			json_array_append_new(
			        bins, json_pack("[o o I]", microseconds(lower_edge(first)),
			                        microseconds(lower_edge(first + BUCKETS_PER_BIN)),
			                        (json_int_t)count));
	}
	return bins;
}
