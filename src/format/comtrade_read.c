/* The data part of a COMTRADE recording, in a .dat file or a section of a .cff. */
#include <endian.h>
#include <errno.h>
#include <float.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "format/cff.h"
#include "format/comtrade_header.h"
#include "format/format.h"
#include "util/file.h"
#include "util/number.h"
#include "util/text.h"

#define BLOCK (128 * KIB)
#define STAMP_MODULUS 4294967296.0
#define NO_STAMP 0xffffffff

struct comtrade {
	struct recording r;
	struct comtrade_header header;
	char data_name[PATH_MAX];
	int fd;
	struct span data;

	struct lines *lines; /* ASCII */
	char **cells;
	size_t width, at, filled; /* binary: the size of a row, and the block */
	uint8_t block[BLOCK];

	int64_t row, stretch_row;
	int stretch;
	double time, stretch_time, stamp;
};

static int next_ascii_line(struct comtrade *c, char **line, struct error *err)
{
	int got;

	while ((got = lines_next(c->lines, line, err)) > 0 && !*text_trim(*line))
		;
	return got;
}

/* 1999 marks a missing value with 99999, 1991 with 999999, and 2013 with nothing. */
static bool marks_missing(const struct comtrade *c, int channel, double x)
{
	if (x != 99999 && x != 999999)
		return false;
	return x > c->header.analog[channel].max || x == (c->header.year == 1999   ? 99999
	                                                  : c->header.year == 1991 ? 999999
	                                                                           : 0);
}

static int read_ascii(struct comtrade *c, const int *channels, int count, double *stamp,
                      double *raw, struct error *err)
{
	const int needed = 2 + c->r.channel_count, full = needed + c->header.status_count;
	char *line;
	const int got = next_ascii_line(c, &line, err);

	if (got <= 0)
		return got ? -1 : error_input(err, "%s: shrank while it was read", c->data_name);

	const int found = lines_split(line, ',', false, c->cells, full + 1);

	if (found < needed || (found < full && !lines_was_complete(c->lines)))
		return lines_fail(c->lines, err, "the row is truncated: %d fields of %d", found,
		                  full);
	if (found > full && *c->cells[full])
		return lines_fail(c->lines, err, "the row has %d fields, but %d are declared",
		                  found, full);
	if (!number_parse(c->cells[1], stamp))
		*stamp = NAN;
	for (int k = 0; k < count; k++) {
		const char *cell = c->cells[2 + channels[k]];

		if (*cell && !number_parse(cell, &raw[k]))
			return lines_fail(c->lines, err, "channel %d is '%.40s', not a number",
			                  channels[k] + 1, cell);
		if (!*cell || marks_missing(c, channels[k], raw[k]))
			raw[k] = NAN;
	}
	return 0;
}

static uint32_t word32(const uint8_t *bytes)
{
	uint32_t word;

	memcpy(&word, bytes, sizeof(word));
	return le32toh(word);
}

static double binary_value(enum comtrade_type type, const uint8_t *values, size_t channel)
{
	if (type == COMTRADE_BINARY) {
		const int16_t x = (int16_t)(values[2 * channel] | values[2 * channel + 1] << 8);

		return x == INT16_MIN ? NAN : (double)x;
	}

	const union {
		uint32_t word;
		int32_t integer;
		float real;
	} x = { word32(values + 4 * channel) };

	if (type == COMTRADE_BINARY32)
		return x.integer == INT32_MIN ? NAN : (double)x.integer;
	return fabsf(x.real) < FLT_MAX ? x.real : NAN;
}

static int read_binary(struct comtrade *c, const int *channels, int count, double *stamp,
                       double *raw, struct error *err)
{
	if (c->at + c->width > c->filled) {
		const ssize_t got =
		        pread(c->fd, c->block, BLOCK, c->data.begin + c->row * (off_t)c->width);

		if (got < (ssize_t)c->width)
			return error_input(err, "%s: %s", c->data_name,
			                   got < 0 ? strerror(errno) : "shrank while it was read");
		c->filled = (size_t)got;
		c->at = 0;
	}

	const uint8_t *row = c->block + c->at;

	*stamp = word32(row + 4) == NO_STAMP ? NAN : (double)word32(row + 4);
	for (int k = 0; k < count; k++)
		raw[k] = binary_value(c->header.type, row + 8, (size_t)channels[k]);
	c->at += c->width;
	return 0;
}

/*
 * A stated rate gives the time, as the standard asks. Timestamps count only where there is no
 * rate, and between two stretches, where nothing else shows a gap.
 */
static int advance_time(struct comtrade *c, double stamp, struct error *err)
{
	const struct comtrade_header *h = &c->header;
	const double old_rate = h->rates[c->stretch].rate;
	const int old_stretch = c->stretch;
	double ticks = stamp - c->stamp;

	if (ticks < -STAMP_MODULUS / 2)
		ticks += STAMP_MODULUS;
	c->stamp = stamp;
	while (c->stretch + 1 < h->rate_count && c->row >= h->rates[c->stretch].end)
		c->stretch++;

	const double rate = c->r.rate =
	        c->r.options.rate > 0 ? c->r.options.rate : h->rates[c->stretch].rate;

	if (rate > 0 && c->row && c->stretch != old_stretch) {
		const bool gap =
		        !(c->r.options.rate > 0) && ticks * h->tick > 2.5 / fmin(rate, old_rate);

		c->stretch_time = c->time + (gap ? ticks * h->tick : 1 / rate);
		c->stretch_row = c->row;
	}
	if (rate > 0)
		c->time = c->stretch_time + (double)(c->row - c->stretch_row) / rate;
	else if (!c->row && !isnan(stamp))
		c->time = stamp * h->tick;
	else if (ticks > 0 || (ticks == 0 && stamp != 0))
		c->time += ticks * h->tick;
	else
		return error_input(
		        err,
		        "%s: row %jd: the file states no rate, and its timestamp %s; give --rate",
		        c->data_name, (intmax_t)c->row + 1,
		        isnan(stamp) ? "is missing" : "does not advance");
	return 0;
}

static int comtrade_read(struct recording *r, const int *channels, int count, double *time,
                         double *values, struct error *err)
{
	struct comtrade *c = (struct comtrade *)r;
	double stamp;

	if (c->row == r->rows)
		return 0;
	if ((c->lines ? read_ascii : read_binary)(c, channels, count, &stamp, values, err) ||
	    advance_time(c, stamp, err))
		return -1;
	for (int k = 0; k < count; k++) {
		const struct comtrade_analog *analog = &c->header.analog[channels[k]];

		if (analog->unconverted)
			return error_input(err,
			                   "%s: channel %d has no transformer ratio, so it can "
			                   "only be read as stored",
			                   r->name, channels[k] + 1);
		values[k] = analog->a * values[k] + analog->b;
	}
	*time = c->time;
	c->row++;
	return 1;
}

static void comtrade_rewind(struct recording *r)
{
	struct comtrade *c = (struct comtrade *)r;

	c->row = c->stretch_row = c->stretch = 0;
	c->at = c->filled = 0;
	c->time = c->stretch_time = 0;
	if (c->lines)
		lines_rewind(c->lines);
}

static double comtrade_progress(const struct recording *r)
{
	return (double)((const struct comtrade *)r)->row / (double)MAX(r->rows, 1);
}

static void comtrade_close(struct recording *r)
{
	struct comtrade *c = (struct comtrade *)r;

	lines_close(c->lines);
	free(c->cells);
	free(c->header.analog);
	if (c->fd >= 0)
		close(c->fd);
}

static int64_t count_ascii_rows(struct comtrade *c, struct error *err)
{
	int64_t rows = 0;
	char *line;
	int got;

	c->cells = calloc((size_t)c->r.channel_count + (size_t)c->header.status_count + 3,
	                  sizeof(char *));
	if (!c->cells)
		return error_system(err, "out of memory");
	c->lines = lines_open(c->fd, c->data_name, c->data.begin, c->data.end, NULL, err);
	if (!c->lines)
		return -1;
	while ((got = next_ascii_line(c, &line, err)) > 0)
		rows++;
	lines_rewind(c->lines);
	return got ? -1 : rows;
}

/* The sample number of a binary row, to see that rows are as wide as the header implies. */
static uint32_t row_number(const struct comtrade *c, int64_t row)
{
	uint8_t bytes[4] = { 0 };

	return pread(c->fd, bytes, 4, c->data.begin + row * (off_t)c->width) == 4 ? word32(bytes)
	                                                                          : 0;
}

/* A short file is refused before any of it is used. A recorder that was killed leaves a long one.
 */
static int check_length(struct comtrade *c, struct error *err)
{
	struct recording *r = &c->r;
	const size_t value = c->header.type == COMTRADE_BINARY ? 2 : 4;

	c->width = 8 + value * (size_t)r->channel_count +
	           2 * (((size_t)c->header.status_count + 15) / 16);

	const int64_t rows = c->header.type == COMTRADE_ASCII
	                             ? count_ascii_rows(c, err)
	                             : (c->data.end - c->data.begin) / (off_t)c->width;

	if (rows < 0)
		return -1;
	if (rows < r->rows)
		return error_input(err, "%s: the data is truncated: %jd rows of the %jd declared",
		                   c->data_name, (intmax_t)rows, (intmax_t)r->rows);
	if (rows == r->rows)
		return 0;
	if (!c->lines && rows > 1 && row_number(c, 1) != row_number(c, 0) + 1)
		return error_input(err,
		                   "%s: is too long, and its rows are not the %zu bytes that the "
		                   "header implies",
		                   c->data_name, c->width);
	if (!c->lines && row_number(c, rows - 1) != row_number(c, 0) + (uint32_t)(rows - 1)) {
		recording_warn(
		        r, "the bytes after the %jd rows declared are not rows, and are left out",
		        (intmax_t)r->rows);
		return 0;
	}
	recording_warn(r, "holds %jd rows where %jd are declared; all are read", (intmax_t)rows,
	               (intmax_t)r->rows);
	r->rows = rows;
	return 0;
}

static int read_header(struct comtrade *c, int fd, const struct span *span, struct error *err)
{
	struct recording *r = &c->r;
	struct lines *lines =
	        lines_open(fd, r->name, span->begin, span->end, r->options.encoding, err);
	const int result = lines ? comtrade_header_read(&c->header, r, lines, err) : -1;

	if (lines)
		text_format(r->encoding, sizeof(r->encoding), "%s", lines_encoding(lines));
	lines_close(lines);
	return result;
}

/* A .cff is both parts in one. */
static int open_parts(struct comtrade *c, const struct input *header, const struct input *data,
                      struct error *err)
{
	struct span span = { 0, header->size };

	c->data.end = data->size;
	c->fd = input_keep(data, err);
	text_format(c->data_name, sizeof(c->data_name), "%s%s", data->name,
	            header == data ? " (DAT section)" : "");
	if (c->fd < 0 || (header == data &&
	                  cff_find_sections(c->fd, data->name, data->size, &span, &c->data, err)))
		return -1;
	return read_header(c, header->fd, &span, err);
}

struct recording *comtrade_open(const struct input *header, const struct input *data,
                                const struct recording_options *options, struct error *err)
{
	static const struct recording_ops ops = { comtrade_read, comtrade_rewind, comtrade_progress,
		                                  comtrade_close };
	struct recording *r =
	        recording_create(sizeof(struct comtrade), &ops, header->name, options, err);

	if (!r)
		return NULL;
	r->timed = true;
	if (!open_parts((struct comtrade *)r, header, data, err) &&
	    !check_length((struct comtrade *)r, err))
		return r;
	recording_close(r);
	return NULL;
}

/* A .dat with no .cfg beside it is more likely a table of numbers. */
static bool claims(const struct input *in)
{
	char header[PATH_MAX];

	return text_ends_with(in->name, ".cfg") || text_ends_with(in->name, ".cff") ||
	       (in->path && text_ends_with(in->path, ".dat") &&
	        !path_sibling(header, in->path, "cfg"));
}

static struct recording *open_either(const struct input *in,
                                     const struct recording_options *options, struct error *err)
{
	const bool is_header = text_ends_with(in->name, ".cfg");
	char path[PATH_MAX];
	struct input other;

	if (text_ends_with(in->name, ".cff"))
		return comtrade_open(in, in, options, err);
	if (!in->path || path_sibling(path, in->path, is_header ? "dat" : "cfg")) {
		error_set(err, EXIT_BAD_INPUT, "%s: there is no .dat file beside it", in->name);
		return NULL;
	}
	if (input_open(&other, path, err))
		return NULL;

	struct recording *r =
	        comtrade_open(is_header ? in : &other, is_header ? &other : in, options, err);

	close(other.fd);
	return r;
}

const struct format comtrade_format = { claims, open_either };
