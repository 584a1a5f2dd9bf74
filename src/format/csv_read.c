/* The rows of a CSV recording. Only the cells asked for are parsed. */
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "format/cell.h"
#include "format/csv_dialects.h"
#include "format/csv_heading.h"
#include "format/format.h"
#include "util/text.h"

struct csv {
	struct recording r;
	struct csv_layout layout;
	struct lines *lines;
	int fd, least; /* the cells in the first row, which no other may lack */
	struct time_axis axis;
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
	if (got <= 0 || (c->layout.ragged && !strcmp(line, "EOF")))
		return MIN(got, 0);

	const int count = lines_split(line, c->layout.delimiter, true, c->cell, COUNT_OF(c->cell));

	if (!c->r.position)
		c->least = c->layout.ragged ? 1 : MIN(count, c->layout.width);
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

static const char *cell_at(const struct csv *c, int cells, int column)
{
	return column < cells ? c->cell[column] : "";
}

static int parse(struct csv *c, int cells, int column, double *value, struct error *err)
{
	const char *cell = cell_at(c, cells, column);
	const enum cell_kind kind = cell_parse(cell, c->layout.decimal_comma, value);

	if (kind == CELL_OVER_RANGE && c->r.timed)
		recording_warn(&c->r,
		               "line %jd has '%.20s' for a value past the instrument's range; "
		               "each such value counts as missing",
		               (intmax_t)lines_number(c->lines), cell);
	if (kind != CELL_TEXT)
		return 0;
	return lines_fail(c->lines, err, "column %d is '%.40s', not a number%s", column + 1, cell,
	                  !strpbrk(cell, ".,") ? ""
	                  : c->layout.decimal_comma
	                          ? " with a decimal comma and no thousands separator"
	                          : " with a decimal point and no thousands separator");
}

static int read_time(struct csv *c, int cells, double *time, struct error *err)
{
	const char *cell = cell_at(c, cells, c->axis.column);
	enum cell_clock clock = CLOCK_NONE;
	long double raw = NAN;
	double value;

	if (c->axis.has_column && c->r.channels[c->axis.column].clock) {
		clock = cell_parse_clock(cell, &raw);
		if (!clock)
			return lines_fail(c->lines, err, "column %d is '%.40s', not a time",
			                  c->axis.column + 1, cell);
	} else if (c->axis.has_column) {
		if (parse(c, cells, c->axis.column, &value, err))
			return -1;
		raw = !isnan(value) && (c->r.epoch || !c->r.position) ? cell_precisely(cell)
		                                                      : value;
	}
	if (time_axis_next(&c->axis, &c->r, raw, clock == CLOCK_DATED, time, err))
		return error_place(err, "%s:%jd", c->r.name, (intmax_t)lines_number(c->lines));
	return 0;
}

static int csv_read(struct recording *r, const int *channels, int count, double *time,
                    double *values, struct error *err)
{
	struct csv *c = (struct csv *)r;
	const int cells = next_row(c, err);

	if (cells <= 0)
		return cells;
	if (read_time(c, cells, time, err))
		return -1;
	for (int k = 0; k < count; k++)
		if (parse(c, cells, channels[k], &values[k], err))
			return -1;
	return 1;
}

static void csv_rewind(struct recording *r)
{
	struct csv *c = (struct csv *)r;

	time_axis_rewind(&c->axis, r);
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

static int begin(struct csv *c, const struct input *in, struct error *err)
{
	struct recording *r = &c->r;

	c->fd = input_keep(in, err);
	if (c->fd < 0)
		return -1;
	if (r->options.side != SIDE_STORED)
		return error_input(
		        err, "%s: CSV has no transformer ratios, so it can only be read as stored",
		        r->name);
	c->lines = lines_open(c->fd, r->name, 0, in->size, r->options.encoding, err);

	struct csv_shape *shape = c->lines ? csv_shape_find(r, c->lines, err) : NULL;
	const bool failed = !shape || csv_heading_read(shape, r, &c->axis, err);

	if (!failed)
		c->layout = shape->layout;
	csv_shape_free(shape);
	if (failed)
		return -1;
	pscad_describe(r, in->path);
	text_format(r->encoding, sizeof(r->encoding), "%s", lines_encoding(c->lines));
	text_format(r->format, sizeof(r->format), "CSV%s",
	            c->layout.decimal_comma ? " with decimal commas" : "");
	return time_axis_find(&c->axis, r, err);
}

static struct recording *csv_open(const struct input *in, const struct recording_options *options,
                                  struct error *err)
{
	static const struct recording_ops ops = { csv_read, csv_rewind, csv_progress, csv_close };
	struct recording *r = recording_create(sizeof(struct csv), &ops, in->name, options, err);

	if (!r || !begin((struct csv *)r, in, err))
		return r;
	recording_close(r);
	return NULL;
}

const struct format csv_format = { NULL, csv_open };
