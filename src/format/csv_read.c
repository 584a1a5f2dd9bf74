/* The rows of a CSV recording. Only the cells asked for are parsed. */
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "format/csv_shape.h"
#include "util/text.h"

struct csv {
	struct recording r;
	struct csv_layout layout;
	struct lines *lines;
	int fd, least; /* the cells in the first row, which no other may lack */
	int64_t row;
	double time;
	char *cell[RECORDING_MAX_CHANNELS + 64];
};

/* Returns the number of cells, 0 at the end, or -1. */
static int next_row(struct csv *c, struct error *err)
{
	char *line;
	int got;

	while ((got = lines_next(c->lines, &line, err)) > 0 &&
	       (lines_number(c->lines) < c->layout.first_line || csv_is_blank(line)))
		;
	if (got <= 0)
		return got;

	const int count = lines_split(line, c->layout.delimiter, true, c->cell, COUNT_OF(c->cell));

	if (!c->row)
		c->least = MIN(count, c->layout.width);
	if (count < c->least && !lines_was_complete(c->lines)) {
		recording_warn(&c->r, "the last line, %jd, is cut short and is left out",
		               (intmax_t)lines_number(c->lines));
		return 0;
	}

	int filled = count;

	while (filled > c->layout.width && filled <= COUNT_OF(c->cell) && !*c->cell[filled - 1])
		filled--;
	if (count < c->least || filled > c->layout.width)
		return lines_fail(c->lines, err, "the row has %d cells, but the table has %d",
		                  filled, c->layout.width);
	return count;
}

static int parse(const struct csv *c, int cells, int column, double *value, struct error *err)
{
	const char *cell = column < cells ? c->cell[column] : "";

	if (csv_parse_cell(cell, c->layout.decimal_comma, value) != CELL_TEXT)
		return 0;
	return lines_fail(c->lines, err, "column %d is '%.40s', not a number%s", column + 1, cell,
	                  !strpbrk(cell, ".,") ? ""
	                  : c->layout.decimal_comma
	                          ? " with a decimal comma and no thousands separator"
	                          : " with a decimal point and no thousands separator");
}

static int read_time(struct csv *c, int cells, struct error *err)
{
	const double before = c->time;

	if (c->r.rate > 0 || c->layout.time_column < 0) {
		c->time = c->r.rate > 0 ? (double)c->row / c->r.rate : NAN;
		return 0;
	}
	if (parse(c, cells, c->layout.time_column, &c->time, err))
		return -1;
	c->time *= c->layout.time_unit;
	if (isnan(c->time))
		return lines_fail(c->lines, err,
		                  "the time is missing; --rate would stand in for the times");
	if (c->row && c->time < before)
		return lines_fail(c->lines, err, "the time goes back from %.9g s to %.9g s", before,
		                  c->time);
	return 0;
}

static int csv_read(struct recording *r, const int *channels, int count, double *time,
                    double *values, struct error *err)
{
	struct csv *c = (struct csv *)r;
	const int cells = next_row(c, err);

	if (cells <= 0)
		return cells;
	if (read_time(c, cells, err))
		return -1;
	for (int k = 0; k < count; k++)
		if (parse(c, cells, channels[k], &values[k], err))
			return -1;
	*time = c->time;
	c->row++;
	return 1;
}

static void csv_rewind(struct recording *r)
{
	struct csv *c = (struct csv *)r;

	c->row = 0;
	lines_rewind(c->lines);
}

static double csv_progress(const struct recording *r)
{
	return lines_progress(((const struct csv *)r)->lines);
}

static void csv_close(struct recording *r)
{
	struct csv *c = (struct csv *)r;

	lines_close(c->lines);
	if (c->fd >= 0)
		close(c->fd);
}

static int begin(struct csv *c, const char *path, struct error *err)
{
	struct recording *r = &c->r;
	off_t size;

	c->fd = recording_open_file(path, &size, err);
	if (c->fd < 0)
		return -1;
	if (r->options.side != SIDE_STORED)
		return error_input(
		        err, "%s: CSV has no transformer ratios, so it can only be read as stored",
		        r->name);
	c->lines = lines_open(c->fd, r->name, 0, size, r->options.encoding, err);
	if (!c->lines || csv_layout_find(&c->layout, r, c->lines, err))
		return -1;
	r->rate = r->options.rate > 0 || c->layout.time_column >= 0 ? r->options.rate
	                                                            : r->options.default_rate;
	r->timed = r->rate > 0 || c->layout.time_column >= 0;
	text_format(r->encoding, sizeof(r->encoding), "%s", lines_encoding(c->lines));
	text_format(r->format, sizeof(r->format), "CSV%s",
	            c->layout.decimal_comma ? " with decimal commas" : "");
	return 0;
}

struct recording *csv_open(const char *path, const struct recording_options *options,
                           struct error *err)
{
	static const struct recording_ops ops = { csv_read, csv_rewind, csv_progress, csv_close };
	struct recording *r = recording_create(sizeof(struct csv), &ops, path, options, err);

	if (!r || !begin((struct csv *)r, path, err))
		return r;
	recording_close(r);
	return NULL;
}
