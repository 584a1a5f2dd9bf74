/* The ride-through curve, against voltages that the tracker sees without delay. */
#include <rotor/ride_through.h>

#include "support.h"

static const struct rotor_curve curve = { 3, { { 0.15, 0.2 }, { 0.15, 0.4 }, { 1.15, 0.8 } } };
static struct rotor_ride_through ride;

/* Holds one phase at a level, in pu. Returns when that passed the curve, or 0. */
static double hold(int phase, double level, double seconds)
{
	struct rotor_tracker tracker = { .params = { 3, 1e-3, 50 } };

	for (int k = 0; k < 3; k++)
		tracker.wave[0][k] = (struct rotor_phasor){ k == phase ? level : 1, 0 };
	for (int k = 1; k <= lround(seconds * 1e3); k++)
		if (rotor_ride_through_step(&ride, &curve, &tracker, 1, 1))
			return k * 1e-3;
	return 0;
}

TEST(a_curve_is_straight_between_its_points_and_level_beyond_them)
{
	const struct rotor_curve step = { 2, { { 0, 0.1 }, { 0, 0.9 }, { 9, 9 } } };

	assert_near(rotor_curve_at(&curve, -1), 0.2, 1e-12);
	assert_near(rotor_curve_at(&curve, 0.15), 0.2, 1e-12);
	assert_near(rotor_curve_at(&curve, 0.65), 0.6, 1e-12);
	assert_near(rotor_curve_at(&curve, 5), 0.8, 1e-12);
	assert_near(rotor_curve_at(&step, 5), 0.9, 1e-12);
}

TEST(the_lowest_phase_is_named_whichever_was_before)
{
	for (int phase = 2; phase >= 0; phase--) {
		ck_assert(!hold(phase, 0.9, 0.01));
		ck_assert_int_eq(ride.phase, phase);
	}
}

/* The curve passes 0.6 pu at 0.65 s. Two cycles of grace and half a cycle follow. */
TEST_EACH(a_dips_time_runs_on_through_a_recovery_of_under_a_cycle, 3)
{
	const double before = (double[]){ 0, 0.3, 0.3 }[_i],
	             recovery = (double[]){ 0.015, 0.015, 0.03 }[_i];

	ck_assert(!hold(0, 0.6, before) && !hold(0, 1, recovery));
	assert_near(hold(0, 0.6, 2), _i == 1 ? 0.7 - before - recovery : 0.7, 0.003);
}
