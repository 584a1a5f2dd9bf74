#include "sim/recorded.h"

#include <stdlib.h>
#include <string.h>

#include "config/sensing.h"
#include "measure/sine_fit.h"
#include "record/playback.h"

/* Of the frequency. A recording that is further off is of another system, as 60 Hz is to 50. */
#define SAME_SYSTEM 0.08

#define LONGEST_GAP_CYCLES 0.25 /* that a sine can bridge */
#define JOINING_CYCLES 0.25     /* over which what is no fundamental fades in and out */
#define SINE_ENOUGH 0.8         /* of the first cycle's energy */

/* Where the recording meets the sinusoid that stands in for it. */
struct joint {
	double time; /* s: the middle of its first step, or of its last */
	struct rotor_phasor wave[ROTOR_MAX_PHASES];
	double rest[ROTOR_MAX_PHASES];
};

struct recorded {
	int phases;
	double step, omega, scale;
	int64_t first, count, room; /* steps: before it, in it, and allocated */
	struct joint opening, closing;
	float *v;
};

static int append(struct recorded *r, const double *v, struct error *err)
{
	if (r->count == RECORDED_MAX_STEPS)
		return error_input(
		        err, "is longer than the limit of %.0f s; choose a part with from and to",
		        RECORDED_MAX_STEPS * r->step);
	if (r->count == r->room) {
		const int64_t room = MAX(2 * r->room, 4096);
		float *grown = reallocarray(r->v, (size_t)room, (size_t)r->phases * sizeof(*r->v));

		if (!grown)
			return error_system(err, "out of memory");
		r->v = grown;
		r->room = room;
	}
	for (int k = 0; k < r->phases; k++)
		r->v[r->count * r->phases + k] = (float)v[k];
	r->count++;
	return 0;
}

/* Rows that lack a voltage are passed over. `stretch` is simulated seconds for a recorded one. */
static int resample(struct recorded *r, struct playback *p, const struct recorded_config *c,
                    double stretch, struct error *err)
{
	struct resampler even = { .time = NAN };
	struct rotor_measurement m;
	double time, origin = NAN, v[ROTOR_MAX_PHASES];
	int got;

	while ((got = survey_read(&p->survey, p->recording, &time, &m, err)) > 0) {
		origin = isnan(origin) ? time : origin;
		time -= origin;
		if (time > c->to)
			break;
		if (time < c->from || !(rotor_dot(r->phases, m.v, m.v) < LARGEST_VOLTAGE))
			continue;
		if (c->to_phases)
			sensing_from_lines(r->phases, m.v);
		if (isnan(even.time))
			resampler_begin(&even, r->phases, 1 / r->step, r->omega, stretch * time,
			                m.v);
		if ((stretch * time - even.time) * r->omega > 2 * M_PI * LONGEST_GAP_CYCLES) {
			recording_warn(p->recording,
			               "it is no waveform after %g s, where it has a gap or a slow "
			               "stretch, so the source goes on as it was there",
			               even.time / stretch);
			break;
		}
		resampler_give(&even, fmax(stretch * time, even.time), m.v);
		while (resampler_take(&even, v))
			if (append(r, v, err))
				return -1;
	}
	return got < 0 ? -1 : 0;
}

static void row_of(const struct recorded *r, int64_t row, double *v)
{
	for (int k = 0; k < r->phases; k++)
		v[k] = r->v[row * r->phases + k];
}

/* From the cycle that begins at that row, or ends there. Returns its fundamental's share. */
static double fit_joint(const struct recorded *r, int64_t row, int direction, int64_t cycle,
                        struct joint *joint)
{
	struct sine_fit fit = { .count = r->phases };
	double v[ROTOR_MAX_PHASES];

	for (int64_t j = 0; j < cycle; j++) {
		row_of(r, row + direction * j, v);
		sine_fit_add(&fit, v,
		             rotor_phasor_polar(1, r->omega * r->step * direction * (double)j), 1);
	}

	const double share = sine_fit_solve(&fit, joint->wave);

	joint->time = ((double)(r->first + row) + 0.5) * r->step;
	row_of(r, row, joint->rest);
	for (int k = 0; k < r->phases; k++)
		joint->rest[k] -= joint->wave[k].re;
	return share;
}

static int join(struct recorded *r, struct error *err)
{
	const int64_t cycle = llround(2 * M_PI / (r->omega * r->step));
	double squares = 0;

	if (r->count < cycle)
		return error_input(err, "has less than a whole cycle of waveform to play");
	if (!(fit_joint(r, 0, 1, cycle, &r->opening) > SINE_ENOUGH))
		return error_input(err,
		                   "its first cycle is no grid's voltage, so it cannot be scaled; "
		                   "`from` leaves a beginning out");
	(void)fit_joint(r, r->count - 1, -1, cycle, &r->closing);
	for (int k = 0; k < r->phases; k++)
		squares += rotor_phasor_norm(r->opening.wave[k]);
	r->scale = sqrt(r->phases / squares);
	return 0;
}

static int fill(struct recorded *r, struct playback *p, const struct recorded_config *c,
                const struct recorded_fit *fit, struct error *err)
{
	const double recorded = p->survey.frequency;
	const bool foreign = fabs(recorded / fit->frequency - 1) > SAME_SYSTEM;

	if (p->survey.voltages.count != fit->phases)
		return error_input(err, "%s: has %d phases, but the experiment has %d",
		                   p->recording->name, p->survey.voltages.count, fit->phases);
	if (foreign)
		recording_warn(p->recording, "it is of a grid at %.4g Hz, and is played at %g Hz",
		               recorded, fit->frequency);
	*r = (struct recorded){ .phases = fit->phases,
		                .step = fit->step,
		                .omega = 2 * M_PI * (foreign ? fit->frequency : recorded),
		                .first = llround(c->at / fit->step) };
	if (resample(r, p, c, foreign ? recorded / fit->frequency : 1, err) || join(r, err))
		return strstr(err->text, p->recording->name)
		               ? -1
		               : error_place(err, "%s", p->recording->name);
	return 0;
}

struct recorded *recorded_load(const struct recorded_config *c, const char *path,
                               const struct recorded_fit *fit, struct error *err)
{
	const struct playback_options options = { .recording.rate = isnan(c->rate) ? 0 : c->rate,
		                                  .channels = *c->channels ? c->channels : NULL,
		                                  .currents = "none",
		                                  .to_phases = c->to_phases };
	struct playback *p = playback_open(path, &options, err);
	struct recorded *r = p ? calloc(1, sizeof(*r)) : NULL;

	if (p && !r)
		error_set(err, EXIT_FAILURE, "out of memory");
	if (r && fill(r, p, c, fit, err)) {
		recorded_destroy(r);
		r = NULL;
	}
	playback_close(p);
	return r;
}

void recorded_destroy(struct recorded *r)
{
	if (r)
		free(r->v);
	free(r);
}

double recorded_end(const struct recorded *r)
{
	return (double)(r->first + r->count) * r->step;
}

static void continue_from(const struct recorded *r, const struct joint *joint, double time,
                          double *v)
{
	const double angle = r->omega * (time - joint->time);
	const double rest = fmax(1 - fabs(angle) / (2 * M_PI * JOINING_CYCLES), 0);
	const struct rotor_phasor turn = rotor_phasor_polar(1, angle);

	for (int k = 0; k < r->phases; k++)
		v[k] = rotor_phasor_mul(joint->wave[k], turn).re + rest * joint->rest[k];
}

void recorded_at(const struct recorded *r, double time, double *source)
{
	const int64_t row = (int64_t)floor(time / r->step) - r->first;

	if (row < 0 || row >= r->count)
		continue_from(r, row < 0 ? &r->opening : &r->closing, time, source);
	else
		row_of(r, row, source);
	for (int k = 0; k < r->phases; k++)
		source[k] *= r->scale;
}
