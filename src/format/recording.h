/* A recording in any format, read one row at a time. All but MAT take memory that does not grow. */
#ifndef FORMAT_RECORDING_H
#define FORMAT_RECORDING_H

#include <limits.h>
#include <stdbool.h>
#include <stdint.h>

#include "format/channel.h"
#include "util/encoding.h"

#define RECORDING_MAX_CHANNELS 4096
#define RECORDING_MAX_FILES 32
#define RECORDING_MAX_WARNINGS 8

enum recording_side { SIDE_STORED, SIDE_PRIMARY, SIDE_SECONDARY };
enum recording_decimal { DECIMAL_DETECT, DECIMAL_POINT, DECIMAL_COMMA };
enum recording_time_unit { TIME_DETECT, TIME_S, TIME_MS, TIME_US, TIME_NS };

extern const char *const time_unit_names[], *const delimiter_names[];

/* All zero asks for nothing special. */
struct recording_options {
	const char *encoding;
	double rate;         /* Hz, in place of the file's own times */
	double default_rate; /* Hz, if the file has no times */
	int side;            /* enum recording_side */
	int decimal;         /* enum recording_decimal */
	bool quiet;          /* log no warnings */
	int delimiter;       /* among delimiter_names */
	double header_line, data_line;
	const char *time_column; /* for recording_find() */
	int time_unit;           /* enum recording_time_unit */
};

struct recording {
	const struct recording_ops *ops;
	struct recording_options options;
	char name[PATH_MAX], format[64], encoding[ENCODING_NAME_SIZE];
	int channel_count;
	struct channel *channels;
	int64_t rows;     /* or -1 if the file does not say */
	int64_t position; /* rows read since the last rewind */
	double frequency; /* as stated, which may be wrong; or 0 */
	double rate;      /* as stated for the row last read; or 0 */
	bool timed;       /* false if times are NaN, for want of a rate */
	char timing[256]; /* where the times come from, unless the format leaves no doubt */

	/* Where nothing says what its times are in, a reader may change their unit, and rewind. */
	bool unit_assumed;
	enum recording_time_unit time_unit;

	/* Whole seconds that its times count from, so that a double holds Unix times to 1 ns. */
	int64_t epoch;

	const char *warned[RECORDING_MAX_WARNINGS];
};

/* The path may be "-" for standard input. The format is told by the contents and the name. */
struct recording *recording_open(const char *path, const struct recording_options *options,
                                 struct error *err);

/* The signals of several files with the same times, side by side. The list ends with NULL. */
struct recording *recording_open_all(const char *const *paths,
                                     const struct recording_options *options, struct error *err);

void recording_close(struct recording *r);

/* The next row's time in seconds and the chosen channels, NaN where missing. Returns 1, 0 or -1. */
int recording_read(struct recording *r, const int *channels, int count, double *time,
                   double *values, struct error *err);

void recording_rewind(struct recording *r);

/* From 0 to 1. */
double recording_progress(const struct recording *r);

/*
 * A channel by name, or by number from 1. "name:2" and "number:2" say which is meant. Returns its
 * index or -1.
 */
int recording_find(struct recording *r, const char *word, struct error *err);

/* Logs each kind of warning once, however often the recording is read. */
void recording_warn(struct recording *r, const char *format, ...) PRINTF_LIKE(2);

#endif
