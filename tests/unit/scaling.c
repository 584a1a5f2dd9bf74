/* A small reference that no current follows, on readings that are made up. */
#include "protect/scaling.h"
#include "bench.h"

/* Whether it trips within a second, with that many volts beyond the bridge's own error. */
static bool trips(unsigned traits, bool in_dip, double excess)
{
	const struct experiment *exp = test_experiment("", "");
	const struct rotor_measurement nothing = { 0 };
	double target[ROTOR_MAX_PHASES];
	struct inductor inductor;
	struct scaling scaling;
	struct trip trip;
	const struct evidence e = { .exp = exp,
		                    .steps = 1,
		                    .traits = traits,
		                    .target = target,
		                    .last = &nothing,
		                    .inductor = &inductor,
		                    .in_dip = in_dip,
		                    .peak = experiment_peak(exp),
		                    .cycle = experiment_cycle(exp),
		                    .scale = exp->control.current_limit };

	inductor_init(&inductor, exp);
	scaling_init(&scaling, exp);
	for (int sample = 0; sample < exp->sample_rate; sample++) {
		for (int k = 0; k < 3; k++) {
			const double wave = cos(2 * M_PI * (sample / e.cycle - k / 3.0));

			target[k] = 2 * wave;
			inductor.phase[k].bridge = inductor.gain * e.peak * wave;
			inductor.phase[k].driven =
			        inductor.gain * (exp->protection.voltage_error + excess) * wave;
		}
		if (scaling_check(&scaling, &e, &trip))
			return true;
	}
	return false;
}

/* Two sensors that are each 2 % off explain 13 V. */
TEST(only_a_forming_converter_is_allowed_its_voltage_sensors_errors_of_gain)
{
	ck_assert(trips(LAW_REFERENCE, false, 8) && !trips(LAW_REFERENCE, false, -2));
	ck_assert(!trips(LAW_REFERENCE | LAW_FORMS_GRID, false, 8));
	ck_assert(trips(LAW_REFERENCE | LAW_FORMS_GRID, false, 18));
}

TEST(no_sensor_is_called_deaf_in_a_dip_or_without_a_reference)
{
	ck_assert(!trips(LAW_REFERENCE, true, 8) && !trips(0, false, 8));
}
