/*
 * The part of the reference that lies in the plane of balanced voltages, and so has no neutral
 * current. Each part keeps the limit by itself, and therefore any blend of them does.
 */
#include "family.h"

#define RETURN_CYCLES 2 /* in which active power comes back, once support leaves it room */

struct part {
	struct rotor_wave i;
	bool limited;
};

/* The share of the reference that must be balanced for the rest to keep the neutral's limit. It
 * falls no faster than in a cycle. */
static double neutral_excess(struct rotor_reference *ref, const struct rotor_frame *frame,
                             double limit)
{
	struct rotor_frame sums = { .phases = 1 };

	for (int k = 0; k < frame->phases; k++) {
		sums.p[0] += frame->p[k];
		sums.s[0] += frame->s[k];
	}

	const struct rotor_phasor wave =
	        rotor_wave_phase(&sums, (struct rotor_wave){ ref->wave[0], ref->wave[1] }, 0);
	const double flat = ref->ps[0] * sums.p[0] + ref->ps[1] * sums.s[0] - wave.re;

	ref->neutral_peak[0] = greater(ref->neutral_peak[0], fabs(flat));

	const double peak =
	        sqrt(rotor_phasor_norm(wave)) + greater(ref->neutral_peak[0], ref->neutral_peak[1]);

	return greater(peak > limit ? 1 - limit / peak : 0, ref->excess - 1 / ref->params.cycle);
}

/* The largest x up to 1 for which base + x more keeps the limit, as base does. */
static double room_for(const struct rotor_frame *frame, struct rotor_wave base,
                       struct rotor_wave more, double limit)
{
	double x = 1;

	for (int k = 0; k < frame->phases; k++) {
		const struct rotor_phasor b = rotor_wave_phase(frame, base, k);
		const struct rotor_phasor m = rotor_wave_phase(frame, more, k);
		const double square = rotor_phasor_norm(m), cross = b.re * m.re + b.im * m.im;
		const double spare = greater(limit * limit - rotor_phasor_norm(b), 0);

		if (x * (x * square + 2 * cross) > spare)
			x = (sqrt(cross * cross + square * spare) - cross) / square;
	}
	return x;
}

/* `per_watt` is the balanced current for 1 W, as far as the set-point's own limit allows. */
static struct part supported(struct rotor_reference *ref, const struct rotor_demand *demand,
                             struct rotor_wave per_watt, double scale)
{
	const struct rotor_support *s = demand->support;
	const struct rotor_wave active =
	        rotor_wave_mul(per_watt, (struct rotor_phasor){ demand->p });
	const struct rotor_wave reactive =
	        rotor_wave_mul(per_watt, (struct rotor_phasor){ 0, -demand->q });
	const struct rotor_wave none = { { 0, 0 }, { 0, 0 } };
	const double first = room_for(&s->frame, none, s->current, s->limit);
	struct rotor_wave i = rotor_wave_sum(first, s->current, 0, none);
	const double second = room_for(&s->frame, i, reactive, s->limit);

	i = rotor_wave_sum(1, i, second, reactive);

	const double third = room_for(&s->frame, i, active, s->limit);

	ref->room = lesser(third, ref->room + 1 / (RETURN_CYCLES * ref->params.cycle));
	return (struct part){ rotor_wave_sum(1, i, ref->room, active),
		              first * second * third * scale < 1 };
}

static void take_over(struct rotor_reference *ref, const struct rotor_frame *frame,
                      struct rotor_wave i, double share)
{
	for (int k = 0; k < frame->phases; k++)
		ref->rest[k] = rotor_wave_phase(&ref->balanced, i, k);

	const struct rotor_wave within = rotor_wave_in(frame, ref->rest);
	const struct rotor_wave wave = rotor_wave_sum(
	        1 - share, (struct rotor_wave){ ref->wave[0], ref->wave[1] }, 1, within);

	for (int k = 0; k < frame->phases; k++) {
		ref->rest[k].re -= rotor_wave_phase(frame, within, k).re;
		ref->rest[k].im -= rotor_wave_phase(frame, within, k).im;
	}
	ref->ps[0] = (1 - share) * ref->ps[0] + within.p.re;
	ref->ps[1] = (1 - share) * ref->ps[1] + within.s.re;
	ref->wave[0] = wave.p;
	ref->wave[1] = wave.s;
	ref->tilted = true;
}

void rotor_balance(struct rotor_reference *ref, const struct rotor_frame *frame,
                   const struct rotor_demand *demand)
{
	const double support = demand->support ? demand->support->share : 0;
	ref->excess =
	        demand->neutral_limit > 0 ? neutral_excess(ref, frame, demand->neutral_limit) : 0;

	const double balanced = (1 - support) * greater(demand->balanced, ref->excess);

	if (balanced + support == 0)
		return;

	const struct rotor_wave v1 =
	        rotor_wave_positive(rotor_wave_in(&ref->balanced, ref->steady));
	const double divisor = family_divisor(ref, frame->phases, rotor_wave_norm(v1));
	struct part with = { 0 };
	struct rotor_wave plain;
	const double scale = family_current(&ref->balanced, v1, divisor, demand, &plain);

	if (demand->support && support > 0)
		with = supported(
		        ref, demand,
		        rotor_wave_mul(demand->support->heading,
		                       (struct rotor_phasor){
		                               2 * scale * sqrt(rotor_wave_norm(v1)) / divisor }),
		        scale);
	take_over(ref, frame, rotor_wave_sum(balanced, plain, support, with.i), balanced + support);
	ref->limited = (ref->limited && balanced + support < 1) || (balanced > 0 && scale < 1) ||
	               with.limited;
}
