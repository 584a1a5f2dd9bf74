/* What a format provides, and is given. A new one is a file with a struct format, listed in open.c.
 */
#ifndef FORMAT_FORMAT_H
#define FORMAT_FORMAT_H

#include <sys/types.h>

#include "format/recording.h"

#define INPUT_HEAD 1024

/* A file that pread() can read. */
struct input {
	char name[PATH_MAX]; /* for messages; its extension may tell the format */
	const char *path;    /* NULL if it has none, and so no files beside it */
	int fd;
	off_t size;
	unsigned char head[INPUT_HEAD]; /* its first bytes, and zeros after its end */
};

struct format {
	bool (*claims)(const struct input *in);
	/* The input stays the caller's. */
	struct recording *(*open)(const struct input *in, const struct recording_options *options,
	                          struct error *err);
};

extern const struct format comtrade_format, mat_format, zip_format, foreign_format, csv_format;

struct recording_ops {
	int (*read)(struct recording *r, const int *channels, int count, double *time,
	            double *values, struct error *err);
	void (*rewind)(struct recording *r);
	double (*progress)(const struct recording *r);
	void (*close)(struct recording *r);
};

/* A pipe is first copied to a temporary file. On success, close the descriptor. */
int input_open(struct input *in, const char *path, struct error *err);

/* Fills in the size and the head, from the descriptor. */
int input_examine(struct input *in, struct error *err);

/* Whether the bytes stand at that place in the head. */
bool input_has(const struct input *in, size_t at, const char *bytes, size_t size);

/* A descriptor of the format's own, or -1. */
int input_keep(const struct input *in, struct error *err);

/* In whichever format claims it. */
struct recording *format_open(const struct input *in, const struct recording_options *options,
                              struct error *err);

/* COMTRADE from its two files. */
struct recording *comtrade_open(const struct input *header, const struct input *data,
                                const struct recording_options *options, struct error *err);

/* Allocates a format's struct, which begins with a struct recording. */
struct recording *recording_create(size_t size, const struct recording_ops *ops, const char *name,
                                   const struct recording_options *options, struct error *err);

/* Gives it so many channels, all blank. */
int recording_add_channels(struct recording *r, int count, struct error *err);

#endif
