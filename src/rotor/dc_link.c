#include <rotor/dc_link.h>

#include "internal.h"

#define NOTCH_WIDTH 0.5 /* of its frequency: that costs 10 degrees at a third of it */

void rotor_dc_link_reset(struct rotor_dc_link *link, double measured, double fed, double power)
{
	*link = (struct rotor_dc_link){ .target = measured, .source = power - fed, .known = power };
}

static double notch(struct rotor_dc_link *link, const struct rotor_tracker *tracker, unsigned steps,
                    double x)
{
	const struct rotor_phasor turn = turn_over(tracker, steps);
	const double gain = NOTCH_WIDTH * 2 * tracker->omega * tracker->params.period;

	link->ripple = rotor_phasor_mul(link->ripple, rotor_phasor_mul(turn, turn));
	x += DENORMAL_GUARD - link->ripple.re;
	link->ripple.re += gain * x;
	return (1 - gain / 2) * x;
}

double rotor_dc_link_step(struct rotor_dc_link *link, const struct rotor_dc_link_params *p,
                          const struct rotor_tracker *tracker, const struct rotor_dc_link_input *in)
{
	const double period = tracker->params.period, time = period * in->steps;
	const double half = p->capacitance / 2, from = link->target;
	const double error =
	        notch(link, tracker, in->steps, in->measured * in->measured - from * from);
	const double surprise = half * (error - link->error) / time - (link->known - in->taken);

	link->source += surprise * p->bandwidth * time / (1 + p->bandwidth * time);
	link->error = error;
	link->target = clamp(in->wanted, from - p->slew * period, from + p->slew * period);
	link->known = in->fed + link->source -
	              half * (link->target * link->target - from * from) / period;
	return link->known + p->bandwidth * half * error;
}
