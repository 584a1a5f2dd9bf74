/* An experiment in librotor's terms. */
#include "config/experiment.h"

#include <string.h>

#define NO_SIGNAL 0.01 /* of the nominal voltage */

int experiment_delay(const struct experiment *exp)
{
	return exp->converter.delay + (exp->io.connection == CONNECTION_EXCHANGE);
}

int64_t experiment_samples(const struct experiment *exp, double seconds)
{
	return llround(seconds * exp->sample_rate);
}

/* A link that is too slow still needs a frame to show its values in. */
static double usable_cycle(const struct experiment *exp)
{
	return exp->too_slow ? 4 * ROTOR_MAX_LAG : experiment_cycle(exp);
}

void experiment_plane_params(const struct experiment *exp, struct rotor_plane_params *params)
{
	*params = (struct rotor_plane_params){
		.phases = exp->grid.phases,
		.estimator = (enum rotor_estimator)exp->frame.estimator,
		.cycle = usable_cycle(exp),
		.lag = exp->frame.lag,
		.floor = exp->monitor ? 0 : NO_SIGNAL * exp->grid.voltage * sqrt(exp->grid.phases),
	};
}

/* In a dip the converter's own current sets the voltage, and the frequency would chase itself. */
void experiment_tracker_params(const struct experiment *exp, struct rotor_tracker_params *params)
{
	*params = (struct rotor_tracker_params){
		.phases = exp->grid.phases,
		.period = 1 / (exp->too_slow ? usable_cycle(exp) * exp->grid.frequency
		                             : exp->sample_rate),
		.frequency = exp->grid.frequency,
		.hold_below = exp->monitor ? 0 : exp->protection.dip * experiment_peak(exp),
	};
}

void experiment_current_params(const struct experiment *exp, struct rotor_current_params *params)
{
	const struct control_config *control = &exp->control;

	*params = (struct rotor_current_params){
		.phases = exp->grid.phases,
		.frequency = exp->grid.frequency,
		.voltage = experiment_peak(exp),
		.neutral = exp->converter.neutral,
		.inject = exp->converter.injection,
		.out_of_plane = control->out_of_plane,
		.unfiltered = control->unfiltered,
		.feedforward = control->feedforward,
		.pr = { .plant = { .period = 1 / exp->sample_rate,
		                   .inductance = exp->converter.inductance,
		                   .resistance = exp->converter.resistance,
		                   .delay = experiment_delay(exp) },
		        .kp = control->kp,
		        .ki = control->ki,
		        .damping = control->damping,
		        .harmonic_count = control->harmonic_count },
	};
	memcpy(params->pr.harmonics, control->harmonics, sizeof(control->harmonics));
}

int experiment_margins(const struct experiment *exp, double frequency,
                       struct rotor_margins *margins)
{
	struct rotor_current_params params;
	struct rotor_pr pr;

	experiment_current_params(exp, &params);
	if (exp->too_slow || rotor_pr_init(&pr, &params.pr, 2 * M_PI * frequency))
		return -1;
	rotor_margins_find(&pr, margins);
	return 0;
}
