#include "format/comtrade_header.h"

#include <ctype.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "format/format.h"
#include "util/number.h"
#include "util/text.h"

#define MOST_FIELDS 24
#define ANALOG_FIELDS 13

struct line {
	struct lines *lines;
	char *field[MOST_FIELDS];
	int count;
};

/* Returns 1, 0 at the end, or -1. Blank lines are passed over, and missing fields are empty. */
static int next_line(struct line *l, struct error *err)
{
	char *text;
	int got;

	while ((got = lines_next(l->lines, &text, err)) > 0 && !*text_trim(text))
		;
	if (got <= 0)
		return got;

	char *end = text + strlen(text);

	l->count = lines_split(text, ',', false, l->field, MOST_FIELDS);
	for (int k = l->count; k < MOST_FIELDS; k++)
		l->field[k] = end;
	return 1;
}

static int expect(struct line *l, const char *what, struct error *err)
{
	const int got = next_line(l, err);

	if (!got)
		return lines_fail(l->lines, err, "the file is truncated: it ends before %s", what);
	return got < 0 ? -1 : 0;
}

static int number(const struct line *l, int index, const char *what, double low, double high,
                  double *value, struct error *err)
{
	if (!number_parse(l->field[index], value))
		return lines_fail(l->lines, err, "expected %s, not '%.40s'", what, l->field[index]);
	if (*value < low || *value > high)
		return lines_fail(l->lines, err,
		                  "%s is %.40s, outside the limits of %.15g to %.15g", what,
		                  l->field[index], low, high);
	return 0;
}

static double number_or(const char *text, double fallback)
{
	double value;

	return number_parse(text, &value) ? value : fallback;
}

static int read_counts(struct comtrade_header *h, struct recording *r, struct line *l,
                       struct error *err)
{
	double total, analog, status;

	if (expect(l, "the station's name", err))
		return -1;

	const double year =
	        l->count > 2 ? number_or(l->field[MIN(l->count, MOST_FIELDS) - 1], 0) : 0;

	h->year = year >= 2013 ? 2013 : year > 1991 ? 1999 : 1991;
	if (expect(l, "the channel counts", err))
		return -1;
	for (int k = 1; k <= 2; k++)
		l->field[k][strcspn(l->field[k], "AaDd ")] = '\0';
	if (number(l, 1, "the count of analog channels", 0, RECORDING_MAX_CHANNELS, &analog, err) ||
	    number(l, 2, "the count of status channels", 0, COMTRADE_MAX_STATUS, &status, err) ||
	    number(l, 0, "the count of channels", 0, 1e9, &total, err))
		return -1;
	if (total != floor(analog) + floor(status))
		return lines_fail(l->lines, err, "%g channels are not %g analog and %g status",
		                  total, analog, status);
	h->status_count = (int)status;
	h->analog = calloc((size_t)analog + 1, sizeof(*h->analog));
	return h->analog ? recording_add_channels(r, (int)analog, err)
	                 : error_system(err, "out of memory");
}

static void convert_side(struct comtrade_analog *analog, const struct line *l, int side)
{
	const int stored = toupper((unsigned char)*l->field[12]);
	const double ratio = number_or(l->field[10], 0) / number_or(l->field[11], NAN);

	if (side == SIDE_STORED || stored == (side == SIDE_PRIMARY ? 'P' : 'S'))
		return;
	analog->unconverted = (stored != 'P' && stored != 'S') || !isnormal(ratio);
	if (analog->unconverted)
		return;
	analog->a *= side == SIDE_PRIMARY ? ratio : 1 / ratio;
	analog->b *= side == SIDE_PRIMARY ? ratio : 1 / ratio;
}

/* Commas in a name push the other fields on. The unit is the last text before the gain. */
static void join_name(struct recording *r, struct line *l, char name[CHANNEL_NAME_SIZE])
{
	int more = 0;

	while (5 + more < MIN(l->count, MOST_FIELDS) && isnan(number_or(l->field[5 + more], NAN)))
		more++;
	text_format(name, CHANNEL_NAME_SIZE, "%s", l->field[1]);
	if (!more || (l->count - more != 10 && l->count - more != ANALOG_FIELDS) ||
	    l->count > MOST_FIELDS)
		return;
	for (int k = 0; k < more; k++)
		text_append(name, CHANNEL_NAME_SIZE, ", %s", l->field[2 + k]);
	memmove(l->field + 2, l->field + 2 + more,
	        (size_t)(MOST_FIELDS - 2 - more) * sizeof(*l->field));
	l->count -= more;
	recording_warn(
	        r,
	        "a channel's line has a comma too many, which is taken as part of its name, '%s'",
	        name);
}

/* number, name, phase, circuit, unit, a, b, skew, min, max, and since 1999: primary, secondary, P
 * or S */
static int read_analog(struct comtrade_analog *analog, struct channel *channel, struct recording *r,
                       struct line *l, struct error *err)
{
	char name[CHANNEL_NAME_SIZE];

	if (expect(l, "the last analog channel", err))
		return -1;
	while (l->count > ANALOG_FIELDS && l->count <= MOST_FIELDS && !*l->field[l->count - 1])
		l->count--;
	join_name(r, l, name);
	if (l->count < 7 || l->count > ANALOG_FIELDS)
		return lines_fail(l->lines, err, "an analog channel has 10 or 13 fields, not %d",
		                  l->count);
	if (number(l, 5, "the channel's gain", -1e100, 1e100, &analog->a, err) ||
	    (*l->field[6] && number(l, 6, "the channel's offset", -1e100, 1e100, &analog->b, err)))
		return -1;
	analog->max = number_or(l->field[9], 0);
	convert_side(analog, l, r->options.side);
	channel_name(channel, name);
	text_format(channel->phase, sizeof(channel->phase), "%s", l->field[2]);
	text_format(channel->unit, sizeof(channel->unit), "%s", l->field[4]);
	channel->signal = true;
	return 0;
}

static int read_rates(struct comtrade_header *h, struct recording *r, struct line *l,
                      struct error *err)
{
	double count, end = 0;

	if (expect(l, "the line frequency", err) ||
	    number(l, 0, "the line frequency", 0, 1e9, &r->frequency, err))
		return -1;
	if (l->count > 1 && *l->field[1])
		return lines_fail(
		        l->lines, err,
		        "expected the line frequency; there are more channels than declared");
	if (expect(l, "the number of rates", err) ||
	    number(l, 0, "the number of rates", 0, COMTRADE_MAX_RATES, &count, err))
		return -1;
	h->rate_count = MAX((int)count, 1);
	for (int k = 0; k < h->rate_count; k++) {
		if (expect(l, "the last rate", err) ||
		    number(l, 0, "the sample rate", 0, 1e12, &h->rates[k].rate, err) ||
		    number(l, 1, "the last sample's number", end, COMTRADE_MAX_ROWS, &end, err))
			return -1;
		h->rates[k].end = r->rows = (int64_t)end;
		if (count < 1 || h->rates[k].rate < 1e-9)
			h->rates[k].rate = 0;
	}
	return 0;
}

static int read_ending(struct comtrade_header *h, struct recording *r, struct line *l,
                       struct error *err)
{
	static const char *const types[] = { "ASCII", "BINARY", "BINARY32", "FLOAT32" };
	int type = 0;

	if (expect(l, "the start time", err))
		return -1;

	/* Timestamps have the resolution of the dates: micro- or nanoseconds. */
	const char *point = strrchr(l->field[1], '.');

	h->tick = point && strlen(point + 1) > 6 ? 1e-9 : 1e-6;
	if (expect(l, "the trigger time", err) || expect(l, "the data type", err))
		return -1;
	while (type < COUNT_OF(types) && strcasecmp(types[type], l->field[0]) != 0)
		type++;
	if (type == COUNT_OF(types))
		return lines_fail(l->lines, err,
		                  "expected ASCII, BINARY, BINARY32 or FLOAT32, not '%.40s'",
		                  l->field[0]);
	h->type = (enum comtrade_type)type;
	text_format(r->format, sizeof(r->format), "COMTRADE %d %s", h->year, types[type]);

	const int got = next_line(l, err);

	if (got > 0 && number_or(l->field[0], 0) > 0)
		h->tick *= number_or(l->field[0], 1);
	return got < 0 ? -1 : 0;
}

int comtrade_header_read(struct comtrade_header *h, struct recording *r, struct lines *lines,
                         struct error *err)
{
	struct line l = { .lines = lines };

	if (read_counts(h, r, &l, err))
		return -1;
	for (int k = 0; k < r->channel_count; k++)
		if (read_analog(&h->analog[k], &r->channels[k], r, &l, err))
			return -1;
	for (int k = 0; k < h->status_count; k++)
		if (expect(&l, "the last status channel", err))
			return -1;
	return read_rates(h, r, &l, err) || read_ending(h, r, &l, err) ? -1 : 0;
}
