#include "format/csv_heading.h"

#include <math.h>
#include <string.h>

#include "format/cell.h"
#include "format/csv_dialects.h"
#include "format/format.h"
#include "util/text.h"

#define KEY_SIZE 64
#define STEPS_COMPARED 4
#define MOST_SETTINGS 64 /* cells of a line that are looked at */

static char *strip_brackets(char *cell)
{
	cell += strspn(cell, "([");
	cell[strcspn(cell, ")]")] = '\0';
	return text_trim(cell);
}

static bool is_electric(const char *unit)
{
	struct channel channel = { 0 };

	text_format(channel.unit, sizeof(channel.unit), "%s", unit);
	return channel_is_in(&channel, "V", NULL) || channel_is_in(&channel, "A", NULL);
}

/* Right above the data and under the names, most cells must be units. Further up, nearly all. */
static bool is_unit_row(struct csv_shape *s, int index)
{
	const bool adjacent = index == s->first - 1 && !csv_shape_is_labelled(s, index);
	const bool under_names =
	        adjacent && index > 0 && csv_shape_split(s, index - 1) >= s->layout.width;
	const int count = csv_shape_split(s, index);
	int known = 0, electric = 0, filled = 0;

	for (int c = 0; c < MIN(count, s->layout.width); c++) {
		const bool bracketed = *s->cell[c] == '(' || *s->cell[c] == '[';
		const char *unit = strip_brackets(s->cell[c]);

		known += (bracketed && !channel_is_index(unit)) || channel_knows_unit(unit);
		electric += is_electric(unit);
		filled += bracketed || *unit;
	}
	if (adjacent)
		return under_names && known > 1 && 2 * known > filled;
	return count >= s->layout.width && electric && electric >= filled - 1;
}

static int find_units(struct csv_shape *s)
{
	for (int k = s->first - 1; k >= 0; k--)
		if ((double)s->number[k] != s->r->options.header_line && is_unit_row(s, k))
			return k;
	return -1;
}

/* A small whole number may name an oscilloscope's channel. Further up, only unlike words do. */
static bool is_name_row(struct csv_shape *s, int index, bool adjacent)
{
	const bool strict = !adjacent || csv_shape_is_labelled(s, index);
	const int count = csv_shape_split(s, index);
	long double seconds;
	double value;

	for (int c = 0; c < MIN(count, s->layout.width); c++) {
		const char *cell = s->cell[c];

		if (s->column[c] < COLUMN_NUMBERS)
			continue;
		if (cell_parse_clock(cell, &seconds) || cell_is_date(cell) ||
		    (cell_parse(cell, s->layout.decimal_comma, &value) == CELL_NUMBER &&
		     (strict || strlen(cell) > 2)) ||
		    (strict && (!*cell || (c && !strcmp(cell, s->cell[c - 1])))))
			return false;
	}
	return count >= s->layout.width;
}

static int find_asked_names(struct csv_shape *s, int *names, struct error *err)
{
	for (*names = s->first - 1; *names >= 0; --*names)
		if ((double)s->number[*names] == s->r->options.header_line)
			return 0;
	return error_input(err, "%s: line %.0f is blank, or not above the data", s->r->name,
	                   s->r->options.header_line);
}

/* A remark may stand between the names and the data. `*names` is -1 if there are none. */
static int find_names(struct csv_shape *s, int units, int *names, struct error *err)
{
	bool adjacent = true;
	double value;

	if (s->r->options.header_line > 0)
		return find_asked_names(s, names, err);
	for (*names = s->first - 1; *names >= 0; --*names) {
		const int count = csv_shape_split(s, *names);

		if (*names == units || count < MIN(s->layout.width, 2))
			continue;
		if (adjacent && count > 2 && count < s->layout.width && *s->line[*names] != '#' &&
		    s->layout.delimiter != ' ' && s->r->options.data_line == 0 &&
		    cell_parse(s->cell[count - 1], s->layout.decimal_comma, &value) == CELL_TEXT)
			return error_input(err, "%s:%jd: names %d columns, but the rows have %d%s",
			                   s->r->name, (intmax_t)s->number[*names], count,
			                   s->layout.width,
			                   s->layout.delimiter == ','
			                           ? "; are decimal commas parted by commas too?"
			                           : "; --data-line reads the rows without names");
		if (is_name_row(s, *names, adjacent))
			break;
		adjacent = false;
	}
	return 0;
}

static void note(const struct csv_shape *s, struct time_axis *axis, const char *key,
                 const char *cell)
{
	char value[KEY_SIZE], *comma;

	text_format(value, sizeof(value), "%s", cell);
	if (s->layout.decimal_comma && (comma = strchr(value, ',')))
		*comma = '.';
	time_axis_note(axis, key, text_trim(value));
}

/* As "key = value" or "key: value" in one piece of text. Returns whether it is that. */
static bool note_pair(const struct csv_shape *s, struct time_axis *axis, const char *text)
{
	const size_t length = strcspn(text, "=:");
	char key[KEY_SIZE];

	if (!text[length] || !text[length + 1])
		return false;
	note(s, axis, text_format(key, sizeof(key), "%.*s", (int)MIN(length, KEY_SIZE), text),
	     text + length + 1);
	return true;
}

/* A setting's value stands in its own cell, in the next, or in the one below. */
static void read_settings(struct csv_shape *s, int index, struct time_axis *axis)
{
	int count = csv_shape_split(s, index);
	char key[KEY_SIZE];

	if (s->layout.delimiter == ' ' && !note_pair(s, axis, s->line[index]) && count > 2) {
		text_format(key, sizeof(key), "%s %s", s->cell[0], s->cell[1]);
		note(s, axis, key, s->cell[2]);
	}
	for (int c = 0; c < MIN(count, MOST_SETTINGS); c++) {
		if (note_pair(s, axis, s->cell[c]) || !time_axis_takes(s->cell[c]))
			continue;
		text_format(key, sizeof(key), "%s", s->cell[c]);
		if (c + 1 < count && strchr("+-.0123456789", *s->cell[c + 1]) && *s->cell[c + 1]) {
			note(s, axis, key, s->cell[c + 1]);
		} else if (index + 1 < s->first) {
			if (c < csv_shape_split(s, index + 1))
				note(s, axis, key, s->cell[c]);
			count = csv_shape_split(s, index);
		}
	}
}

static double number_at(struct csv_shape *s, int index, int column)
{
	double value;

	return index < s->count && column < csv_shape_split(s, index) &&
	                       cell_parse(s->cell[column], s->layout.decimal_comma, &value) ==
	                               CELL_NUMBER
	               ? value
	               : NAN;
}

/* The numbers of a setting such as "Offset,0,0,0" do not lead up to the rows below it. */
static void warn_of_row_without_time(struct csv_shape *s, struct recording *r, int index)
{
	bool leads =
	        s->layout.width > 1 && r->options.data_line == 0 && !csv_is_blank(s->line[index]);

	for (int c = 1; leads && c < MIN(s->layout.width, MOST_SETTINGS); c++) {
		double step = 0;

		for (int k = index + 1; k <= index + STEPS_COMPARED; k++)
			step = fmax(step, fabs(number_at(s, k + 1, c) - number_at(s, k, c)));
		leads = fabs(number_at(s, index + 1, c) - number_at(s, index, c)) <= 2 * step;
	}
	if (leads && csv_shape_split(s, index))
		recording_warn(
		        r, "line %jd has numbers, but '%.40s' in place of a time, and is left out",
		        (intmax_t)s->number[index], *s->cell);
}

int csv_heading_read(struct csv_shape *s, struct recording *r, struct time_axis *axis,
                     struct error *err)
{
	const int units = find_units(s), width = s->layout.width;
	const int twincat = r->options.header_line > 0 ? -1 : twincat_find_names(s);
	int names = twincat;

	for (int k = 0; k < s->first; k++)
		read_settings(s, k, axis);
	if (twincat < 0 && find_names(s, units, &names, err))
		return -1;
	if (s->first - 1 > names && s->first - 1 != units)
		warn_of_row_without_time(s, r, s->first - 1);

	const int named = names < 0 ? 0 : csv_shape_split(s, names);

	s->layout.width = MAX(named, width);
	if (recording_add_channels(r, s->layout.width, err))
		return -1;
	for (int c = 0; c < r->channel_count; c++) {
		r->channels[c].signal = s->column[c] == COLUMN_NUMBERS;
		r->channels[c].clock = s->column[c] == COLUMN_CLOCK;
		if (c < named)
			channel_heading(&r->channels[c], s->cell[c]);
	}
	for (int c = 0, count = units < 0 ? 0 : csv_shape_split(s, units); c < MIN(count, width);
	     c++) {
		const char *unit = strip_brackets(s->cell[c]);

		if (units == s->first - 1 ? *unit && !channel_is_index(unit)
		                          : is_electric(unit) && !*r->channels[c].unit)
			text_format(r->channels[c].unit, sizeof(r->channels[c].unit), "%s", unit);
	}
	if (twincat >= 0)
		twincat_describe(s, r);
	return 0;
}
