#include "setpoint/injection.h"

#include <string.h>

/* Of a limit: kept free, so that a law which wants more is seen to, and gets it. */
#define SPARE_SHARE 0.02

/* Of the level, after a clamped duty. With the fade, under a twentieth of a cycle is clamped. */
#define CLAMPED_CUT 0.8

/* The time constants, in cycles, of the lock to the grid's angle and of the notch that takes the
 * fundamental out of the law's reference. The notch begins wide, to find that fundamental soon. */
#define LOCK_CYCLES 2
#define NOTCH_CYCLES 3
#define FIRST_NOTCH_CYCLES 0.3
#define NARROWING 0.25

void injection_restart(struct injection *j, const struct experiment *exp, int64_t now)
{
	if (!j->manual)
		j->tones = exp->control.inject;
	j->origin = now + 1;
}

void injection_set(struct injection *j, const struct tones *tones, int64_t now)
{
	j->tones = *tones;
	j->manual = true;
	j->origin = now + 1;
}

void injection_scan(struct injection *j, const struct experiment *exp, const struct tone *tone,
                    int64_t now)
{
	j->scan_end = tone ? now + 1 + experiment_samples(exp, tone->until) : 0;
	if (tone)
		j->scan = *tone;
}

void injection_end(struct injection *j)
{
	j->voices = 0;
	j->scan_end = 0;
}

double injection_level(const struct injection *j)
{
	double sum = 0;

	for (int k = 0; k < j->voices; k++)
		sum += j->voice[k].level;
	return sum;
}

/* The positive sequence of these phasors, on the balanced plane's two axes. */
static struct rotor_wave positive_of(const struct injection *j, const struct rotor_phasor *x)
{
	return rotor_wave_positive(rotor_wave_in(&j->balanced, x));
}

static double angle_of(const struct injection *j, const struct rotor_tracker *tracker)
{
	const struct rotor_phasor first = positive_of(j, tracker->wave[0]).p;

	return atan2(first.im, first.re);
}

void injection_turn(struct injection *j, const struct experiment *exp,
                    const struct rotor_tracker *tracker, unsigned steps)
{
	const double expected = j->grid_angle + tracker->omega * steps / exp->sample_rate;
	const double gain = MIN(steps / (LOCK_CYCLES * experiment_cycle(exp)), 1);

	j->grid_angle = remainder(
	        expected + gain * remainder(angle_of(j, tracker) - expected, 2 * M_PI), 2 * M_PI);
	memset(j->chord.voltage, 0, sizeof(j->chord.voltage));
	for (int k = 0; k < j->voices; k++)
		voice_turn(&j->voice[k], exp, steps, j->grid_angle, &j->chord);
}

/* Before the first voice. Until the law's peaks are known, they are taken to be at the limit. */
static void awake(struct injection *j, const struct law_input *in)
{
	(void)rotor_frame_balanced(&j->balanced, in->tracker->params.phases, in->tracker->wave[0]);
	j->grid_angle = angle_of(j, in->tracker);
	j->fundamental = (struct rotor_fundamental){ 0 };
	j->peaks = (struct rotor_limiter){ .phase[1] = in->set_point->limit };
	j->age = 0;
	memset(j->chord.voltage, 0, sizeof(j->chord.voltage));
}

static bool is_same(double a, double b)
{
	return a == b || (isnan(a) && isnan(b));
}

/* A change of amplitude alone keeps the voice, with all that it has learnt. */
static bool sounds_like(const struct tone *a, const struct tone *b)
{
	return is_same(a->frequency, b->frequency) && is_same(a->order, b->order) &&
	       a->angle == b->angle && a->sequence == b->sequence && a->phase == b->phase;
}

/* With every voice taken, a tone waits until one has faded. Its angle counts from time zero. */
static void want(struct injection *j, const struct experiment *exp, const struct tone *tone,
                 int64_t elapsed, const struct law_input *in)
{
	struct voice *v = j->voice;

	while (v < j->voice + j->voices && (v->wanted || !sounds_like(&v->tone, tone)))
		v++;
	if (v == j->voice + INJECTION_VOICES)
		return;
	if (v == j->voice + j->voices) {
		if (!j->voices++)
			awake(j, in);
		voice_begin(v, tone, exp, j->balanced.s[1] < 0 ? -1 : 1);
		voice_turn(v, exp, (unsigned)elapsed, j->grid_angle, &j->chord);
	}
	v->tone = *tone;
	v->wanted = true;
}

static void choose_voices(struct injection *j, const struct experiment *exp, int64_t sample,
                          const struct law_input *in)
{
	const int64_t elapsed = sample - j->origin;

	for (int k = 0; k < j->voices; k++)
		j->voice[k].wanted = false;
	for (const struct tone *t = j->tones.tone; t < j->tones.tone + j->tones.count; t++)
		if (t->amplitude > 0 && elapsed >= experiment_samples(exp, t->at) &&
		    (isnan(t->until) || elapsed < experiment_samples(exp, t->until)))
			want(j, exp, t, elapsed, in);
	if (sample < j->scan_end)
		want(j, exp, &j->scan, 0, in);
	else
		j->scan_end = 0;
	for (int k = j->voices; k--;)
		if (!j->voice[k].wanted && j->voice[k].level == 0)
			j->voice[k] = j->voice[--j->voices];
}

/* The share of `reach` that fits beside a peak. */
static double share_within(double limit, const double peak[2], double reach)
{
	const double room = MAX((1 - SPARE_SHARE) * limit - MAX(peak[0], peak[1]), 0);

	return reach > room ? room / reach : 1;
}

/* Cuts the levels down to the room, and takes that room off the limits. */
static void make_room(struct injection *j, bool clamped, struct rotor_demand *demand)
{
	double phase = 0, neutral = 0;

	for (const struct voice *v = j->voice; v < j->voice + j->voices; v++) {
		phase += voice_reach(v);
		neutral += voice_reach(v) * v->neutral;
	}

	double share = j->limited ? 0 : share_within(demand->limit, j->peaks.phase, phase);

	if (clamped)
		share = MIN(share, CLAMPED_CUT);
	if (demand->neutral_limit > 0 && neutral > SPARE_SHARE * phase) {
		share = MIN(share, share_within(demand->neutral_limit, j->peaks.neutral, neutral));
		demand->neutral_limit -= share * neutral;
	}
	demand->limit -= share * phase;
	for (int k = 0; k < j->voices; k++)
		j->voice[k].level *= share;
}

void injection_prepare(struct injection *j, const struct experiment *exp, int64_t sample,
                       bool clamped, struct law_input *in)
{
	const int n = exp->grid.phases;

	choose_voices(j, exp, sample, in);
	if (!j->voices)
		return;
	for (int k = 0; k < j->voices; k++)
		voice_fade(&j->voice[k], exp, in->steps / experiment_cycle(exp));
	j->demand = *in->set_point;
	make_room(j, clamped, &j->demand);
	for (int k = 0; k < n; k++)
		j->chord.added[k] = j->chord.drive[k] = j->chord.push[k] = 0;
	for (int k = 0; k < j->voices; k++)
		voice_sound(&j->voice[k], n, &j->chord);
	j->shown = *in->m;
	for (int k = 0; k < n; k++)
		j->shown.i[k] -= j->chord.drive[k];
	in->m = &j->shown;
	in->set_point = &j->demand;
}

/* Follows the law's own reference. Returns the notch's time constant, in cycles. */
static double follow_law(struct injection *j, const struct experiment *exp,
                         const struct law_input *in, const struct law_output *out)
{
	const struct rotor_limiter_params limits = { .phases = exp->grid.phases,
		                                     .cycle = experiment_cycle(exp),
		                                     .limit = INFINITY };
	const double notch = MIN(FIRST_NOTCH_CYCLES + NARROWING * j->age, NOTCH_CYCLES);

	(void)rotor_limiter_step(&j->peaks, &limits, out->reference, in->steps);
	rotor_fundamental_step(&j->fundamental, in->tracker, out->reference, in->steps, notch);
	j->limited = out->limited;
	j->age += in->steps / limits.cycle;
	return notch;
}

void injection_add(struct injection *j, const struct experiment *exp, const struct law_input *in,
                   bool clamped, struct law_output *out)
{
	double error[ROTOR_MAX_PHASES], beyond[ROTOR_MAX_PHASES], unbalanced[ROTOR_MAX_PHASES];
	struct voice_evidence evidence = {
		.error = error,
		.own = { [SHARE_BEYOND] = beyond, [SHARE_UNBALANCED] = unbalanced },
		.cycles = in->steps / experiment_cycle(exp),
		.omega = in->tracker->omega,
		.notch_time = follow_law(j, exp, in, out) / exp->grid.frequency,
		.linear = !in->open_loop && !clamped && !out->limited,
	};
	const struct rotor_wave positive = positive_of(j, j->fundamental.wave);

	for (int k = 0; k < exp->grid.phases; k++) {
		beyond[k] = out->reference[k] - j->fundamental.wave[k].re;
		unbalanced[k] = out->reference[k] - rotor_wave_phase(&j->balanced, positive, k).re;
		out->reference[k] += j->chord.added[k];
		out->voltage[k] += j->chord.push[k];
		error[k] = in->m->i[k] - out->reference[k];
		evidence.unexplained[VOLTAGE_DISTORTION][k] =
		        in->m->v[k] - in->tracker->wave[0][k].re -
		        j->chord.voltage[VOLTAGE_DISTORTION][k];
		evidence.unexplained[VOLTAGE_UNTRACKED][k] = in->m->v[k] - in->tracker->smooth[k] -
		                                             j->chord.voltage[VOLTAGE_UNTRACKED][k];
	}
	for (int k = 0; k < j->voices; k++)
		voice_learn(&j->voice[k], exp, &evidence);
}
