#include "format/time_axis.h"

#include <ctype.h>
#include <math.h>
#include <string.h>

#include "format/evidence.h"
#include "util/number.h"
#include "util/quantity.h"
#include "util/text.h"

#define CANDIDATES 128 /* the first columns, among which times are looked for by their shape */
#define FEW_ROWS 300
#define MANY_ROWS 200000 /* a finely sampled sine rises for long too */
#define LEAST_RISES 8
#define EVEN 1.3        /* the longest step over the shortest */
#define LEAST_EPOCH 1e5 /* s */
#define DAY 86400

enum setting { SETTING_START, SETTING_STEP, SETTING_RATE, SETTING_NONE };

/* Keys are compared by their letters and digits, up to any unit. */
static enum setting setting_of(const char *key)
{
	static const char *const keys[SETTING_NONE][16] = {
		{ "start", "starttime", "tstart", "t0", "x0", "xorigin", "xorg", "xstart",
		  "hoffset" },
		{ "increment", "xincrement", "xinc", "sampleinterval", "samplinginterval",
		  "tinterval", "sampleperiod", "samplingperiod", "sampletime", "timestep", "deltax",
		  "deltat", "dt", "ts", "hresolution" },
		{ "samplerate", "samplingrate", "samplefrequency", "samplingfrequency", "fs" },
	};
	char word[32];
	size_t length = 0;

	for (; *key && !strchr("([", *key) && length < sizeof(word) - 1; key++)
		if (isalnum((unsigned char)*key))
			word[length++] = (char)tolower((unsigned char)*key);
	word[length] = '\0';
	for (enum setting setting = SETTING_START; setting < SETTING_NONE; setting++)
		if (text_choice(keys[setting], word) >= 0)
			return setting;
	return SETTING_NONE;
}

bool time_axis_takes(const char *key)
{
	return setting_of(key) != SETTING_NONE;
}

void time_axis_note(struct time_axis *axis, const char *key, const char *value)
{
	const enum setting setting = setting_of(key);
	const char *unit = setting == SETTING_RATE ? "Hz" : "s";
	struct channel heading = { 0 };
	struct error unused;
	int exponent;
	double x;

	channel_heading(&heading, key);
	if (number_parse(value, &x))
		x *= channel_is_in(&heading, unit, &exponent) ? pow(10, exponent) : 1;
	else if (quantity_parse(value, unit, &x, &unused))
		return;
	if (setting == SETTING_START)
		axis->start = x;
	else if (setting != SETTING_NONE && x > 0 && isnormal(x) &&
	         (setting == SETTING_RATE || axis->step == 0))
		axis->step = setting == SETTING_RATE
		                     ? 1 / x
		                     : x; /* a rate is the less likely to be rounded */
}

/* How a column has gone, in the rows looked at. */
struct course {
	double first, last, shortest, longest;
	int64_t rows, rises;
	bool falls;
};

/* An error ends the look: it is reported when its row is really read. */
static void follow_columns(struct recording *r, struct course *course, int64_t most)
{
	int channels[CANDIDATES], count = 0;
	double values[CANDIDATES], time;
	struct error unused;

	for (int c = 0; c < MIN(r->channel_count, CANDIDATES); c++) {
		course[c] =
		        (struct course){ .shortest = INFINITY, .falls = !r->channels[c].signal };
		if (r->channels[c].signal)
			channels[count++] = c;
	}
	while (count && r->position < most &&
	       recording_read(r, channels, count, &time, values, &unused) > 0)
		for (int k = count - 1; k >= 0; k--) {
			struct course *c = &course[channels[k]];
			const double step = values[k] - c->last;

			if (isnan(values[k]))
				continue;
			c->first = c->rows ? c->first : values[k];
			if (c->rows++) {
				c->shortest = fmin(c->shortest, step);
				c->longest = fmax(c->longest, step);
				c->rises += step > 0;
			}
			c->last = values[k];
			c->falls = c->shortest < 0;
			if (c->falls)
				channels[k] = channels[--count];
		}
	recording_rewind(r);
}

static bool counts_rows(const struct course *c)
{
	return !c->falls && c->shortest == 1 && c->longest == 1;
}

static bool rises(const struct course *c)
{
	return !c->falls && c->rises >= MAX(MIN(c->rows / 2, LEAST_RISES), 1);
}

/* Uneven steps are believed only of the first column, and where phases are left beside it. */
static int find_by_shape(const struct recording *r, const struct course *course)
{
	int signals = 0, earlier = 0;

	for (int c = 0; c < r->channel_count; c++)
		signals += r->channels[c].signal;
	for (int c = 0; c < MIN(r->channel_count, CANDIDATES); c++) {
		const struct course *x = &course[c];
		const bool even = x->longest < EVEN * x->shortest;
		const bool first = !earlier || !*r->channels[c].name;

		if (!r->channels[c].signal)
			continue;
		if (rises(x) && evidence_of(&r->channels[c]).rank < EVIDENCE_NAME &&
		    (even || (first && signals != 3)))
			return c;
		earlier++;
	}
	return -1;
}

/* Without `course`, a unit is believed. With it, only where the column's numbers bear it out. */
static int find_by_heading(const struct recording *r, const struct course *course)
{
	int exponent, clock = -1;

	for (int c = r->channel_count - 1; c >= 0; c--)
		clock = r->channels[c].clock ? c : clock;
	for (int c = 0; c < r->channel_count; c++) {
		const enum time_evidence said = evidence_of_time(&r->channels[c], &exponent);

		if (r->channels[c].signal && said &&
		    (said == TIME_BY_NAME || !course || c >= CANDIDATES || course[c].rows < 2 ||
		     rises(&course[c])))
			return c;
	}
	return clock;
}

/* Some programs repeat the times before each signal. */
static void mark_times(struct recording *r, const struct course *course, int column)
{
	r->channels[column].signal = false;
	for (int c = 0; column < CANDIDATES && c < MIN(r->channel_count, CANDIDATES); c++)
		if (!course[c].falls && course[c].rises &&
		    course[c].rises == course[column].rises &&
		    course[c].first == course[column].first &&
		    course[c].last == course[column].last)
			r->channels[c].signal = false;
}

static void take_column(struct time_axis *axis, struct recording *r, int column)
{
	const struct channel *channel = &r->channels[column];
	int exponent = 0;

	if (!channel->clock && !evidence_of_time(channel, &exponent))
		exponent = 1;
	axis->has_column = true;
	axis->column = column;
	axis->step = 0;
	r->unit_assumed = exponent == 1 && !r->options.time_unit;
	r->time_unit = (enum recording_time_unit)(r->options.time_unit && !channel->clock
	                                                  ? r->options.time_unit
	                                                  : TIME_S - MIN(exponent, 0) / 3);
	text_format(r->timing, sizeof(r->timing), "column %d%s%s%s", column + 1,
	            *channel->name ? " (" : "", channel->name, *channel->name ? ")" : "");
}

int time_axis_find(struct time_axis *axis, struct recording *r, struct error *err)
{
	const struct time_axis stated = *axis;
	const char *asked = r->options.time_column;
	struct course course[CANDIDATES] = { 0 };
	int column = asked ? recording_find(r, asked, err) : find_by_heading(r, NULL);

	if (asked && column < 0)
		return -1;
	*axis = (struct time_axis){ 0 };
	follow_columns(r, course, column < 0 ? MANY_ROWS : FEW_ROWS);
	*axis = stated;
	column = asked ? column : find_by_heading(r, course);

	const bool counted = column != 0 && r->channel_count > 1 && counts_rows(&course[0]);

	r->channels[0].signal &= !counted;
	column = column < 0 ? find_by_shape(r, course) : column;
	if (column >= 0)
		mark_times(r, course, column);
	if (r->options.rate > 0 || (column < 0 && axis->step == 0)) {
		*axis = (struct time_axis){ 0 };
		r->rate = r->options.rate > 0 ? r->options.rate : r->options.default_rate;
	} else if (column >= 0) {
		take_column(axis, r, column);
	} else {
		/* A column named X counts the steps from the start, and need not begin at 0. */
		axis->has_column = axis->counts = counted && !strcmp(r->channels[0].name, "X");
		r->rate = 1 / axis->step;
		text_format(r->timing, sizeof(r->timing),
		            "a stated start of %.10g s and a step of %.10g s", axis->start,
		            axis->step);
	}
	r->timed = r->rate > 0 || axis->has_column;
	recording_rewind(r);
	return 0;
}

void time_axis_rewind(struct time_axis *axis, struct recording *r)
{
	axis->per_second = pow(10, 3.0 * (r->time_unit - TIME_S));
	axis->days = 0;
}

int time_axis_next(struct time_axis *axis, struct recording *r, long double raw, bool dated,
                   double *time, struct error *err)
{
	if (axis->step > 0) {
		*time = axis->start + axis->step * (double)(axis->counts ? raw : r->position);
		return isnan(*time) ? error_input(err, "the sample's number is missing") : 0;
	}
	if (!axis->has_column) {
		*time = r->rate > 0 ? (double)r->position / r->rate : NAN;
		return 0;
	}

	const long double seconds = raw / axis->per_second;

	if (!(fabsl(seconds) < 1e19))
		return error_input(err, "the time is missing; --rate would stand in for the times");
	if (!r->position) {
		axis->first = dated ? seconds : 0;
		r->epoch =
		        !dated && seconds >= LEAST_EPOCH && seconds < 9e18 ? (int64_t)seconds : 0;
	}
	*time = (double)(seconds - axis->first - (long double)r->epoch) + axis->days;
	if (dated) /* what is finer is the rounding of the date */
		*time = round(*time * 1e9) / 1e9;
	if (r->position && r->channels[axis->column].clock && *time < axis->last - 0.5 * DAY) {
		axis->days += DAY; /* midnight, in a column that tells no day */
		*time += DAY;
	}
	if (r->position && *time < axis->last)
		return error_input(err, "the time goes back from %.9g s to %.9g s", axis->last,
		                   *time);
	axis->last = *time;
	return 0;
}
