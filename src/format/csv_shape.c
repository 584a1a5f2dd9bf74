#include "format/csv_shape.h"

#include <ctype.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "util/number.h"
#include "util/text.h"

#define WINDOW (CSV_MAX_PREAMBLE + 100) /* lines looked at */
#define LONGEST_STEP 0.05 /* in an unnamed column of seconds; more is some other unit */
#define JURY 20           /* of them, the last, which decide what data looks like */

struct sniffer {
	struct csv_layout *layout;
	struct recording *r;
	int count, jury; /* lines held, and the first of the jury */
	char *line[WINDOW];
	int64_t number[WINDOW];
	char scratch[LINES_MAX_LENGTH + 8], *cell[RECORDING_MAX_CHANNELS];
	bool numeric[RECORDING_MAX_CHANNELS];
	int numeric_count;
};

static bool among(const char *word, const char *const *words)
{
	while (*words && strcasecmp(word, *words) != 0)
		words++;
	return *words;
}

enum csv_cell csv_parse_cell(const char *cell, bool decimal_comma, double *value)
{
	static const char *const missing[] = { "",     "nan", "-nan", "na", "n/a",
		                               "#n/a", "#nv", "null", NULL };
	static const char minus_sign[] = "\xe2\x88\x92";
	const bool negate = !strncmp(cell, minus_sign, 3);
	const char *digits = negate ? cell + 3 : cell;
	char copy[64];

	if (decimal_comma && strlen(digits) < sizeof(copy) && !strchr(digits, '.')) {
		digits = memcpy(copy, digits, strlen(digits) + 1);
		if (strchr(copy, ','))
			*strchr(copy, ',') = '.';
	}
	if ((!decimal_comma || digits == copy) && !strpbrk(digits, "xX") &&
	    number_parse(digits, value)) {
		*value = negate ? -*value : *value;
		return CELL_NUMBER;
	}
	*value = NAN;
	return among(cell, missing) ? CELL_MISSING : CELL_TEXT;
}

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

	return csv_parse_cell(cell, false, &value) == CELL_NUMBER ||
	       csv_parse_cell(cell, true, &value) == CELL_NUMBER;
}

/* Also "1,234.5" and "(12)": a column of those is refused with its cause, not passed over as text.
 */
static bool is_meant_as_number(const char *cell)
{
	static const char marks[] = "0123456789+-.,'() \xc2\xa0\xe2\x80\xaf";

	return is_number(cell) || (!cell[strspn(cell, marks)] && strpbrk(cell, "0123456789"));
}

/* Splits a copy of a line. Returns its cells, without empty ones at the end. */
static int split(struct sniffer *s, int index, char delimiter)
{
	const char *line = s->line[index];

	line += is_comment(line) ? strspn(line, "#%")
	                         : 0; /* numpy and MATLAB write the names as a comment */
	memcpy(s->scratch, line, strlen(line) + 1);

	int count = lines_split(s->scratch, delimiter, true, s->cell, RECORDING_MAX_CHANNELS);

	while (count > 0 && count <= RECORDING_MAX_CHANNELS && !*s->cell[count - 1])
		count--;
	return count;
}

static int hold_lines(struct sniffer *s, struct lines *lines, struct error *err)
{
	char *line;
	int got = 0;

	while (s->count < WINDOW && (got = lines_next(lines, &line, err)) > 0) {
		if (!line[strspn(line, " \t,;|\"#")])
			continue;
		s->line[s->count] = strdup(line);
		if (!s->line[s->count])
			return error_system(err, "out of memory");
		s->number[s->count++] = lines_number(lines);
	}
	lines_rewind(lines);
	s->jury = s->count - MIN(JURY, (s->count + 1) / 2);
	if (got >= 0 && !s->count)
		return error_input(err, "%s: the file is empty", s->r->name);
	return got < 0 ? -1 : 0;
}

/* The delimiter that leaves the largest share of numbers; a comma is the last to be believed. */
static int choose_delimiter(struct sniffer *s, struct error *err)
{
	double best = 0;

	for (const char *d = "\t;|, "; *d; d++) {
		int numbers = 0, cells = 0, widest = 0;

		for (int k = s->jury; k < s->count; k++) {
			const int count = split(s, k, *d);

			widest = MAX(widest, count);
			for (int c = 0; c < MIN(count, RECORDING_MAX_CHANNELS); c++) {
				numbers += is_number(s->cell[c]);
				cells += *s->cell[c] != '\0';
			}
		}
		if (widest > 1 && numbers > 1.25 * best * cells) {
			best = (double)numbers / cells;
			s->layout->delimiter = *d;
			s->layout->width = widest;
		}
	}
	if (s->layout->width > RECORDING_MAX_CHANNELS)
		return error_input(err, "%s: has more than the limit of %d columns", s->r->name,
		                   RECORDING_MAX_CHANNELS);
	if (best > 0)
		return 0;
	return error_input(err,
	                   "%s: has no table of numbers, parted by commas, semicolons, tabs or "
	                   "blanks, that begins within %d lines",
	                   s->r->name, CSV_MAX_PREAMBLE);
}

/* The jury's usual width is the table's; and a column is numeric if more numbers than text stand in
 * it. */
static void find_columns(struct sniffer *s)
{
	int votes[RECORDING_MAX_CHANNELS] = { 0 }, widths[RECORDING_MAX_CHANNELS + 1] = { 0 };
	double value;

	for (int k = s->jury; k < s->count; k++) {
		const int count = split(s, k, s->layout->delimiter);

		widths[count]++;
		for (int c = 0; c < count; c++)
			if (is_meant_as_number(s->cell[c]))
				votes[c] += 2;
			else if (csv_parse_cell(s->cell[c], false, &value) == CELL_TEXT)
				votes[c]--;
	}
	for (int width = s->layout->width; width > 1; width--)
		if (widths[width] > 4 * widths[s->layout->width])
			s->layout->width = width;
	for (int c = 0; c < s->layout->width; c++) {
		s->numeric[c] = votes[c] > 0;
		s->numeric_count += s->numeric[c];
	}
}

/*
 * A row with a slip in it is still data, to be refused later, and not a heading to be skipped.
 * Oscilloscopes, though, head their channels with numbers, as in "x-axis,1,2,3".
 */
static bool looks_like_data(struct sniffer *s, int index)
{
	const int count = MIN(split(s, index, s->layout->delimiter), s->layout->width);
	int numbers = 0, ordinals = 0, text = 0;
	double value;

	for (int c = 0; c < count; c++) {
		const char *cell = s->cell[c];

		if (!s->numeric[c])
			continue;
		if (is_meant_as_number(cell))
			numbers++;
		else if (csv_parse_cell(cell, false, &value) == CELL_TEXT)
			text++;
		ordinals += c && *cell >= '1' && *cell <= '9' && strlen(cell) <= 2 &&
		            !cell[strspn(cell, "0123456789")];
	}
	if (csv_is_blank(s->line[index]) || !numbers)
		return false;
	if (!text)
		return 2 * numbers > s->numeric_count ||
		       (s->numeric[0] && strchr(s->line[index], s->layout->delimiter));
	return 2 * numbers > s->numeric_count && ordinals < numbers;
}

/* "1,234" with a whole part of one to three digits could be a thousand and more. */
static bool could_be_grouped(const char *cell, char mark)
{
	const char *digits = cell + strspn(cell, "+-");
	const size_t whole = strspn(digits, "0123456789");

	return whole >= 1 && whole <= 3 && *digits != '0' && digits[whole] == mark &&
	       strspn(digits + whole + 1, "0123456789") == 3 && !digits[whole + 4];
}

static int choose_decimal(struct sniffer *s, int first, struct error *err)
{
	int commas = 0, points = 0, sure = 0, bare = 0;

	for (int k = first; k < s->count; k++)
		for (int c = 0, count = split(s, k, s->layout->delimiter);
		     c < MIN(count, s->layout->width); c++) {
			const char *cell = s->cell[c];

			if (!s->numeric[c] || !is_number(cell))
				continue;
			commas += strchr(cell, ',') != NULL;
			points += strchr(cell, '.') != NULL;
			sure += strchr(cell, ',') && !could_be_grouped(cell, ',');
			bare += !strpbrk(cell, ",.");
		}
	s->layout->decimal_comma = s->r->options.decimal ? s->r->options.decimal == DECIMAL_COMMA
	                                                 : commas && (sure > points || !points);
	if (s->r->options.decimal || !s->layout->decimal_comma || sure || !bare)
		return 0;
	return error_input(err,
	                   "%s: its commas may mark decimals or thousands; give --decimal comma, "
	                   "or save it without thousands separators",
	                   s->r->name);
}

static double time_unit_of(const char *unit)
{
	static const char *const names[][8] = {
		{ "s", "sec", "secs", "second", "seconds", NULL },
		{ "ms", "msec", "millisecond", "milliseconds", NULL },
		{ "us", "\xc2\xb5s", "\xce\xbcs", "usec", "microsecond", "microseconds", NULL },
		{ "ns", "nsec", "nanosecond", "nanoseconds", NULL },
	};

	for (int k = 0; k < COUNT_OF(names); k++)
		if (among(unit, names[k]))
			return pow(1e-3, k);
	return 0;
}

static char *strip_brackets(char *cell)
{
	cell += strspn(cell, "([");
	cell[strcspn(cell, ")]")] = '\0';
	return text_trim(cell);
}

static bool is_unit_row(struct sniffer *s, int index)
{
	static const char *const units[] = { "V",  "kV",  "mV",  "volt", "volts",  "A",
		                             "kA", "mA",  "amp", "amps", "ampere", "pu",
		                             "W",  "var", "Hz",  "deg",  "-",      NULL };
	const int count = MIN(split(s, index, s->layout->delimiter), s->layout->width);
	int known = 0, filled = 0;

	for (int c = 0; c < count; c++) {
		const bool bracketed = *s->cell[c] == '(' || *s->cell[c] == '[';
		const char *unit = strip_brackets(s->cell[c]);

		known += bracketed || among(unit, units) || time_unit_of(unit) > 0;
		filled += bracketed || *unit;
	}
	return known > 1 && 2 * known > filled;
}

/* "Time (ms)", "Va [kV]" and "t/s" carry their unit. */
static void take_name(struct channel *channel, char *cell)
{
	char *unit = strpbrk(cell, "([/");

	text_format(channel->name, sizeof(channel->name), "%s", cell);
	if (unit && unit > cell)
		text_format(channel->unit, sizeof(channel->unit), "%s", strip_brackets(unit + 1));
}

static int read_headings(struct sniffer *s, int first, struct error *err)
{
	struct csv_layout *layout = s->layout;
	const bool has_units = first >= 2 && is_unit_row(s, first - 1) &&
	                       split(s, first - 2, layout->delimiter) >= layout->width;
	int names = first - 1 - has_units, count = 0;

	/* A remark may stand between the names and the data. */
	while (names >= 0 && (count = split(s, names, layout->delimiter)) < 2)
		names--;
	if (names >= 0 && count < layout->width) {
		if (*s->line[names] != '#' && !is_number(s->cell[count - 1]) && count > 2)
			return error_input(err, "%s:%jd: names %d columns, but the rows have %d%s",
			                   s->r->name, (intmax_t)s->number[names], count,
			                   layout->width,
			                   layout->delimiter == ','
			                           ? "; are decimal commas parted by commas too?"
			                           : "");
		names = -1;
	}
	if (names >= 0)
		layout->width = MIN(count, RECORDING_MAX_CHANNELS);
	s->r->channel_count = layout->width;
	s->r->channels = calloc((size_t)layout->width, sizeof(*s->r->channels));
	if (!s->r->channels)
		return error_system(err, "out of memory");
	for (int c = 0; c < layout->width; c++) {
		s->r->channels[c].signal = s->numeric[c];
		if (names >= 0)
			take_name(&s->r->channels[c], s->cell[c]);
	}
	count = has_units ? MIN(split(s, first - 1, layout->delimiter), layout->width) : 0;
	for (int c = 0; c < count; c++)
		text_format(s->r->channels[c].unit, sizeof(s->r->channels[c].unit), "%s",
		            strip_brackets(s->cell[c]));
	return 0;
}

/* The step of a column that rises evenly, or 0. */
static double even_step(struct sniffer *s, int first, int column)
{
	double value, before = NAN, least = INFINITY, most = 0;

	for (int k = first; k < s->count; k++) {
		if (split(s, k, s->layout->delimiter) <= column ||
		    csv_parse_cell(s->cell[column], s->layout->decimal_comma, &value) !=
		            CELL_NUMBER)
			continue;
		least = fmin(least, value - before);
		most = fmax(most, value - before);
		before = value;
	}
	return least > 0 && most < 1.3 * least ? most : 0;
}

/* The unit of a column whose name says that it holds times, or 0. */
static double named_time_unit(const struct channel *channel)
{
	static const char *const words[] = { "t",       "time",   "times", "timestamp", "tout",
		                             "seconds", "second", "zeit",  "tiempo",    "temps",
		                             "tempo",   "tid",    NULL };
	char name[sizeof(channel->name)], *rest;
	double unit = 0;
	bool named = false;

	text_format(name, sizeof(name), "%s", channel->name);
	for (char *word = strtok_r(name, " _-.([/])", &rest); word;
	     word = strtok_r(NULL, " _-.([/])", &rest)) {
		if (!named && !among(word, words) && !is_number(word))
			return 0;
		unit = named && time_unit_of(word) > 0 ? time_unit_of(word) : unit;
		named |= among(word, words);
	}
	return !named ? 0 : unit > 0 ? unit : 1;
}

static void find_time(struct sniffer *s, int first)
{
	struct csv_layout *layout = s->layout;
	struct channel *channels = s->r->channels;

	layout->time_column = -1;
	for (int c = 0; c < layout->width && layout->time_column < 0; c++) {
		const double stated = time_unit_of(channels[c].unit),
		             named = named_time_unit(&channels[c]);

		if (channels[c].signal && (stated > 0 || named > 0)) {
			layout->time_column = c;
			layout->time_unit = stated > 0 ? stated : named;
		}
	}

	/*
	 * A first column that rises by one counts rows. Failing a name, the next is the times if it
	 * rises evenly; a sine does too over a short stretch, so not if it is named as a signal.
	 */
	const int lead = even_step(s, first, 0) == 1 && layout->width > 1;
	const bool is_signal = *channels[lead].name && strchr("vVuUiI", *channels[lead].name) &&
	                       strlen(channels[lead].name) <= 3;
	const double step = even_step(s, first, lead);

	channels[0].signal &= !lead;
	if (layout->time_column < 0 && channels[lead].signal && !is_signal && step > 0 &&
	    step < LONGEST_STEP) {
		layout->time_column = lead;
		layout->time_unit = 1;
	}
	if (layout->time_column >= 0)
		channels[layout->time_column].signal = false;
}

static int sniff(struct sniffer *s, struct lines *lines, struct error *err)
{
	int first = 0;

	if (hold_lines(s, lines, err) || choose_delimiter(s, err))
		return -1;
	find_columns(s);
	while (first < s->count && !looks_like_data(s, first))
		first++;
	if (first == s->count)
		return error_input(err, "%s: has no row of numbers", s->r->name);
	s->layout->first_line = s->number[first];
	if (choose_decimal(s, first, err) || read_headings(s, first, err))
		return -1;
	find_time(s, first);
	return 0;
}

int csv_layout_find(struct csv_layout *layout, struct recording *r, struct lines *lines,
                    struct error *err)
{
	struct sniffer *s = calloc(1, sizeof(*s));

	if (!s)
		return error_system(err, "out of memory");
	s->layout = layout;
	s->r = r;

	const int result = sniff(s, lines, err);

	for (int k = 0; k < s->count; k++)
		free(s->line[k]);
	free(s);
	return result;
}
