/* An experiment in librotor's terms. */
#include "config/experiment.h"

#include <string.h>

#define NO_SIGNAL 0.01 /* of the nominal voltage */

/* A pulse is widened to stand clear of noise, but not so far that it empties the capacitor. */
#define PULSE_CURRENT 0.3 /* of the limit */
#define PULSE_CEILING 0.5 /* of a stated current: the true inductance is not known yet */
#define PULSE_CYCLES 0.01

int experiment_link_delay(const struct experiment *exp)
{
	return exp->io.connection == CONNECTION_EXCHANGE;
}

int experiment_delay(const struct experiment *exp)
{
	return exp->converter.delay + experiment_link_delay(exp);
}

/* Without a neutral, it is the widest spread between two phases that meets the rails. */
static double spread(const struct experiment *exp, bool floats)
{
	const int n = exp->grid.phases;

	return 2 * (floats && n % 2 ? cos(M_PI / (2 * n)) : 1) * experiment_peak(exp);
}

double experiment_least_dc(const struct experiment *exp)
{
	return spread(exp, exp->converter.injection);
}

double experiment_rectified(const struct experiment *exp)
{
	return spread(exp, !exp->converter.neutral);
}

/* The voltage that is needed moves away from a held one by U omega t at most, and L di/dt is that.
 */
double experiment_holding_time(const struct experiment *exp)
{
	const double omega = 2 * M_PI * exp->grid.frequency, limit = exp->control.current_limit;
	const double needed = experiment_peak(exp) + omega * exp->converter.inductance * limit;

	return sqrt(2 * exp->converter.inductance * (exp->protection.overcurrent - limit) /
	            (omega * needed));
}

/* An answer that is late by that much has left the duties held for that much longer. */
double experiment_law_time(const struct experiment *exp)
{
	const double safe = experiment_coasts(exp) ? INFINITY : experiment_holding_time(exp);

	return fmin(fmax(safe, 1 / exp->sample_rate), fmin(exp->io.timeout, LAW_LONGEST_STEP));
}

static double pulse_slope(const struct experiment *exp)
{
	return (1 + EXPERIMENT_PULSE_LIFT) * experiment_peak(exp) /
	       (exp->converter.inductance * exp->sample_rate);
}

int experiment_pulse_width(const struct experiment *exp, double ceiling)
{
	const double aim =
	        fmin(PULSE_CURRENT * exp->control.current_limit, PULSE_CEILING * ceiling);
	const double width = fmin(aim / pulse_slope(exp), PULSE_CYCLES * experiment_cycle(exp));

	return (int)fmax(fmin(width, EXPERIMENT_MAX_PULSE), 1);
}

double experiment_pulse_current(const struct experiment *exp, double ceiling)
{
	return experiment_pulse_width(exp, ceiling) * pulse_slope(exp);
}

struct set_point experiment_last_set_point(const struct experiment *exp)
{
	struct set_point last = { .dc_voltage = NAN, .voltage = NAN, .frequency = NAN };

	for (int k = 0; k < exp->control.schedule_count; k++) {
		struct set_point point = exp->control.schedule[k];

		schema_derive(&point.dc_voltage, last.dc_voltage);
		schema_derive(&point.voltage, last.voltage);
		schema_derive(&point.frequency, last.frequency);
		last = point;
	}
	return last;
}

int64_t experiment_samples(const struct experiment *exp, double seconds)
{
	return llround(seconds * exp->sample_rate);
}

void experiment_plane_params(const struct experiment *exp, struct rotor_plane_params *params)
{
	*params = (struct rotor_plane_params){
		.phases = exp->grid.phases,
		.estimator = (enum rotor_estimator)exp->frame.estimator,
		.cycle = experiment_cycle(exp),
		.lag = exp->frame.lag,
		.floor = exp->monitor ? 0 : NO_SIGNAL * exp->grid.voltage * sqrt(exp->grid.phases),
	};
}

/* In a dip the converter's own current sets the voltage, and the frequency would chase itself. */
void experiment_tracker_params(const struct experiment *exp, struct rotor_tracker_params *params)
{
	*params = (struct rotor_tracker_params){
		.phases = exp->grid.phases,
		.period = 1 / exp->sample_rate,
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
		.damping = exp->design.damping,
		.integral = exp->design.integral,
		.reference_bandwidth = exp->design.reference_bandwidth,
	};
	memcpy(params->pr.lead, exp->design.lead, sizeof(exp->design.lead));
	memcpy(params->pr.harmonics, control->harmonics, sizeof(control->harmonics));
}

void experiment_forming_params(const struct experiment *exp, struct rotor_forming_params *params)
{
	const struct forming_config *forming = &exp->control.forming;

	*params = (struct rotor_forming_params){
		.phases = exp->grid.phases,
		.neutral = exp->converter.neutral,
		.voltage = experiment_peak(exp),
		.current = exp->control.current_limit,
		.inertia = forming->inertia,
		.droop = forming->droop,
		.volt_droop = forming->volt_droop,
		.rise_time = forming->rise_time,
		.admittance = { .period = 1 / exp->sample_rate,
		                .frequency = exp->grid.frequency,
		                .reactance = exp->design.reactance,
		                .conductance = exp->design.conductance },
	};
}
