#include <rotor/support.h>

#include "internal.h"

/* Of omega Ts. An error of the voltage decays with half of its gain: to a tenth in 0.8 cycles. */
#define VOLTAGE_GAIN 0.9
#define HEADING_GAIN 0.5 /* at the nominal voltage; a complete dip keeps the phase */

/* In cycles. */
#define RISE 0.25
#define FALL 1.0
#define CALM 1.0
#define LONGEST_WITHIN 250

#define RELEASE 0.8 /* of the least deviation that the same fault could leave under support */

void rotor_support_reset(struct rotor_support *s, const struct rotor_tracker *tracker)
{
	*s = (struct rotor_support){ 0 };
	(void)rotor_frame_balanced(&s->frame, tracker->params.phases, tracker->wave[0]);
}

/* The tracker is too slow for this, but it knows the harmonics and the offsets to leave out. */
static void follow_voltage(struct rotor_support *s, const struct rotor_tracker *tracker,
                           const double *v, struct rotor_phasor turn, double gain)
{
	double plain[ROTOR_MAX_PHASES] = { 0 };

	for (int k = 0; k < s->frame.phases; k++)
		plain[k] = v[k] - tracker->smooth[k] - tracker->offset[k] + tracker->wave[0][k].re;
	s->voltage = rotor_wave_mul(s->voltage, turn);
	s->voltage.p.re += gain * (rotor_dot(s->frame.phases, plain, s->frame.p) - s->voltage.p.re);
	s->voltage.s.re += gain * (rotor_dot(s->frame.phases, plain, s->frame.s) - s->voltage.s.re);
}

/*
 * Support itself divides a deviation by up to 1 + gain X, and may so bring it inside the band. The
 * fault has ended only when the deviation is smaller than that can explain.
 */
static void switch_over(struct rotor_support *s, const struct rotor_support_params *p,
                        double deviation, double cycles)
{
	const bool within = deviation < p->dead_band;
	const double gone = RELEASE * s->worst / (1 + p->gain * p->reactance);

	s->within = within ? s->within + cycles : 0;
	s->calm = within && deviation < gone ? s->calm + cycles : 0;
	if (p->gain == 0 || s->calm > CALM || s->within > LONGEST_WITHIN)
		s->worst = 0;
	else if (!within)
		s->worst = greater(s->worst, deviation + DENORMAL_GUARD);
	s->share = clamp(s->share + cycles * (s->worst > 0 ? 1 / RISE : -1 / FALL), 0, 1);
}

void rotor_support_step(struct rotor_support *s, const struct rotor_support_params *p,
                        const struct rotor_tracker *tracker, const double *v, unsigned steps)
{
	if (p->gain == 0 && s->share == 0) {
		s->primed = false;
		return;
	}

	const double angle = tracker->omega * tracker->params.period;
	const double nominal = sqrt(s->frame.phases) * p->voltage;
	const struct rotor_phasor turn = turn_over(tracker, steps);

	if (s->primed) {
		follow_voltage(s, tracker, v, turn, VOLTAGE_GAIN * angle);
		s->heading = rotor_wave_mul(s->heading, turn);
	} else {
		s->voltage = rotor_wave_in(&s->frame, tracker->wave[0]);
		s->heading = rotor_wave_positive(s->voltage);
		s->primed = true;
	}

	const struct rotor_wave positive = rotor_wave_positive(s->voltage);
	const struct rotor_wave negative = rotor_wave_sum(1, s->voltage, -1, positive);
	const double lack = 1 - sqrt(rotor_wave_norm(positive)) / nominal;
	const struct rotor_wave ahead =
	        rotor_wave_sum(1, s->heading, HEADING_GAIN * angle / nominal, positive);

	s->heading = rotor_wave_mul(
	        ahead,
	        (struct rotor_phasor){ 1 / (sqrt(rotor_wave_norm(ahead)) + DENORMAL_GUARD) });

	const struct rotor_wave deviation = rotor_wave_sum(lack * nominal, s->heading, 1, negative);

	s->current = rotor_wave_mul(rotor_wave_quarter(deviation),
	                            (struct rotor_phasor){ p->gain * p->limit / p->voltage, 0 });
	s->limit = p->limit;
	switch_over(s, p, greater(fabs(lack), sqrt(rotor_wave_norm(negative)) / nominal),
	            steps * angle / (2 * ROTOR_PI));
}
