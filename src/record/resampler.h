/*
 * From samples at any times to evenly spaced ones, as a stream. Each is the mean over its period,
 * so that a simulator's switching edges do not alias. Between two samples the signal is taken to
 * be the sine that joins them, which is exact for the fundamental however long the step.
 */
#ifndef RECORD_RESAMPLER_H
#define RECORD_RESAMPLER_H

#include <stdbool.h>
#include <stdint.h>

#include <rotor/vector.h>

struct resampler {
	double time; /* of the last sample given */

	/* The rest is private. */
	int phases;
	double rate, omega, origin, before, covered;
	int64_t made;
	double from[ROTOR_MAX_PHASES], to[ROTOR_MAX_PHASES], sum[ROTOR_MAX_PHASES];
};

/* From this sample on. An `omega` of 0 joins samples by straight lines. */
void resampler_begin(struct resampler *s, int phases, double rate, double omega, double time,
                     const double *v);

/* No earlier than the last, and under half a cycle after it. Take all that it gives before the
 * next. */
void resampler_give(struct resampler *s, double time, const double *v);
bool resampler_take(struct resampler *s, double *v);

#endif
