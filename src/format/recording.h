/* A recording, COMTRADE or CSV, read one row at a time in memory that does not grow with it. */
#ifndef FORMAT_RECORDING_H
#define FORMAT_RECORDING_H

#include <limits.h>
#include <stdbool.h>
#include <stdint.h>
#include <sys/types.h>

#include "util/encoding.h"

#define RECORDING_MAX_CHANNELS 4096

enum recording_side { SIDE_STORED, SIDE_PRIMARY, SIDE_SECONDARY };
enum recording_decimal { DECIMAL_DETECT, DECIMAL_POINT, DECIMAL_COMMA };

/* All zero asks for nothing special. */
struct recording_options {
	const char *encoding;
	double rate;         /* Hz, in place of the file's own times */
	double default_rate; /* Hz, if the file has no times */
	int side;            /* enum recording_side */
	int decimal;         /* enum recording_decimal */
	bool quiet;          /* log no warnings */
};

struct channel {
	char name[128], unit[32], phase[8];
	bool signal; /* false for a CSV column of times, row numbers or text */
};

struct recording {
	const struct recording_ops *ops;
	struct recording_options options;
	char name[PATH_MAX], format[48], encoding[ENCODING_NAME_SIZE];
	int channel_count;
	struct channel *channels;
	int64_t rows;     /* or -1 if the file does not say */
	double frequency; /* as stated, which may be wrong; or 0 */
	double rate;      /* as stated for the row last read; or 0 */
	bool timed;       /* false if times are NaN, for want of a rate */
	bool warned;
};

struct recording_ops {
	int (*read)(struct recording *r, const int *channels, int count, double *time,
	            double *values, struct error *err);
	void (*rewind)(struct recording *r);
	double (*progress)(const struct recording *r);
	void (*close)(struct recording *r);
};

/* The path is a .cfg, .dat or .cff file, anything else as CSV, or "-" for standard input. */
struct recording *recording_open(const char *path, const struct recording_options *options,
                                 struct error *err);
void recording_close(struct recording *r);

/* The next row's time in seconds and the chosen channels, NaN where missing. Returns 1, 0 or -1. */
int recording_read(struct recording *r, const int *channels, int count, double *time,
                   double *values, struct error *err);

void recording_rewind(struct recording *r);

/* From 0 to 1. */
double recording_progress(const struct recording *r);

/* A channel by name, or by number from 1. Returns its index or -1. */
int recording_find(const struct recording *r, const char *word, struct error *err);

/* For the formats. */
struct recording *csv_open(const char *path, const struct recording_options *options,
                           struct error *err);
struct recording *comtrade_open(const char *path, const struct recording_options *options,
                                struct error *err);

/* Allocates a format's struct, which begins with a struct recording. */
struct recording *recording_create(size_t size, const struct recording_ops *ops, const char *path,
                                   const struct recording_options *options, struct error *err);

/* Opens a file for pread(). A pipe is first copied to a temporary file. Returns it or -1. */
int recording_open_file(const char *path, off_t *size, struct error *err);

/* Logs the first warning that a recording earns, however often it is read. */
void recording_warn(struct recording *r, const char *format, ...) PRINTF_LIKE(2);

#endif
