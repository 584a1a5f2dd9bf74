#include "format/csv_shape.h"

#include <ctype.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "format/cell.h"
#include "format/time_axis.h"

#define DELIMITERS "\t;|, " /* as in delimiter_names; a comma is among the last to be believed */
#define JURY 20             /* of the lines held, the last, which decide what data looks like */
#define RUN 4               /* sound rows in a row, which no preamble has */

/* A spreadsheet's #N/A, #DIV/0! or #### is a cell, and no comment. */
static bool is_comment(const char *line)
{
	const size_t code = strspn(line, "#/0ABCDEFGHIJKLMNOPQRSTUVWXYZ!?");

	return line[0] == '%' ||
	       (line[0] == '#' && !(code > 2 && line[code] && strchr(",;|\t", line[code])));
}

bool csv_is_blank(const char *line)
{
	return !line[strspn(line, " \t,;|\"")] || is_comment(line);
}

static bool is_number(const char *cell)
{
	double value;

	return cell_parse(cell, false, &value) == CELL_NUMBER ||
	       cell_parse(cell, true, &value) == CELL_NUMBER;
}

static bool is_clock(const char *cell)
{
	long double seconds;

	return cell_parse_clock(cell, &seconds);
}

/* Also "1,234.5" and "(12)": a column of those is refused with its cause, not passed over as text.
 */
static bool is_meant_as_number(const char *cell)
{
	static const char marks[] = "0123456789+-.,'() \xc2\xa0\xe2\x80\xaf";

	return is_number(cell) || is_clock(cell) ||
	       (!cell[strspn(cell, marks)] && strpbrk(cell, "0123456789") && !cell_is_date(cell));
}

static bool is_text(const char *cell)
{
	double value;

	return cell_parse(cell, false, &value) == CELL_TEXT && !is_meant_as_number(cell);
}

static bool is_numeric(const struct csv_shape *s, int column)
{
	return s->column[column] >= COLUMN_NUMBERS;
}

static int split_by(struct csv_shape *s, int index, char delimiter)
{
	const char *line = s->line[index];

	/* numpy and MATLAB write the names as a comment. */
	line += is_comment(line) ? strspn(line, "#%") : 0;
	memcpy(s->scratch, line, strlen(line) + 1);

	int count = lines_split(s->scratch, delimiter, true, s->cell, RECORDING_MAX_CHANNELS);

	while (count > 0 && count <= RECORDING_MAX_CHANNELS && !*s->cell[count - 1])
		count--;
	return count;
}

int csv_shape_split(struct csv_shape *s, int index)
{
	const int count = split_by(s, index, s->layout.delimiter);

	return MIN(count, RECORDING_MAX_CHANNELS);
}

/* The cells of a line that lie within the table. */
static int split_row(struct csv_shape *s, int index)
{
	const int count = csv_shape_split(s, index);

	return MIN(count, s->layout.width);
}

/* Before a line that an option names, there is room for only so many, and the named header. */
static bool is_wanted(const struct csv_shape *s, int64_t number)
{
	const struct recording_options *o = &s->r->options;

	return (double)number >= fmax(o->header_line, o->data_line) - CSV_MAX_PREAMBLE + 1 ||
	       (double)number == o->header_line;
}

static int hold_lines(struct csv_shape *s, struct lines *lines, struct error *err)
{
	const struct recording_options *o = &s->r->options;
	const double data = fmax(o->header_line + 1, o->data_line);
	char *line;
	int got = 0;

	while (s->count < CSV_WINDOW && (got = lines_next(lines, &line, err)) > 0) {
		if (!line[strspn(line, " \t,;|\"#")] || !is_wanted(s, lines_number(lines)))
			continue;
		s->line[s->count] = strdup(line);
		if (!s->line[s->count])
			return error_system(err, "out of memory");
		s->number[s->count++] = lines_number(lines);
		s->first += (double)lines_number(lines) < data;
	}
	lines_rewind(lines);
	s->jury = (s->first + s->count) / 2;
	if (s->count > s->jury + JURY)
		s->jury = s->count - JURY;
	if (got < 0 || s->first < s->count)
		return got < 0 ? -1 : 0;
	if (data > 1)
		return error_input(err, "%s: has nothing from line %.0f on", s->r->name, data);
	return error_input(err, "%s: the file is empty", s->r->name);
}

/* The delimiter that leaves the largest share of numbers. */
static int choose_delimiter(struct csv_shape *s, struct error *err)
{
	const int asked = s->r->options.delimiter;
	double best = 0;

	for (const char *d = DELIMITERS; *d; d++) {
		int numbers = 0, cells = 0, widest = 0;

		if (asked && *d != DELIMITERS[asked - 1])
			continue;
		for (int k = s->jury; k < s->count; k++) {
			const int count = split_by(s, k, *d);

			widest = MAX(widest, count);
			for (int c = 0; c < MIN(count, RECORDING_MAX_CHANNELS); c++) {
				numbers += is_number(s->cell[c]) || is_clock(s->cell[c]);
				cells += *s->cell[c] != '\0';
			}
		}
		/* One number in each line is a channel with no times, unless any delimiter parts
		 * more. */
		if ((widest > 1 && numbers > 1.25 * best * cells) ||
		    (best == 0 && *d == ' ' && numbers && numbers == cells)) {
			best = (double)numbers / cells;
			s->layout.delimiter = *d;
			s->layout.width = widest;
		}
	}
	if (s->layout.width > RECORDING_MAX_CHANNELS)
		return error_input(err, "%s: has more than the limit of %d columns", s->r->name,
		                   RECORDING_MAX_CHANNELS);
	if (best > 0)
		return 0;
	return error_input(err,
	                   "%s: has no table of numbers, parted by commas, semicolons, tabs or "
	                   "blanks, that begins within %d lines; --data-line says where one does",
	                   s->r->name, CSV_MAX_PREAMBLE);
}

/* The jury's usual width is the table's; and a column is numeric if more numbers than text stand in
 * it. */
static void find_columns(struct csv_shape *s)
{
	int votes[RECORDING_MAX_CHANNELS] = { 0 }, clocks[RECORDING_MAX_CHANNELS] = { 0 };
	int widths[RECORDING_MAX_CHANNELS + 1] = { 0 };
	double value;

	for (int k = s->jury; k < s->count; k++) {
		const int count = csv_shape_split(s, k);

		widths[count]++;
		for (int c = 0; c < count; c++) {
			const bool over = cell_parse(s->cell[c], false, &value) == CELL_OVER_RANGE;

			votes[c] +=
			        over || is_meant_as_number(s->cell[c]) ? 2 : -is_text(s->cell[c]);
			clocks[c] += is_clock(s->cell[c]);
		}
	}
	for (int width = s->layout.width; width > 1; width--)
		if (widths[width] > 4 * widths[s->layout.width])
			s->layout.width = width;
	for (int c = s->layout.width - 1; c >= 0; c--) {
		s->column[c] = votes[c] <= 0              ? (votes[c] ? COLUMN_TEXT : COLUMN_BLANK)
		               : 4 * clocks[c] > votes[c] ? COLUMN_CLOCK
		                                          : COLUMN_NUMBERS;
		s->numeric_count += is_numeric(s, c);
		s->first_numeric = is_numeric(s, c) ? c : s->first_numeric;
	}
}

/* Some oscilloscopes put their settings beside the first rows of data, each with its own value. */
bool csv_shape_is_labelled(struct csv_shape *s, int index)
{
	const int count = split_row(s, index), label = s->first_numeric - 1;
	int filled = 0;

	for (int c = 0; c < MIN(label, count); c++)
		filled += *s->cell[c] != '\0';
	return label >= 0 && label < count && !filled && s->column[label] == COLUMN_BLANK &&
	       is_text(s->cell[label]);
}

static bool has_word(const char *cell)
{
	for (int letters = 0; *cell; cell++)
		if ((letters = isalpha((unsigned char)*cell) ? letters + 1 : 0) == 3)
			return true;
	return false;
}

/* A line such as "Probe Attenuation,10,10,10". */
static bool is_setting(struct csv_shape *s, int index)
{
	if (csv_shape_is_labelled(s, index))
		return true;

	const char *cell = split_row(s, index) > s->first_numeric ? s->cell[s->first_numeric] : "";

	return is_text(cell) && *cell != '#' && (has_word(cell) || time_axis_takes(cell));
}

enum row { ROW_OTHER, ROW_FLAWED, ROW_SOUND };

/*
 * A row with a slip in it is still data, to be refused later, and not a heading to be skipped.
 * Oscilloscopes, though, head their channels with numbers, as in "x-axis,1,2,3".
 */
static enum row judge(struct csv_shape *s, int index)
{
	if (csv_is_blank(s->line[index]) || is_setting(s, index))
		return ROW_OTHER;

	const int count = split_row(s, index);
	int numbers = 0, ordinals = 0, text = 0;

	for (int c = 0; c < count; c++) {
		const char *cell = s->cell[c];

		if (!is_numeric(s, c))
			continue;
		numbers += is_meant_as_number(cell);
		text += is_text(cell);
		ordinals += c && *cell >= '1' && *cell <= '9' && strlen(cell) <= 2 &&
		            !cell[strspn(cell, "0123456789")];
	}
	if (!text && numbers == s->numeric_count)
		return ROW_SOUND;
	if (!text)
		return 2 * numbers > s->numeric_count ||
		                       (numbers && is_numeric(s, 0) &&
		                        strchr(s->line[index], s->layout.delimiter))
		               ? ROW_FLAWED
		               : ROW_OTHER;
	return 2 * numbers > s->numeric_count && ordinals < numbers ? ROW_FLAWED : ROW_OTHER;
}

/* A stray line amid the first rows must not make a preamble of those before it. */
static bool is_stray(struct csv_shape *s, int index, int least)
{
	return index > least &&
	       split_row(s, index) < (is_setting(s, index) ? 2 : s->layout.width) &&
	       judge(s, index - 1) == ROW_SOUND;
}

/* From the first run of sound rows, or else from the jury, back to the last line that is no data.
 */
static int find_first_row(struct csv_shape *s, struct error *err)
{
	const int least = s->first;
	int at = least, run = 0;

	if (s->r->options.data_line > 0)
		return 0;
	for (; at < s->count && run < RUN && (at < s->jury || !run); at++)
		run = judge(s, at) == ROW_SOUND || (at >= s->jury && judge(s, at)) ? run + 1 : 0;
	if (!run)
		return error_input(err, "%s: has no row of numbers", s->r->name);
	s->first = at - run;
	for (at = s->first - 1; at >= least; at--)
		if (judge(s, at))
			s->first = at;
		else if (!csv_is_blank(s->line[at]) && !is_stray(s, at, least))
			break;
	return 0;
}

/* "1,234" with a whole part of one to three digits could be a thousand and more. */
static bool could_be_grouped(const char *cell, char mark)
{
	const char *digits = cell + strspn(cell, "+-");
	const size_t whole = strspn(digits, "0123456789");

	return whole >= 1 && whole <= 3 && *digits != '0' && digits[whole] == mark &&
	       strspn(digits + whole + 1, "0123456789") == 3 && !digits[whole + 4];
}

static int choose_decimal(struct csv_shape *s, struct error *err)
{
	int commas = 0, points = 0, sure = 0, bare = 0;

	for (int k = s->first; k < s->count; k++)
		for (int c = 0, count = split_row(s, k); c < count; c++) {
			const char *cell = s->cell[c];

			if (!is_numeric(s, c) || !is_number(cell))
				continue;
			commas += strchr(cell, ',') != NULL;
			points += strchr(cell, '.') != NULL;
			sure += strchr(cell, ',') && !could_be_grouped(cell, ',');
			bare += !strpbrk(cell, ",.");
		}
	s->layout.decimal_comma = s->r->options.decimal ? s->r->options.decimal == DECIMAL_COMMA
	                                                : commas && (sure > points || !points);
	if (s->r->options.decimal || !s->layout.decimal_comma || sure || !bare)
		return 0;
	return error_input(err,
	                   "%s: its commas may mark decimals or thousands; give --decimal comma, "
	                   "or save it without thousands separators",
	                   s->r->name);
}

struct csv_shape *csv_shape_find(const struct recording *r, struct lines *lines, struct error *err)
{
	struct csv_shape *s = calloc(1, sizeof(*s));

	if (!s) {
		error_set(err, EXIT_FAILURE, "out of memory");
		return NULL;
	}
	s->r = r;
	if (!hold_lines(s, lines, err) && !choose_delimiter(s, err)) {
		find_columns(s);
		if (!find_first_row(s, err) && !choose_decimal(s, err)) {
			s->layout.first_line = s->number[s->first];
			return s;
		}
	}
	csv_shape_free(s);
	return NULL;
}

void csv_shape_free(struct csv_shape *s)
{
	for (int k = 0; s && k < s->count; k++)
		free(s->line[k]);
	free(s);
}
