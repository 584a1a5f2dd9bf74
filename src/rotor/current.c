#include <string.h>

#include <rotor/current.h>
#include <rotor/modulator.h>

#include "pr_step.h"

#define AXES (2 + ROTOR_MAX_PHASES)
#define FRAME_GAIN 3.0       /* for each cycle */
#define DISTURBANCE_GAIN 0.3 /* for each sample, where there is no active damping */

/* What depends on the frequency: the regulator, and the two feed-forward terms. */
static void tune(struct rotor_current *loop, double omega)
{
	const struct rotor_plant *plant = &loop->params.pr.plant;

	rotor_pr_tune(&loop->pr, omega);
	loop->advance = rotor_phasor_polar(1, omega * plant->period * (plant->delay + 0.5));
	loop->impedance = rotor_plant_impedance(plant, omega);
}

ALWAYS_INLINE void retune(struct rotor_current *loop, const struct rotor_tracker *tracker)
{
	if (tracker->omega != loop->pr.omega)
		tune(loop, tracker->omega);
}

static struct rotor_reference_params reference_params(const struct rotor_current_params *p)
{
	return (struct rotor_reference_params){ .cycle = 1 / (p->frequency * p->pr.plant.period),
		                                .voltage = p->voltage,
		                                .literal = p->unfiltered,
		                                .bandwidth = p->reference_bandwidth };
}

static int adopt(struct rotor_current *loop, const struct rotor_current_params *p)
{
	const double omega = 2 * ROTOR_PI * p->frequency;

	if (!phases_valid(p->phases) || !(p->voltage > 0) || !(p->pr.plant.inductance > 0) ||
	    !(p->feedforward >= 0 && p->feedforward <= 1) || (p->inject && p->neutral) ||
	    p->damping.taps < 0 || p->damping.taps > ROTOR_MAX_TAPS || !(p->integral >= 0) ||
	    !(p->reference_bandwidth >= 0 &&
	      p->reference_bandwidth * omega * p->pr.plant.period < 1) ||
	    rotor_pr_init(&loop->pr, &p->pr, omega))
		return -1;
	loop->params = *p;
	loop->reference.params = reference_params(p);
	tune(loop, omega);
	return 0;
}

int rotor_current_init(struct rotor_current *loop, const struct rotor_current_params *params)
{
	if (adopt(loop, params))
		return -1;
	rotor_current_reset(loop);
	return 0;
}

int rotor_current_configure(struct rotor_current *loop, const struct rotor_current_params *params)
{
	const struct rotor_pr_params old = loop->params.pr;
	const int old_taps = loop->params.damping.taps;
	const bool was_out_of_plane = loop->params.out_of_plane;

	if (params->phases != loop->params.phases || adopt(loop, params))
		return -1;
	for (int a = 0; a < AXES; a++) {
		struct rotor_pr_axis kept = { .state = { loop->axis[a].state[0] } };

		for (int h = 0; h < params->pr.harmonic_count; h++)
			for (int was = 0; was < old.harmonic_count; was++)
				if (old.harmonics[was] == params->pr.harmonics[h])
					kept.state[1 + h] = loop->axis[a].state[1 + was];
		loop->axis[a] = kept;
	}

	/* A state that no longer has an input would stay in the output for good. */
	if (params->pr.ki == 0)
		memset(loop->axis, 0, sizeof(loop->axis));
	if (params->integral == 0 || (was_out_of_plane && !params->out_of_plane))
		memset(loop->integral, 0, sizeof(loop->integral));
	if (params->damping.taps != old_taps)
		memset(loop->damping, 0, sizeof(loop->damping));
	return 0;
}

void rotor_current_reset(struct rotor_current *loop)
{
	const struct rotor_reference_params reference = reference_params(&loop->params);

	rotor_reference_init(&loop->reference, &reference);
	rotor_frame_clarke(&loop->frame, loop->params.phases);
	memset(loop->axis, 0, sizeof(loop->axis));
	memset(loop->damping, 0, sizeof(loop->damping));
	loop->saturated = loop->open = false;
	for (int k = 0; k < ROTOR_MAX_PHASES; k++) {
		loop->duty[k] = 0.5;
		loop->target[k] = loop->disturbance[k] = loop->integral[k] = 0;
	}
}

/*
 * The frame that the loop runs in. It follows the voltage's within a third of a cycle, so that a
 * filter that rings cannot shake the reference. Without a neutral it is the nearest in which
 * current can flow.
 */
ALWAYS_INLINE void choose_frame(int n, const struct rotor_current *loop,
                                const struct rotor_frame *voltage, struct rotor_frame *out)
{
	const struct rotor_frame *last = &loop->frame;
	const double gain = loop->params.unfiltered || !loop->reference.primed
	                            ? 1
	                            : FRAME_GAIN / loop->reference.params.cycle;

	*out = *last;
	for (int k = 0; k < n; k++) {
		out->p[k] += gain * (voltage->p[k] - last->p[k]) + DENORMAL_GUARD;
		out->s[k] += gain * (voltage->s[k] - last->s[k]) + DENORMAL_GUARD;
	}
	if (!loop->params.neutral) {
		rotor_remove_zero(n, out->p);
		rotor_remove_zero(n, out->s);
	}

	const double pp = rotor_dot(n, out->p, out->p), ss = rotor_dot(n, out->s, out->s),
	             ps = rotor_dot(n, out->p, out->s);

	if (pp * ss - ps * ps < 1e-6 || rotor_orthonormalise(n, out->p, out->s, out->p, out->s))
		*out = *last;
}

/*
 * Restates every resonator in the new frame, so that moving the frame moves no voltage. States
 * that turned with a jittering frame would modulate the loop, which makes it unstable.
 */
ALWAYS_INLINE void reframe(int n, struct rotor_current *loop, const struct rotor_frame *to)
{
	const struct rotor_frame *from = &loop->frame;
	struct rotor_pr_axis *rest = loop->axis + 2;

	for (int h = 0; h < loop->pr.count; h++) {
		const struct rotor_phasor p = loop->axis[0].state[h], s = loop->axis[1].state[h];
		struct rotor_phasor x[ROTOR_MAX_PHASES], new_p = { 0, 0 }, new_s = { 0, 0 };

		for (int k = 0; k < n; k++) {
			x[k].re = rest[k].state[h].re + p.re * from->p[k] + s.re * from->s[k];
			x[k].im = rest[k].state[h].im + p.im * from->p[k] + s.im * from->s[k];
			new_p.re += x[k].re * to->p[k];
			new_p.im += x[k].im * to->p[k];
			new_s.re += x[k].re * to->s[k];
			new_s.im += x[k].im * to->s[k];
		}
		loop->axis[0].state[h] = new_p;
		loop->axis[1].state[h] = new_s;
		for (int k = 0; k < n; k++) {
			rest[k].state[h].re = x[k].re - new_p.re * to->p[k] - new_s.re * to->s[k];
			rest[k].state[h].im = x[k].im - new_p.im * to->p[k] - new_s.im * to->s[k];
		}
	}
	loop->frame = *to;
}

ALWAYS_INLINE double regulate_axis(struct rotor_current *loop, int axis, double error)
{
	if (loop->open)
		return loop->params.pr.kp * error + pr_step(&loop->pr, &loop->axis[axis], 0, false);
	return pr_step(&loop->pr, &loop->axis[axis], error, loop->saturated);
}

/* The voltage that the regulators ask for, and the error that they act on, in each phase. */
ALWAYS_INLINE void regulate(int n, struct rotor_current *loop, const double *current, double *u,
                            double *error)
{
	const struct rotor_reference *ref = &loop->reference;
	double ps[2], ps_error[2], rest[ROTOR_MAX_PHASES] = { 0 };

	rotor_frame_split(&loop->frame, current, ps, rest);
	if (!loop->params.neutral)
		rotor_remove_zero(n, rest);
	for (int a = 0; a < 2; a++) {
		ps_error[a] = ref->ps[a] - ps[a];
		ps[a] = regulate_axis(loop, a, ps_error[a]) +
		        rotor_phasor_mul(ref->wave[a], loop->impedance).re;
	}
	for (int k = 0; k < n; k++) {
		if (loop->params.out_of_plane && ref->tilted) {
			error[k] = ref->rest[k].re - rest[k];
			rest[k] = regulate_axis(loop, 2 + k, error[k]) +
			          rotor_phasor_mul(ref->rest[k], loop->impedance).re;
		} else if (loop->params.out_of_plane) {
			error[k] = -rest[k];
			rest[k] = regulate_axis(loop, 2 + k, error[k]);
		} else {
			error[k] = rest[k] = 0;
			memset(&loop->axis[2 + k], 0, sizeof(loop->axis[0]));
		}
	}
	rotor_frame_join(&loop->frame, ps, rest, u);
	rotor_frame_join(&loop->frame, ps_error, error, error);
}

/* Tells the damping what the duties really give, besides the fundamental that was fed forward. */
ALWAYS_INLINE void advance_damping(int n, struct rotor_current *loop, const double *error,
                                   const double *fed, double dc_voltage)
{
	double command[ROTOR_MAX_PHASES] = { 0 };

	for (int k = 0; k < n; k++)
		command[k] = (loop->duty[k] - 0.5) * dc_voltage - fed[k];
	if (!loop->params.neutral)
		rotor_remove_zero(n, command);
	for (int k = 0; k < n; k++)
		rotor_damping_advance(&loop->params.damping, &loop->damping[k], error[k],
		                      loop->disturbance[k], command[k]);
}

/* Adds to what the regulators ask, `u`: the feed-forward, the integral and the damping. */
ALWAYS_INLINE void drive(int n, struct rotor_current *loop, const struct rotor_tracker *tracker,
                         const struct rotor_measurement *m, double *u, double *voltage,
                         struct rotor_current_pending *pending)
{
	const struct rotor_current_params *p = &loop->params;
	const struct rotor_phasor *fundamental = tracker->wave[0];
	const double smoothing = p->unfiltered || p->damping.taps ? 1 : DISTURBANCE_GAIN;
	const double integral =
	        loop->saturated || loop->open ? 0 : p->integral * p->pr.plant.period;
	double *error = pending->error, *fed = pending->fed;

	/* The fundamental is fed forward as it will be when the duty takes effect. */
	for (int k = 0; k < n; k++) {
		fed[k] = rotor_phasor_mul(fundamental[k], loop->advance).re;
		loop->disturbance[k] +=
		        smoothing * (m->v[k] - fundamental[k].re - loop->disturbance[k]);
		loop->integral[k] += integral * error[k];
		u[k] += fed[k] + p->feedforward * loop->disturbance[k] + loop->integral[k];
		if (p->damping.taps)
			u[k] += rotor_damping_output(&p->damping, &loop->damping[k], error[k],
			                             loop->disturbance[k]);
	}
	if (!p->neutral)
		rotor_remove_zero(n, u);
	for (int k = 0; k < n; k++)
		voltage[k] = u[k];
}

ALWAYS_INLINE void ask(int n, struct rotor_current *loop, const struct rotor_frame *voltage_frame,
                       const struct rotor_tracker *tracker, const struct rotor_measurement *m,
                       const struct rotor_demand *demand, double *voltage,
                       struct rotor_current_pending *pending)
{
	struct rotor_frame frame;
	double u[ROTOR_MAX_PHASES] = { 0 };

	retune(loop, tracker);
	choose_frame(n, loop, voltage_frame, &frame);
	reframe(n, loop, &frame);
	rotor_reference_step(&loop->reference, &frame, tracker, m->v, demand);
	regulate(n, loop, m->i, u, pending->error);
	for (int k = 0; k < n; k++) {
		loop->target[k] =
		        loop->reference.ps[0] * frame.p[k] + loop->reference.ps[1] * frame.s[k];
		if (loop->reference.tilted)
			loop->target[k] += loop->reference.rest[k].re;
	}
	drive(n, loop, tracker, m, u, voltage, pending);
}

ALWAYS_INLINE void follow(int n, struct rotor_current *loop, const struct rotor_tracker *tracker,
                          const struct rotor_measurement *m, const double *target, double *voltage,
                          struct rotor_current_pending *pending)
{
	double u[ROTOR_MAX_PHASES] = { 0 }, *error = pending->error;

	retune(loop, tracker);
	for (int k = 0; k < n; k++) {
		loop->target[k] = target[k];
		error[k] = target[k] - m->i[k];
	}
	if (!loop->params.neutral)
		rotor_remove_zero(n, error);
	for (int k = 0; k < n; k++)
		u[k] = regulate_axis(loop, 2 + k, error[k]);
	drive(n, loop, tracker, m, u, voltage, pending);
}

ALWAYS_INLINE void apply(int n, struct rotor_current *loop,
                         const struct rotor_current_pending *pending, const double *duty,
                         double dc_voltage)
{
	for (int k = 0; k < n; k++)
		loop->duty[k] = duty[k];
	if (loop->params.damping.taps)
		advance_damping(n, loop, pending->error, pending->fed, dc_voltage);
}

void rotor_current_ask(struct rotor_current *loop, const struct rotor_frame *frame,
                       const struct rotor_tracker *tracker, const struct rotor_measurement *m,
                       const struct rotor_demand *demand, double *voltage,
                       struct rotor_current_pending *pending)
{
	BY_PHASES(loop->params.phases, ask, loop, frame, tracker, m, demand, voltage, pending);
}

void rotor_current_follow(struct rotor_current *loop, const struct rotor_tracker *tracker,
                          const struct rotor_measurement *m, const double *target, double *voltage,
                          struct rotor_current_pending *pending)
{
	BY_PHASES(loop->params.phases, follow, loop, tracker, m, target, voltage, pending);
}

void rotor_current_apply(struct rotor_current *loop, const struct rotor_current_pending *pending,
                         const double *duty, bool clamped, double dc_voltage)
{
	loop->saturated = clamped;
	BY_PHASES(loop->params.phases, apply, loop, pending, duty, dc_voltage);
}

void rotor_current_step(struct rotor_current *loop, const struct rotor_frame *frame,
                        const struct rotor_tracker *tracker, const struct rotor_measurement *m,
                        const struct rotor_demand *demand)
{
	struct rotor_current_pending pending;
	double voltage[ROTOR_MAX_PHASES], duty[ROTOR_MAX_PHASES];

	rotor_current_ask(loop, frame, tracker, m, demand, voltage, &pending);

	const bool clamped = rotor_modulate(loop->params.phases, voltage, m->dc_voltage,
	                                    loop->params.inject, duty);

	rotor_current_apply(loop, &pending, duty, clamped, m->dc_voltage);
}

/* The fundamental's resonators take over the drop that was fed forward. */
void rotor_current_release(struct rotor_current *loop, struct rotor_phasor *current)
{
	const struct rotor_reference *ref = &loop->reference;
	const struct rotor_reference_params params = ref->params;
	const struct rotor_phasor turn =
	        rotor_phasor_polar(1, loop->pr.omega * loop->params.pr.plant.period);

	for (int k = 0; k < loop->params.phases; k++) {
		struct rotor_phasor *state = loop->axis[2 + k].state;
		struct rotor_phasor i = rotor_wave_phase(
		        &loop->frame, (struct rotor_wave){ ref->wave[0], ref->wave[1] }, k);

		if (ref->tilted)
			i = rotor_phasor_add(i, ref->rest[k]);
		for (int h = 0; h < loop->pr.count; h++)
			state[h] = rotor_phasor_add(
			        state[h],
			        rotor_wave_phase(&loop->frame,
			                         (struct rotor_wave){ loop->axis[0].state[h],
			                                              loop->axis[1].state[h] },
			                         k));
		if (loop->params.pr.ki > 0)
			state[0] = rotor_phasor_add(state[0], rotor_phasor_mul(i, loop->impedance));
		current[k] = rotor_phasor_mul(i, turn);
	}
	memset(loop->axis, 0, 2 * sizeof(*loop->axis));
	rotor_reference_init(&loop->reference, &params);
}

void rotor_current_resume(struct rotor_current *loop, const struct rotor_phasor *current)
{
	const struct rotor_phasor drop = rotor_phasor_mul(
	        loop->impedance,
	        rotor_phasor_polar(1, -loop->pr.omega * loop->params.pr.plant.period));

	for (int k = 0; loop->params.pr.ki > 0 && k < loop->params.phases; k++)
		loop->axis[2 + k].state[0] = rotor_phasor_sub(loop->axis[2 + k].state[0],
		                                              rotor_phasor_mul(current[k], drop));
}

/* The part that holds the power constant has no ripple to take the mean of. */
double rotor_current_power(const struct rotor_current *loop, const struct rotor_tracker *tracker)
{
	const struct rotor_reference *ref = &loop->reference;
	const struct rotor_wave wave = { ref->wave[0], ref->wave[1] };
	double power = 0;

	for (int k = 0; k < loop->params.phases; k++) {
		const struct rotor_phasor v = tracker->wave[0][k];
		struct rotor_phasor i = rotor_wave_phase(&loop->frame, wave, k);

		if (ref->tilted) {
			i.re += ref->rest[k].re;
			i.im += ref->rest[k].im;
		}
		power += (v.re * i.re + v.im * i.im) / 2 + v.re * (loop->target[k] - i.re);
	}
	return power;
}

void rotor_current_open(struct rotor_current *loop, bool open)
{
	loop->open = open;
}

/* What is fed forward, and what the fundamental's resonators have found to be missing from it. */
void rotor_current_coast(const struct rotor_current *loop, const struct rotor_tracker *tracker,
                         double dc_voltage, struct rotor_coast *coast)
{
	const int n = loop->params.phases;
	const double scale = dc_voltage > 0 ? 1 / dc_voltage : 0;
	const double *axes[] = { loop->frame.p, loop->frame.s };
	struct rotor_phasor ps[2];

	for (int a = 0; a < 2; a++) {
		ps[a] = rotor_phasor_mul(loop->reference.wave[a], loop->impedance);
		ps[a].re += loop->axis[a].state[0].re;
		ps[a].im += loop->axis[a].state[0].im;
	}
	for (int k = 0; k < n; k++) {
		const struct rotor_phasor fed =
		        rotor_phasor_mul(tracker->wave[0][k], loop->advance);
		struct rotor_phasor rest = loop->axis[2 + k].state[0];

		if (loop->reference.tilted) {
			const struct rotor_phasor drop =
			        rotor_phasor_mul(loop->reference.rest[k], loop->impedance);

			rest.re += drop.re;
			rest.im += drop.im;
		}
		coast->duty[k].re =
		        scale * (fed.re + rest.re + axes[0][k] * ps[0].re + axes[1][k] * ps[1].re);
		coast->duty[k].im =
		        scale * (fed.im + rest.im + axes[0][k] * ps[0].im + axes[1][k] * ps[1].im);
	}
	coast->angle = tracker->omega * loop->params.pr.plant.period;
}

void rotor_current_skip(struct rotor_current *loop, unsigned samples)
{
	rotor_reference_skip(
	        &loop->reference,
	        rotor_phasor_polar(1, loop->pr.omega * loop->params.pr.plant.period * samples));
	for (int a = 0; a < 2 + loop->params.phases; a++)
		rotor_pr_skip(&loop->pr, &loop->axis[a], samples);
	for (int k = 0; k < loop->params.phases; k++) {
		struct rotor_damping *d = &loop->damping[k];

		for (unsigned j = 0; j < samples && (int)j < loop->params.damping.taps; j++)
			rotor_damping_advance(&loop->params.damping, d, d->error, d->voltage,
			                      d->command);
	}
}
