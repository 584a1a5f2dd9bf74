/* A recording through the daemon's transform, one snapshot for each row. */
#ifndef RECORD_PLAYBACK_H
#define RECORD_PLAYBACK_H

#include "record/resampler.h"
#include "record/survey.h"
#include "sample/columns.h"
#include "sample/transform.h"

#define PLAYBACK_CYCLE 200 /* samples, to which uneven times are brought */

/* All zero finds everything by itself. */
struct playback_options {
	struct recording_options recording;
	const char *channels, *currents; /* lists for group_parse(); currents may be "none" */
	int estimator;
	double lag, frequency;
	bool to_phases;   /* the voltages are line to line, and are to be converted */
	bool as_recorded; /* where rotord saved its own transform, that is shown */
};

struct playback {
	struct recording *recording;
	struct survey survey;
	unsigned
	        columns; /* the COLUMNS_ groups that it can fill; CONTROL for one of rotord's own */
	int64_t rows, slow_rows, incomplete_rows, gaps;
	double first_time, time;

	/* The rest is private. */
	struct playback_options options;
	struct transform transform;
	struct resampler even;
	double rate, first_rate;
	struct columns own; /* the engine's, in a recording of rotord's */
	int slow_run, saved_at;
	bool resampling;
};

/* The path may also be a run's folder, for its longest recording. */
struct playback *playback_open(const char *path, const struct playback_options *options,
                               struct error *err);

/* Or there may be one for each channel. The list ends with NULL. */
struct playback *playback_open_all(const char *const *paths, const struct playback_options *options,
                                   struct error *err);
void playback_close(struct playback *p);

/* Returns 1, 0 at the end, or -1. */
int playback_next(struct playback *p, struct snapshot *out, struct error *err);

/* Begins again with the first row. */
void playback_rewind(struct playback *p);

/* With as_recorded, overwrites what depends on the frame by what the last row held. */
void playback_restore(const struct playback *p, const struct columns *columns, double *row);

/* Adds the columns of a law's other outputs, if it has any. */
void playback_add_law(const struct playback *p, struct columns *columns);

/* For a recording of rotord's own: how many rows its recorder dropped before the last one read. */
double playback_lost(const struct playback *p);

#endif
