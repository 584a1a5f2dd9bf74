#include "protect/inductor.h"

#include <string.h>

#define LONGEST_GAP_PERIODS                                                                        \
	4 /* periods over which the voltage is still taken for a straight line */

void inductor_init(struct inductor *l, const struct experiment *exp)
{
	*l = (struct inductor){ .gain = 1 / (exp->sample_rate * exp->converter.inductance),
		                .phases = exp->grid.phases,
		                .delay = experiment_delay(exp),
		                .neutral = exp->converter.neutral,
		                .resistance = exp->converter.resistance };
}

/* Without a neutral, what all phases have in common drives no current. */
static double common_part(const struct inductor *l, const double *x, double otherwise)
{
	double sum = 0;

	if (l->neutral)
		return otherwise;
	for (int k = 0; k < l->phases; k++)
		sum += x[k];
	return sum / l->phases;
}

/* Age 0 is the newest. */
static size_t row_aged(const struct inductor *l, unsigned age)
{
	return (l->periods - 1 - age) % INDUCTOR_HISTORY;
}

static double *duty_aged(struct inductor *l, unsigned age)
{
	return l->duty[row_aged(l, age)];
}

void inductor_drive(struct inductor *l, const double *duty)
{
	l->periods = duty ? l->periods + 1 : 0;
	if (!duty)
		return;

	const double centre = common_part(l, duty, 0.5);
	double *newest = duty_aged(l, 0);

	for (int k = 0; k < l->phases; k++)
		newest[k] = duty[k] - centre;
}

/* Over a gap, the far end keeps the last duties, or stays off. */
static void hold(struct inductor *l, unsigned periods)
{
	for (unsigned left = MIN(periods, INDUCTOR_HISTORY); left && l->periods; left--) {
		l->periods++;
		memcpy(duty_aged(l, 0), duty_aged(l, 1), sizeof(l->duty[0]));
	}
}

bool inductor_compare(struct inductor *l, const struct rotor_measurement *last,
                      const struct rotor_measurement *now, unsigned steps)
{
	const unsigned delay = (unsigned)l->delay;

	hold(l, steps - 1);
	if (steps > LONGEST_GAP_PERIODS || l->periods < delay + steps) {
		memset(l->phase, 0, sizeof(l->phase));
		return false;
	}

	const double share = 1.0 / steps, volts = l->gain * now->dc_voltage;
	const double common_last = common_part(l, last->v, 0), common = common_part(l, now->v, 0);
	const double *newest = duty_aged(l, 0);

	for (int k = 0; k < l->phases; k++) {
		struct inductor_phase *p = &l->phase[k];
		const double from = last->v[k] - common_last, to = now->v[k] - common;
		const double against =
		        l->gain / 2 * (from + to + l->resistance * (last->i[k] + now->i[k]));
		double bridge = 0;

		for (unsigned age = delay; age < delay + steps; age++)
			bridge += share * volts * duty_aged(l, age)[k];
		*p = (struct inductor_phase){
			.seen = share * (now->i[k] - last->i[k]),
			.driven = bridge - against,
			.driven_last = p->driven,
			.driven_next = volts * newest[k] - against,
			.bridge = bridge,
			.swing = MAX(fabs(bridge - p->bridge), l->gain / 2 * fabs(to - from)),
		};
	}
	return true;
}

/* A wave's slope is -omega times its value a quarter of a cycle ago. */
void inductor_predict(const struct inductor *l, const struct rotor_measurement *now,
                      const struct rotor_tracker *tracker, double *reached, double *last_rise)
{
	const unsigned oldest = (unsigned)MIN((uint64_t)l->delay, l->periods - 1);
	double slope[ROTOR_MAX_PHASES] = { 0 };

	for (int k = 0; k < l->phases; k++)
		slope[k] = -tracker->omega * tracker->params.period * tracker->wave[0][k].im;

	const double common = common_part(l, now->v, 0), common_slope = common_part(l, slope, 0);

	for (int k = 0; k < l->phases; k++) {
		reached[k] = now->i[k];
		for (unsigned age = oldest + 1; age--;) {
			const double ahead = l->delay - (double)age + 0.5;
			const double v = now->v[k] - common + ahead * (slope[k] - common_slope);

			last_rise[k] = l->gain * (now->dc_voltage * l->duty[row_aged(l, age)][k] -
			                          v - l->resistance * reached[k]);
			reached[k] += last_rise[k];
		}
	}
}
