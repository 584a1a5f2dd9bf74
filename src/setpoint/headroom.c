#include "setpoint/headroom.h"

#define MOST_DEPTH 0.98     /* of the modulation; the rest is for harmonics and the regulator */
#define CHECKS_PER_CYCLE 32 /* each costs as much as a coast */
#define SETTLING_CYCLES 1.5 /* from a change of reactive power until the tracker shows it */

static double reactance(const struct experiment *exp, double inductance)
{
	return 2 * M_PI * exp->grid.frequency * inductance;
}

/* The fundamental of the duties, as a share of what the modulator can give. */
static double modulation_depth(const struct experiment *exp, const struct rotor_phasor *duty)
{
	const int n = exp->grid.phases;
	struct rotor_phasor common = { 0, 0 };
	double widest = 0;

	for (int k = 0; !exp->converter.neutral && k < n; k++)
		common = (struct rotor_phasor){ common.re + duty[k].re / n,
			                        common.im + duty[k].im / n };
	for (int k = 0; k < n; k++) {
		if (!exp->converter.injection)
			widest = MAX(widest,
			             2 * hypot(duty[k].re - common.re, duty[k].im - common.im));
		for (int j = 0; exp->converter.injection && j < k; j++)
			widest = MAX(widest,
			             hypot(duty[k].re - duty[j].re, duty[k].im - duty[j].im));
	}
	return widest;
}

/* The reference's p + jq: the sums of i times v, and times v a quarter of a cycle earlier. */
static struct rotor_phasor reference_power(int n, const struct law_result *result,
                                           const struct rotor_tracker *tracker)
{
	struct rotor_phasor power = { 0, 0 };

	for (int k = 0; k < n; k++) {
		power.re += tracker->wave[0][k].re * result->asked->reference[k];
		power.im += tracker->wave[0][k].im * result->asked->reference[k];
	}
	return power;
}

/*
 * The regulator knows best what it needs, dead time and all. But its resonators rest while it
 * clamps, and then U = V |1 + jX (p - jq) / (n V² / 2)| may say more.
 */
static double needed_depth(const struct headroom *h, const struct experiment *exp,
                           const struct law_result *result, const struct rotor_tracker *tracker,
                           double dc_voltage)
{
	const int n = exp->grid.phases;
	const struct rotor_phasor power = reference_power(n, result, tracker);
	const double drop = reactance(exp, exp->converter.inductance) /
	                    (n * tracker->level * tracker->level / 2);
	struct rotor_coast bridge;

	result->law->ops->coast(result->law->state, tracker, dc_voltage, &bridge);

	const double depth = modulation_depth(exp, bridge.duty);

	return h->clamped ? fmax(depth, modulation_depth(exp, tracker->wave[0]) / dc_voltage *
	                                        hypot(1 + drop * power.im, drop * power.re))
	                  : depth;
}

/*
 * The ceiling begins where the converter's own reactance says that it fits. An integrator then
 * moves it, with the gain that the weakest grid bears, whose voltage rises with the current too.
 */
void headroom_observe(struct headroom *h, const struct experiment *exp,
                      const struct law_result *result, const struct rotor_tracker *tracker,
                      double dc_voltage, unsigned steps)
{
	const struct law_ops *law = result->law->ops;

	if (!(law->traits & LAW_REFERENCE) || !law->coast || law->traits & LAW_FORMS_GRID)
		return;
	h->waited = h->asked > 0 ? h->waited + steps : 0;
	h->clamped = h->waited && (h->clamped || result->applied->clamped);
	if (!h->waited || ((double)(CHECKS_PER_CYCLE * h->waited) < experiment_cycle(exp) &&
	                   (h->binds || !h->clamped)))
		return;

	const int n = exp->grid.phases;
	const double peak = experiment_peak(exp);
	const double own = reactance(exp, exp->converter.inductance);
	const double grid = reactance(exp, exp->converter.filter.inductance) +
	                    peak / (exp->control.current_limit * exp->grid.scr_min);
	const double cycles = MIN((double)h->waited / experiment_cycle(exp), 1);
	const double spare_volts =
	        (MOST_DEPTH - needed_depth(h, exp, result, tracker, dc_voltage)) * peak *
	        dc_voltage / experiment_least_dc(exp);
	const double spare = n * peak * spare_volts / 2; /* var ohm */

	if (h->binds)
		h->ceiling += spare / (own + grid) * cycles / SETTLING_CYCLES;
	else if (spare < 0)
		h->ceiling = reference_power(n, result, tracker).im + spare / own;
	h->ceiling = MAX(h->ceiling, 0);
	h->binds = (h->binds || spare < 0) && h->ceiling < h->asked;
	h->waited = 0;
	h->clamped = false;
}
