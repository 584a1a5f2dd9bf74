#include "record/playback.h"

#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

#include "config/sensing.h"
#include "record/opening.h"
#include "record/run.h"
#include "util/text.h"

#define MOST_CYCLE 1e8
#define MOST_PRIMING 100000 /* samples */

/* What depends on the frame. Any recording of rotord's has those before SAVED_OPTIONAL. */
static const char *const saved[] = { "residual", "lock", "p",  "s",      "tilt",
	                             "reactive", "ip",   "is", "ip_ref", "is_ref" };

enum { SAVED_RESIDUAL, SAVED_LOCK, SAVED_OPTIONAL = 5 };

/* The engine's columns, but for its lists, are far fewer than that. */
_Static_assert(2 * ROTOR_MAX_PHASES + COLUMNS_MAX_NAMED + COUNT_OF(saved) + 32 <= SURVEY_MAX_EXTRA,
               "they must fit");

/* Every release has recorded these. */
static bool is_of_rotord(const struct playback *p)
{
	char ref[COLUMN_NAME_SIZE], duty[COLUMN_NAME_SIZE];
	const int n = p->survey.voltages.count;
	const char *const names[] = { "p_set",
		                      "q_set",
		                      "state",
		                      "stopping",
		                      text_format(ref, sizeof(ref), "ref%d", n),
		                      text_format(duty, sizeof(duty), "duty%d", n) };
	struct error absent;

	for (int k = 0; k < COUNT_OF(names); k++)
		if (recording_find(p->recording, names[k], &absent) < 0)
			return false;
	return true;
}

static void find_lists(struct playback *p)
{
	static const int room[] = { [LIST_EXTRAS] = EXTRA_MAX,
		                    [LIST_LAW] = LAW_MAX_COLUMNS,
		                    [LIST_EXTERNALS] = EXTERNAL_MAX };
	int found[COUNT_OF(room)] = { 0 };

	for (int k = 0; k < p->recording->channel_count; k++) {
		const struct channel *channel = &p->recording->channels[k];
		const enum column_list list = channel_list(channel);

		if (found[list] == room[list])
			continue;
		columns_add_named(&p->own, list, found[list]++, channel->name, channel->unit);
		p->survey.extra[p->survey.extra_count++] = k;
	}
}

/* Keeps in p->own those that the engine gave, in the order of the survey's extra channels. */
static void find_own_columns(struct playback *p)
{
	struct survey *s = &p->survey;
	struct columns *own = &p->own;
	struct error absent;

	columns_init(own, s->voltages.count, COLUMNS_CURRENTS | COLUMNS_CONTROL | COLUMNS_RECORDER);
	for (int k = 0; k < own->count; k++) {
		if (!column_is_engines(own->source[k]))
			continue;
		own->source[s->extra_count] = own->source[k];
		s->extra[s->extra_count++] =
		        recording_find(p->recording, own->column[k].name, &absent);
	}
	own->count = s->extra_count;
	find_lists(p);
	s->extra[s->extra_count++] = recording_find(p->recording, "lost", &absent);
	p->columns |= COLUMNS_CONTROL;
}

static void find_saved_transform(struct playback *p)
{
	struct survey *s = &p->survey;
	struct error absent;

	p->saved_at = s->extra_count;
	for (int k = 0; k < COUNT_OF(saved) && p->options.as_recorded; k++) {
		s->extra[p->saved_at + k] = recording_find(p->recording, saved[k], &absent);
		p->options.as_recorded = s->extra[p->saved_at + k] >= 0 || k >= SAVED_OPTIONAL;
	}
	s->extra_count += p->options.as_recorded ? COUNT_OF(saved) : 0;
}

static void params_for(const struct playback *p, double rate, struct rotor_plane_params *plane,
                       struct rotor_tracker_params *tracker)
{
	const double cycle = rate / p->survey.frequency;

	*plane = (struct rotor_plane_params){
		.phases = p->survey.voltages.count,
		.estimator = (enum rotor_estimator)p->options.estimator,
		.cycle = cycle,
		.lag = p->options.lag > 0 ? (int)fmin(p->options.lag, ceil(cycle / 2) - 1)
		                          : rotor_plane_default_lag(cycle),
	};
	*tracker = (struct rotor_tracker_params){ plane->phases, 1 / rate, p->survey.frequency, 0 };
}

static void adopt_rate(struct playback *p, double rate)
{
	struct rotor_plane_params plane;
	struct rotor_tracker_params tracker;

	p->rate = rate;
	params_for(p, rate, &plane, &tracker);
	transform_configure(&p->transform, &plane, &tracker);
	rotor_plane_skip(&p->transform.plane);
}

/* COMTRADE counts time from its first row, which only that row's lock shows not to be the run's. */
static bool opens_locked(struct playback *p)
{
	struct rotor_measurement m;
	struct error later;
	double time;
	const bool read = p->options.as_recorded &&
	                  survey_read(&p->survey, p->recording, &time, &m, &later) > 0;

	recording_rewind(p->recording);
	return read && p->survey.extra_value[p->saved_at + SAVED_LOCK] > 0;
}

/*
 * The grid was there before the recording began. So was the plane of a run that is not recorded
 * from its first sample; any other's is found from the rows, as the daemon would find it.
 */
static void prime(struct playback *p)
{
	const int n = p->survey.voltages.count;
	const double angle = 2 * M_PI * p->survey.frequency / p->rate;
	/* A resampled value is that of the middle of its period. */
	const struct rotor_phasor ahead =
	        rotor_phasor_polar(1, p->survey.timing.kind == TIMING_UNEVEN ? angle / 2 : 0);
	struct rotor_phasor v[ROTOR_MAX_PHASES];
	double time, re[ROTOR_MAX_PHASES] = { 0 }, im[ROTOR_MAX_PHASES] = { 0 };
	struct snapshot unused;

	if (p->transform.passes || !opening_fit(&p->survey, p->recording, v, &time))
		return;
	for (int k = 0; k < n; k++) {
		re[k] = v[k].re;
		im[k] = v[k].im;
	}
	if (p->options.to_phases) {
		sensing_from_lines(n, re);
		sensing_from_lines(n, im);
	}

	const bool midway = (p->survey.own && time > 0) || opens_locked(p);

	for (int before = (int)fmin(2 * M_PI / angle, MOST_PRIMING); midway && before > 0;
	     before--) {
		double x[ROTOR_MAX_PHASES];

		for (int k = 0; k < n; k++)
			x[k] = re[k] * cos(before * angle) + im[k] * sin(before * angle);
		transform_step(&p->transform, x, &unused);
	}
	for (int k = 0; k < n; k++)
		v[k] = rotor_phasor_mul((struct rotor_phasor){ re[k], im[k] }, ahead);
	rotor_tracker_prime(&p->transform.tracker, v);
}

static int begin(struct playback *p, double rate)
{
	struct rotor_plane_params plane;
	struct rotor_tracker_params tracker;

	params_for(p, rate, &plane, &tracker);
	if (transform_init(&p->transform, &plane, &tracker))
		return -1;
	p->rate = p->first_rate = rate;
	prime(p);
	return 0;
}

static int prepare(struct playback *p, struct error *err)
{
	const struct playback_options *o = &p->options;
	struct survey *s = &p->survey;

	survey_init(s);
	s->frequency = o->frequency;
	s->no_currents = o->currents && !strcmp(o->currents, "none");
	if ((o->channels && group_parse(p->recording, o->channels, &s->voltages, err)) ||
	    (o->currents && !s->no_currents &&
	     group_parse(p->recording, o->currents, &s->currents, err)) ||
	    survey_channels(s, p->recording, err) || survey_timing(s, p->recording, err))
		return -1;

	const double rate =
	        s->timing.kind == TIMING_UNEVEN ? PLAYBACK_CYCLE * s->frequency : s->timing.rate;
	const double cycle = rate / s->frequency;

	if (cycle > MOST_CYCLE)
		return error_input(err, "%s: %g Hz is more than the limit of %g samples in a cycle",
		                   p->recording->name, rate, MOST_CYCLE);
	if (o->estimator == ROTOR_TWO_SAMPLE && 2 * o->lag >= cycle && cycle >= ROTOR_MIN_CYCLE)
		return error_input(err, "--lag %g is not under half a cycle, which is %.4g samples",
		                   o->lag, cycle / 2);
	if (!o->to_phases && group_is_lines(p->recording, &s->voltages))
		recording_warn(
		        p->recording,
		        "its voltages are line to line, so they hold no zero sequence and their "
		        "plane cannot tilt; they are transformed as stored%s; --to-phases converts "
		        "them",
		        s->currents.count ? ", which makes the powers wrong" : "");
	p->columns = s->currents.count ? COLUMNS_CURRENTS : 0;
	if (s->currents.count && is_of_rotord(p))
		find_own_columns(p);
	find_saved_transform(p);
	if (begin(p, rate))
		return error_input(err, "%s: cannot be transformed at %g Hz", p->recording->name,
		                   rate);
	return 0;
}

void playback_rewind(struct playback *p)
{
	recording_rewind(p->recording);
	p->rows = p->slow_rows = p->incomplete_rows = p->gaps = p->slow_run = 0;
	p->resampling = false;
	(void)begin(p, p->first_rate);
}

struct playback *playback_open(const char *path, const struct playback_options *options,
                               struct error *err)
{
	return playback_open_all((const char *const[]){ path, NULL }, options, err);
}

struct playback *playback_open_all(const char *const *paths, const struct playback_options *options,
                                   struct error *err)
{
	char file[PATH_MAX];
	const char *const in_run[] = { file, NULL };
	struct stat status;

	if (!paths[1] && !stat(*paths, &status) && S_ISDIR(status.st_mode)) {
		if (run_find_recording(*paths, file, err))
			return NULL;
		paths = in_run;
	}

	struct playback *p = calloc(1, sizeof(*p));

	if (!p) {
		error_set(err, EXIT_FAILURE, "out of memory");
		return NULL;
	}
	p->options = *options;
	p->recording = recording_open_all(paths, &options->recording, err);
	if (p->recording && !prepare(p, err))
		return p;
	playback_close(p);
	return NULL;
}

void playback_close(struct playback *p)
{
	if (p)
		recording_close(p->recording);
	free(p);
}

static void step_evenly(struct playback *p, const double *v, struct snapshot *out)
{
	const double stated = p->recording->rate;

	if (stated > 0 && stated != p->rate)
		adopt_rate(p, stated);

	const unsigned steps = p->rows ? survey_steps(out->time - p->time, p->rate) : 1;

	if (steps > 1 && !p->transform.passes) {
		transform_skip(&p->transform, steps - 1);
		p->gaps++;
	}
	transform_step(&p->transform, v, out);
	p->slow_rows += p->transform.passes;
}

/* One step that is too long to be a waveform is a gap, and more in a row are a slow stretch. */
static void pass_over(struct playback *p, double time, const double *v)
{
	if (p->resampling) {
		transform_skip(&p->transform, survey_steps(time - p->even.time, p->rate));
		p->slow_run = MIN(p->slow_run + 1, 3);
		p->gaps += (p->slow_run == 1) - (p->slow_run == 2);
		p->slow_rows += (p->slow_run > 1) + (p->slow_run == 2);
	}
	resampler_begin(&p->even, p->survey.voltages.count, p->rate, 2 * M_PI * p->survey.frequency,
	                time, v);
	p->resampling = true;
}

/* The transform runs on even samples of its own, and each row is shown in the frame at its time. */
static void step_unevenly(struct playback *p, const double *v, struct snapshot *out)
{
	double even[ROTOR_MAX_PHASES];

	transform_pass(&p->transform, v, out);

	const double residual = out->residual;

	if (!(residual < LARGEST_VOLTAGE))
		return;
	if (!p->resampling ||
	    (out->time - p->even.time) * p->survey.frequency * ROTOR_MIN_CYCLE > 1) {
		pass_over(p, out->time, v);
		return;
	}
	p->slow_run = 0;
	resampler_give(&p->even, out->time, v);
	while (resampler_take(&p->even, even))
		transform_step(&p->transform, even, out);
	transform_pass(&p->transform, v, out);
	out->residual = residual;
	out->locked = p->transform.plane.locked;
	out->quality = p->transform.plane.quality;
}

void playback_add_law(const struct playback *p, struct columns *columns)
{
	for (int k = 0; k < p->own.count; k++)
		if (p->own.source[k].kind->list == LIST_LAW)
			columns_add_named(columns, LIST_LAW, p->own.source[k].index,
			                  p->own.column[k].name, p->own.column[k].unit);
}

int playback_next(struct playback *p, struct snapshot *out, struct error *err)
{
	struct rotor_measurement m = { .dc_voltage = NAN };
	const int got = survey_read(&p->survey, p->recording, &out->time, &m, err);

	if (got <= 0)
		return got;
	if (p->options.to_phases)
		sensing_from_lines(p->survey.voltages.count, m.v);
	(p->survey.timing.kind == TIMING_UNEVEN ? step_unevenly : step_evenly)(p, m.v, out);
	p->first_time = p->rows ? p->first_time : out->time;
	p->time = out->time;
	p->incomplete_rows += isnan(out->residual);
	out->sample = out->serial = (uint64_t)p->rows++;
	for (int k = 0; k < p->own.count; k++)
		column_restore(p->own.source[k], p->survey.extra_value[k], out);
	out->dc_voltage = m.dc_voltage;
	for (int k = 0; k < out->phases; k++)
		out->phase[k].i = m.i[k];
	if (p->options.as_recorded) {
		out->residual = p->survey.extra_value[p->saved_at + SAVED_RESIDUAL];
		out->locked = p->survey.extra_value[p->saved_at + SAVED_LOCK] > 0;
	}
	return 1;
}

void playback_restore(const struct playback *p, const struct columns *columns, double *row)
{
	for (int k = 0; p->options.as_recorded && k < COUNT_OF(saved); k++) {
		const int at = columns_find(columns, saved[k]);

		if (at >= 0 && p->survey.extra[p->saved_at + k] >= 0)
			row[at] = p->survey.extra_value[p->saved_at + k];
	}
}

double playback_lost(const struct playback *p)
{
	return p->columns & COLUMNS_CONTROL ? p->survey.extra_value[p->own.count] : 0;
}
