#include "format/csv_dialects.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "format/cell.h"
#include "util/file.h"
#include "util/text.h"

#define TWINCAT_NAMES "Name"
#define TWINCAT_STEPS "SampleTime[ms]"

#define PSCAD_CHANNELS 10 /* in each .out file, after the time */
#define PSCAD_LARGEST_INF (4 * MIB)

/* The last line before `end` that begins with the key, or -1. It is left split. */
static int find_line(struct csv_shape *s, int end, const char *key)
{
	while (--end >= 0 && !(csv_shape_split(s, end) > 1 && !strcmp(*s->cell, key)))
		;
	return end;
}

int twincat_find_names(struct csv_shape *s)
{
	return find_line(s, find_line(s, s->first, TWINCAT_STEPS), TWINCAT_NAMES);
}

static double step_in(const struct csv_shape *s, int count, int column)
{
	double step;

	return column < count && cell_parse(s->cell[column], s->layout.decimal_comma, &step) ==
	                                 CELL_NUMBER
	               ? step
	               : NAN;
}

/* Each channel may have its own column of times, headed "Name", whose rows end when it does. */
void twincat_describe(struct csv_shape *s, struct recording *r)
{
	const int count = csv_shape_split(s, find_line(s, s->first, TWINCAT_STEPS));
	double fastest = INFINITY;
	bool timed = false;

	for (int c = 0; c < count; c++)
		fastest = fmin(fastest, step_in(s, count, c));
	for (int c = 0; c < r->channel_count; c++) {
		struct channel *channel = &r->channels[c];
		const bool is_time = !strcmp(channel->name, TWINCAT_NAMES);
		const bool slower = step_in(s, count, c + is_time) > fastest;

		channel->signal &= !slower && !(is_time && timed);
		timed |= is_time && !slower;
		if (is_time)
			channel_heading(channel, "time (ms)");
		else if (slower)
			recording_warn(r,
			               "'%s' is sampled more slowly than the rest, and such "
			               "channels are left out",
			               channel->name);
	}
	s->layout.ragged = true;
}

/* The text in KEY="text". */
static char *quoted(const char *line, const char *key, char *out, size_t size)
{
	const char *at = strstr(line, key), *text = at ? at + strlen(key) : "";

	return text_format(out, size, "%.*s", (int)strcspn(text, "\""), text);
}

/* PGB(4)  Output  Desc="Vs:1"  Group="Main"  Max=2.0  Min=-2.0  Units="kV" */
static void read_inf(struct recording *r, char *text, long before)
{
	char name[CHANNEL_NAME_SIZE];

	for (char *line; (line = strsep(&text, "\r\n"));) {
		const char *mark = strstr(line, "PGB(");
		const long number = mark ? strtol(mark + strlen("PGB("), NULL, 10) : 0;

		if (number <= before || number - before >= r->channel_count)
			continue;

		struct channel *channel = &r->channels[number - before];

		channel_name(channel, quoted(line, "Desc=\"", name, sizeof(name)));
		quoted(line, "Units=\"", channel->unit, sizeof(channel->unit));
		channel_heading(r->channels, "time (s)");
	}
}

void pscad_describe(struct recording *r, const char *path)
{
	const char *suffix = path && text_ends_with(path, ".out") ? strrchr(path, '_') : NULL;
	const long part = suffix ? strtol(suffix + 1, NULL, 10) : 0;
	char stem[PATH_MAX], inf[PATH_MAX];
	struct error absent;
	size_t size;

	if (part < 1 || part > RECORDING_MAX_CHANNELS ||
	    path_format(stem, "%.*s.out", (int)(suffix - path), path) ||
	    path_sibling(inf, stem, "inf"))
		return;

	char *bytes = file_read(inf, PSCAD_LARGEST_INF, &size, &absent);
	char *text =
	        bytes ? encoding_decode(bytes, size, r->options.encoding, &size, &absent) : NULL;

	read_inf(r, text, (part - 1) * PSCAD_CHANNELS);
	free(bytes);
	free(text);
}
