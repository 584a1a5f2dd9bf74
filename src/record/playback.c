#include "record/playback.h"

#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

#include "config/sensing.h"
#include "control/columns.h"
#include "record/opening.h"
#include "record/run.h"
#include "util/text.h"

#define MOST_CYCLE 1e8
#define MOST_PRIMING 100000 /* samples */

/* The order of the survey's extra channels; references, duties and extra inputs follow. */
enum {
	EXTRA_P_SET,
	EXTRA_Q_SET,
	EXTRA_STATE,
	EXTRA_STOPPING,
	EXTRA_LOST, /* from here on, a recording may lack them */
	EXTRA_LATE,
	EXTRA_DC_SET,
	EXTRA_SUPPORT,
	EXTRA_CEILING,
	EXTRA_PRECHARGE,
	EXTRA_CONTACTOR,
	EXTRA_PHASES
};

_Static_assert(EXTRA_PHASES + 2 * ROTOR_MAX_PHASES + EXTRA_MAX <= SURVEY_MAX_EXTRA,
               "they must fit");

static void find_own_columns(struct playback *p)
{
	static const char *const names[] = { "p_set",   "q_set",     "state",    "stopping",
		                             "lost",    "late",      "vdc_set",  "support",
		                             "ceiling", "precharge", "contactor" };
	struct survey *s = &p->survey;
	const int n = s->voltages.count;
	struct error absent;
	char name[16];

	for (int k = 0; k < EXTRA_PHASES + 2 * n; k++) {
		if (k < EXTRA_PHASES)
			text_format(name, sizeof(name), "%s", names[k]);
		else
			text_format(name, sizeof(name), "%s%d",
			            k < EXTRA_PHASES + n ? "ref" : "duty",
			            (k - EXTRA_PHASES) % n + 1);
		s->extra[k] = recording_find(p->recording, name, &absent);
		if (s->extra[k] < 0 && (k < EXTRA_LOST || k >= EXTRA_PHASES))
			return;
	}
	s->extra_count = EXTRA_PHASES + 2 * n;
	for (int k = 0; k < p->recording->channel_count && p->extras < EXTRA_MAX; k++)
		if (channel_is_extra(&p->recording->channels[k])) {
			s->extra[s->extra_count++] = k;
			p->extras++;
		}
	p->columns |= COLUMNS_CONTROL;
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
	for (int before = (int)fmin(2 * M_PI / angle, MOST_PRIMING);
	     p->survey.own && time > 0 && before > 0; before--) {
		double x[ROTOR_MAX_PHASES];

		for (int k = 0; k < n; k++)
			x[k] = re[k] * cos(before * angle) + im[k] * sin(before * angle);
		transform_step(&p->transform, x, &unused);
	}
	for (int k = 0; k < n; k++)
		v[k] = rotor_phasor_mul((struct rotor_phasor){ re[k], im[k] }, ahead);
	rotor_tracker_prime(&p->transform.tracker, v);
}

static int prepare(struct playback *p, struct error *err)
{
	const struct playback_options *o = &p->options;
	struct survey *s = &p->survey;
	struct rotor_plane_params plane;
	struct rotor_tracker_params tracker;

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
	if (s->currents.count) {
		p->columns = COLUMNS_CURRENTS;
		find_own_columns(p);
	}
	params_for(p, rate, &plane, &tracker);
	if (transform_init(&p->transform, &plane, &tracker))
		return error_input(err, "%s: cannot be transformed at %g Hz", p->recording->name,
		                   rate);
	p->rate = rate;
	prime(p);
	return 0;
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

static void copy_control(const struct playback *p, struct snapshot *out)
{
	const double *extra = p->survey.extra_value;

	out->p_set = extra[EXTRA_P_SET];
	out->q_set = extra[EXTRA_Q_SET];
	out->state = (uint8_t)fmin(fmax(extra[EXTRA_STATE], 0), STATE_TRIPPED);
	out->late = (uint16_t)fmin(fmax(extra[EXTRA_LATE], 0), UINT16_MAX);
	out->stopping = extra[EXTRA_STOPPING] != 0;
	out->dc_set = (float)fmax(extra[EXTRA_DC_SET], 0);
	out->support = (float)fmax(extra[EXTRA_SUPPORT], 0);
	out->ceiling = (float)fmax(extra[EXTRA_CEILING], 0);
	out->contacts = (uint8_t)((extra[EXTRA_PRECHARGE] > 0) << ROTOR_PRECHARGE |
	                          (extra[EXTRA_CONTACTOR] > 0) << ROTOR_CONTACTOR);
	for (int k = 0; k < out->phases; k++) {
		out->phase[k].target = extra[EXTRA_PHASES + k];
		out->phase[k].duty = extra[EXTRA_PHASES + out->phases + k];
	}
	for (int k = 0; k < p->extras; k++)
		out->extra[k] = (float)extra[EXTRA_PHASES + 2 * out->phases + k];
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
	out->dc_voltage = m.dc_voltage;
	for (int k = 0; k < out->phases; k++)
		out->phase[k].i = m.i[k];
	copy_control(p, out);
	return 1;
}

double playback_lost(const struct playback *p)
{
	return p->survey.extra_value[EXTRA_LOST];
}
