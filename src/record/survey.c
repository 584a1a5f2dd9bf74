#include "record/survey.h"

#include <stdlib.h>
#include <string.h>

#include "util/text.h"

#define RATE_ROWS 2048
#define POINTS 4096       /* in a window, after averaging down to POINT_RATE or a little more */
#define POINT_RATE 8000.0 /* Hz */
#define WINDOW_TIME 0.4   /* s */
#define WINDOWS 8         /* tried before giving up, for a recording that begins dead */
#define LOWEST 10.0       /* Hz */
#define HIGHEST 1000.0
#define DOMINANT 0.5 /* of the energy, in the fundamental */

struct window {
	int phases, count;
	double rate;
	double x[POINTS][ROTOR_MAX_PHASES];
};

void survey_init(struct survey *survey)
{
	*survey = (struct survey){ .dc_voltage = -1 };
}

static int keep_kind(const struct group *groups, int count, enum group_kind kind, struct group *out)
{
	int kept = 0;

	for (int k = 0; k < count; k++)
		if (groups[k].kind == kind)
			out[kept++] = groups[k];
	return kept;
}

static int choose_voltages(struct survey *s, const struct recording *r, const struct group *groups,
                           int count, struct error *err)
{
	struct group found[GROUPS_MAX];
	int kept = keep_kind(groups, count, GROUP_VOLTAGES, found);
	char text[512];

	if (!kept)
		kept = keep_kind(groups, count, GROUP_UNKNOWN, found);
	if (kept == 1) {
		s->voltages = found[0];
		return 0;
	}
	if (r->channel_count < ROTOR_MIN_PHASES)
		return error_input(err, "%s: has %d channel(s), and the transform needs %d phases",
		                   r->name, r->channel_count, ROTOR_MIN_PHASES);
	error_set(err, EXIT_BAD_INPUT,
	          "%s: cannot tell which channels are the phase voltages; choose "
	          "them with --channels. ",
	          r->name);
	text_append(err->text, sizeof(err->text), "%s", count ? "Candidates:" : "It has:");
	for (int k = 0; k < (kept ? kept : count); k++)
		text_append(err->text, sizeof(err->text), "%s %s", k ? ";" : "",
		            group_text(r, kept ? &found[k] : &groups[k], text, sizeof(text)));
	for (int k = 0; !count && k < r->channel_count; k++)
		if (r->channels[k].signal)
			text_append(err->text, sizeof(err->text), " %d %s;", k + 1,
			            r->channels[k].name);
	return -1;
}

/* The references in rotord's own recordings are in amperes too, but are not the currents. */
static void choose_currents(struct survey *s, const struct recording *r, const struct group *groups,
                            int count)
{
	int found = 0;

	for (int k = 0; k < count; k++)
		if (groups[k].kind == GROUP_CURRENTS && groups[k].count == s->voltages.count &&
		    groups[k].channel[0] != s->voltages.channel[0] &&
		    strcmp(r->channels[groups[k].channel[0]].name, "ref1") != 0) {
			s->currents = groups[k];
			found++;
		}
	s->currents_unclear = found > 1;
	if (s->currents_unclear)
		s->currents.count = 0;
}

int survey_channels(struct survey *s, const struct recording *r, struct error *err)
{
	struct group groups[GROUPS_MAX];
	const int count = groups_find(r, groups);
	int highest = s->dc_voltage;

	if (!s->voltages.count && choose_voltages(s, r, groups, count, err))
		return -1;
	if (!s->currents.count && !s->no_currents)
		choose_currents(s, r, groups, count);
	if (s->currents.count && s->currents.count != s->voltages.count)
		return error_input(err, "%d currents do not go with %d voltages", s->currents.count,
		                   s->voltages.count);
	for (int k = 0; k < r->channel_count && s->dc_voltage < 0; k++)
		if (!strcmp(r->channels[k].name, "vdc"))
			s->dc_voltage = k;
	for (int k = 0; k < s->voltages.count; k++)
		highest = MAX(highest, MAX(s->voltages.channel[k],
		                           s->currents.count ? s->currents.channel[k] : 0));
	if (highest >= r->channel_count)
		return error_input(err, "%s: has no channel %d, only 1 to %d", r->name, highest + 1,
		                   r->channel_count);
	return 0;
}

int survey_read(struct survey *s, struct recording *r, double *time, struct rotor_measurement *m,
                struct error *err)
{
	int channels[2 * ROTOR_MAX_PHASES + 1 + SURVEY_MAX_EXTRA], count = 0;
	double values[COUNT_OF(channels)], *place[COUNT_OF(channels)];

	for (int k = 0; k < s->voltages.count; k++, count++) {
		channels[count] = s->voltages.channel[k];
		place[count] = &m->v[k];
	}
	for (int k = 0; k < s->currents.count; k++, count++) {
		channels[count] = s->currents.channel[k];
		place[count] = &m->i[k];
	}
	for (int k = 0; k < s->extra_count; k++) {
		channels[count] = s->extra[k];
		place[count] = &s->extra_value[k];
		count += s->extra[k] >= 0;
	}
	channels[count] = s->dc_voltage;
	place[count] = &m->dc_voltage;
	count += s->dc_voltage >= 0;

	const int got = recording_read(r, channels, count, time, values, err);

	for (int k = 0; got > 0 && k < count; k++)
		*place[k] = values[k];
	return got;
}

unsigned survey_steps(double interval, double rate)
{
	return interval * rate >= 1.5 ? (unsigned)fmin(interval * rate + 0.5, 1e9) : 1;
}

static int ascending(const void *a, const void *b)
{
	return (*(const double *)a > *(const double *)b) -
	       (*(const double *)a < *(const double *)b);
}

/* The mean of the intervals near their median: gaps do not count, and rounded times average out. */
static int find_rate(struct survey *s, struct recording *r, struct error *err)
{
	double interval[RATE_ROWS], time, before = 0, sum = 0, fastest = 0;
	int count = -1, near = 0, got = 0;

	while (count < RATE_ROWS && (got = recording_read(r, NULL, 0, &time, NULL, err)) > 0) {
		if (count >= 0)
			interval[count] = time - before;
		before = time;
		fastest = fmax(fastest, r->rate);
		count++;
	}
	recording_rewind(r);
	if (got < 0 || count < 0)
		return got < 0 ? -1 : error_input(err, "%s: holds no samples", r->name);
	qsort(interval, (size_t)count, sizeof(interval[0]), ascending);
	for (int k = 0; k < count; k++)
		if (interval[k] <= 2.25 * interval[count / 2] &&
		    (interval[k] < 1.75 * interval[count / 2] ||
		     interval[count * 9 / 10] >= interval[k])) {
			sum += interval[k];
			near++;
		}
	s->rate = fastest > 0 ? fastest : sum > 0 ? near / sum : 0;
	if (!isnormal(s->rate))
		return error_input(
		        err, "%s: its times do not advance enough to show a rate; give --rate",
		        r->name);
	return 0;
}

/* Fills the window with evenly spaced rows; a gap or a change of rate ends it. Returns 1, 0 or -1.
 */
static int fill_window(struct window *w, struct survey *s, struct recording *r, struct error *err)
{
	const int64_t merged = (int64_t)fmin(fmax(s->rate / POINT_RATE, 1), 1e6);
	double time, before = NAN;

	memset(w, 0, sizeof(*w));
	w->phases = s->voltages.count;
	w->rate = s->rate / (double)merged;
	for (int64_t row = 0; w->count < fmin(POINTS, WINDOW_TIME * w->rate);) {
		struct rotor_measurement m;
		const int got = survey_read(s, r, &time, &m, err);

		if (got <= 0)
			return got;
		if (survey_steps(time - before, s->rate) > 2 && row)
			return 1;
		if (r->rate > 0 && r->rate < s->rate)
			continue;
		before = time;
		for (int k = 0; k < w->phases; k++)
			w->x[w->count][k] += fabs(m.v[k]) < 1e30 ? m.v[k] : 0;
		w->count = (int)(++row / merged);
	}
	return 1;
}

/* Removes the mean and applies a Hann window. Returns what a pure tone of that energy would peak
 * at. */
static double prepare(struct window *w)
{
	double energy = 0;

	for (int k = 0; k < w->phases; k++) {
		double mean = 0;

		for (int j = 0; j < w->count; j++)
			mean += w->x[j][k] / w->count;
		for (int j = 0; j < w->count; j++) {
			w->x[j][k] =
			        (w->x[j][k] - mean) * (1 - cos(2 * M_PI * (j + 0.5) / w->count));
			energy += w->x[j][k] * w->x[j][k];
		}
	}
	return energy * w->count / 3;
}

/* Goertzel's recurrence, summed over the phases. */
static double power_at(const struct window *w, double frequency)
{
	const double c = 2 * cos(2 * M_PI * frequency / w->rate);
	double a[ROTOR_MAX_PHASES] = { 0 }, b[ROTOR_MAX_PHASES] = { 0 }, power = 0;

	for (int j = 0; j < w->count; j++)
		for (int k = 0; k < w->phases; k++) {
			const double next = w->x[j][k] - b[k] + c * a[k];

			b[k] = a[k];
			a[k] = next;
		}
	for (int k = 0; k < w->phases; k++)
		power += a[k] * a[k] + b[k] * b[k] - c * a[k] * b[k];
	return power;
}

/* The frequency that holds most of the window's energy, or 0. */
static double dominant_frequency(struct window *w)
{
	const double tone = prepare(w), bin = w->rate / MAX(w->count, 1);
	const double lowest = fmax(LOWEST, 0.75 * bin), highest = fmin(HIGHEST, w->rate / 3);
	double best = 0, most = 0;

	for (int k = 0; lowest + k * bin / 2 <= highest; k++) {
		const double power = power_at(w, lowest + k * bin / 2);

		best = power > most ? lowest + k * bin / 2 : best;
		most = fmax(most, power);
	}
	for (int halving = 2; halving < 14 && best > 0; halving++) {
		const double step = ldexp(bin, -halving);

		best += power_at(w, best + step) > power_at(w, best - step) ? step : -step;
	}
	return best >= fmax(LOWEST, 1.5 * bin) && power_at(w, best) > DOMINANT * tone ? best : 0;
}

static int measure_frequency(struct survey *s, struct recording *r, struct error *err)
{
	struct window *w = malloc(sizeof(*w));
	int got = 1;

	if (!w)
		return error_system(err, "out of memory");
	for (int k = 0; k < WINDOWS && got > 0 && s->frequency == 0; k++) {
		got = fill_window(w, s, r, err);
		s->frequency = dominant_frequency(w);
	}
	free(w);
	recording_rewind(r);
	return got < 0 ? -1 : 0;
}

int survey_timing(struct survey *s, struct recording *r, struct error *err)
{
	if (!r->timed)
		return error_input(err,
		                   "%s: has no column of times; give the sample rate with --rate",
		                   r->name);
	if (find_rate(s, r, err))
		return -1;
	s->frequency_source = "given";
	if (s->frequency > 0)
		return 0;
	s->frequency_source = "measured";
	if (measure_frequency(s, r, err))
		return -1;
	if (s->frequency > 0)
		return 0;
	s->frequency_source = r->frequency > 0 ? "stated" : "assumed";
	s->frequency = r->frequency > 0 ? r->frequency : 50;
	return 0;
}
