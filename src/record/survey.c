#include "record/survey.h"

#include <stdlib.h>
#include <string.h>

#include "record/frequency.h"
#include "util/text.h"

#define ASSUMED_FREQUENCY 50.0
#define ROWS_COMPARED 20000
#define UNLIKE_RATIO 3 /* between the peaks of two channels */

void survey_init(struct survey *survey)
{
	*survey = (struct survey){ .dc_voltage = -1 };
}

/* From the strongest evidence for phase voltages to the weakest. A guess of currents is no more
 * than none. */
static int rank_of(const struct group *group)
{
	if (group->kind == GROUP_CURRENTS)
		return group->sure ? INT_MAX : 4;
	if (group->kind == GROUP_UNKNOWN)
		return 4;
	return 2 * !group->sure + (group->kind == GROUP_LINES);
}

static int keep_likeliest(const struct group *groups, int count, struct group *out)
{
	int kept = 0, best = INT_MAX - 1;

	for (int k = 0; k < count; k++)
		best = MIN(best, rank_of(&groups[k]));
	for (int k = 0; k < count; k++)
		if (rank_of(&groups[k]) == best)
			out[kept++] = groups[k];
	return kept;
}

/* Phases are of one size, but voltages and currents side by side seldom are. Rewinds. */
static bool are_alike(struct recording *r, const struct group *group)
{
	double values[ROTOR_MAX_PHASES], peak[ROTOR_MAX_PHASES] = { 0 }, time, least = INFINITY,
	                                 most = 0;
	struct error later;

	while (r->position < ROWS_COMPARED &&
	       recording_read(r, group->channel, group->count, &time, values, &later) > 0)
		for (int k = 0; k < group->count; k++)
			peak[k] = fmax(peak[k], fabs(values[k]));
	recording_rewind(r);
	for (int k = 0; k < group->count; k++) {
		least = fmin(least, peak[k]);
		most = fmax(most, peak[k]);
	}
	return most <= UNLIKE_RATIO * least;
}

static int choose_voltages(struct survey *s, struct recording *r, const struct group *groups,
                           int count, struct error *err)
{
	struct group found[GROUPS_MAX];
	int kept = keep_likeliest(groups, count, found), signals = 0;
	char text[512];

	for (int k = 0; k < r->channel_count; k++)
		signals += r->channels[k].signal;
	if (kept == 1 && (found->sure || found->count == ROTOR_MIN_PHASES || are_alike(r, found))) {
		s->voltages = found[0];
		if (signals > ROTOR_MIN_PHASES && !s->own && !group_is_named(r, found))
			recording_warn(r,
			               "no name says which channels are the phase voltages, so %s "
			               "are taken; "
			               "--channels chooses others",
			               group_text(r, found, text, sizeof(text)));
		return 0;
	}
	if (signals < ROTOR_MIN_PHASES)
		return error_input(
		        err,
		        "%s: has %d channel(s), and the transform needs %d phases; where "
		        "each has a file of its own, give them all",
		        r->name, signals, ROTOR_MIN_PHASES);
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
static void choose_currents(struct survey *s, struct recording *r, const struct group *groups,
                            int count)
{
	int found = 0;
	char text[512];

	for (int sure = 1; sure >= 0 && !found; sure--)
		for (const struct group *g = groups; g < groups + count; g++)
			if (g->kind == GROUP_CURRENTS && g->sure == sure &&
			    g->count == s->voltages.count &&
			    g->channel[0] != s->voltages.channel[0] &&
			    strcmp(r->channels[g->channel[0]].name, "ref1") != 0) {
				s->currents = *g;
				found++;
			}
	if (found == 1 && !s->currents.sure)
		recording_warn(r,
		               "only their first letter says that %s are the currents; --currents "
		               "chooses others, or none",
		               group_text(r, &s->currents, text, sizeof(text)));
	s->currents_unclear = found > 1;
	if (s->currents_unclear)
		s->currents.count = 0;
}

int survey_channels(struct survey *s, struct recording *r, struct error *err)
{
	struct group groups[GROUPS_MAX];
	const int count = groups_find(r, groups);
	int highest = s->dc_voltage;

	s->own = groups_are_own(r);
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
	if (!s->as_stored) {
		group_unify(r, &s->voltages, "V");
		group_unify(r, &s->currents, "A");
	}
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

	if (got <= 0)
		return got;
	for (int k = 0; k < count; k++)
		*place[k] = values[k];
	group_convert(&s->voltages, m->v);
	group_convert(&s->currents, m->i);
	if (r->position == 1)
		s->first_time = *time;
	if (timing_replaces(&s->timing))
		*time = s->first_time + s->timing.lead + (double)(r->position - 1) / s->timing.rate;
	return got;
}

unsigned survey_steps(double interval, double rate)
{
	return interval * rate >= 1.5 ? (unsigned)fmin(interval * rate + 0.5, 1e9) : 1;
}

/*
 * Of the units that times may be in, only one can put the grid's frequency between 10 and 1000 Hz.
 * Returns that frequency in *measured, or 0 with the times left in seconds.
 */
static int guess_unit(struct survey *s, struct recording *r, double *measured, struct error *err)
{
	const struct timing in_seconds = s->timing;

	for (r->time_unit = TIME_S; r->time_unit <= TIME_NS; r->time_unit++) {
		s->timing = timing_scaled(&in_seconds, pow(10, -3.0 * (r->time_unit - TIME_S)));
		recording_rewind(r);
		if (frequency_measure(s, r, measured, err))
			return -1;
		if (*measured > 0 && r->time_unit != TIME_S)
			recording_warn(
			        r,
			        "nothing states the unit of the times in %s; they are taken as %s, "
			        "which puts the grid at %.4g Hz; --time-unit sets it",
			        r->timing, time_unit_names[r->time_unit], *measured);
		if (*measured > 0)
			return 0;
	}
	r->time_unit = TIME_S;
	s->timing = in_seconds;
	recording_rewind(r);
	recording_warn(r,
	               "nothing states the unit of the times in %s, and no frequency shows it; "
	               "they are taken as seconds; --time-unit sets it",
	               r->timing);
	return 0;
}

int survey_timing(struct survey *s, struct recording *r, struct error *err)
{
	double measured = 0;

	if (!r->timed)
		return error_input(err,
		                   "%s: has no column of times; give the sample rate with --rate, "
		                   "or the column with --time-column",
		                   r->name);
	if (timing_find(&s->timing, r, s->own, err))
		return -1;
	if (r->unit_assumed && !s->own
	            ? guess_unit(s, r, &measured, err)
	            : s->frequency == 0 && frequency_measure(s, r, &measured, err))
		return -1;
	s->frequency_source = s->frequency > 0   ? "given"
	                      : measured > 0     ? "measured"
	                      : r->frequency > 0 ? "stated"
	                                         : "assumed";
	if (s->frequency == 0)
		s->frequency = measured > 0       ? measured
		               : r->frequency > 0 ? r->frequency
		                                  : ASSUMED_FREQUENCY;
	if (timing_replaces(&s->timing))
		recording_warn(
		        r,
		        "its times are rounded to %g s, which is coarse for their step; they are "
		        "replaced by the even ones that fit them, at %.6g Hz",
		        s->timing.resolution, s->timing.rate);
	return 0;
}
