/* The two signs of a slipping pole, each by itself, on readings that are made up. */
#include "protect/synchronism.h"
#include "bench.h"

static struct synchronism watch;
static struct law_output asked;
static struct rotor_tracker tracker;
static struct rotor_measurement m;
static struct evidence evidence;

static void begin(void)
{
	const struct experiment *exp = test_experiment("", "");

	evidence = (struct evidence){ .exp = exp,
		                      .steps = 1,
		                      .m = &m,
		                      .tracker = &tracker,
		                      .asked = &asked,
		                      .peak = experiment_peak(exp),
		                      .cycle = experiment_cycle(exp) };
	tracker.level = evidence.peak;
	watch = (struct synchronism){ 0 };
}

/* The current is in pu, and in phase with the nominal voltage if it is positive. */
static bool trips_within(double seconds, double current)
{
	struct trip trip;

	for (int k = 0; k < 3; k++) {
		m.v[k] = evidence.peak * cos(2 * M_PI * k / 3);
		m.i[k] = m.v[k] / evidence.peak * current * evidence.exp->control.current_limit;
	}
	for (long k = 0; k < lround(seconds * evidence.exp->sample_rate); k++)
		if (synchronism_check_slip(&watch, &evidence, &trip)) {
			ck_assert_int_eq(trip.cause, TRIP_SYNCHRONISM);
			return true;
		}
	return false;
}

static bool trips_at(double degrees)
{
	asked.internal.angle = (float)degrees;
	return trips_within(1e-3, 0);
}

TEST_EACH(an_angle_that_passes_opposition_is_a_slip_if_it_can_be_trusted, 4)
{
	begin();
	tracker.level *= _i == 1 ? 0.05 : 0.2;
	evidence.stopping = _i == 2;
	asked.rising = _i == 3;
	ck_assert(!trips_at(-100) && !trips_at(100) && !trips_at(179));
	ck_assert(trips_at(-179) == !_i);
}

/* Returns the number of the first side of the power that trips, from 1, or 0. */
static int alternate(double forth, double back, double seconds)
{
	for (int side = 1; side <= 8; side++)
		if (trips_within(seconds, side % 2 ? forth : back))
			return side;
	return 0;
}

TEST_EACH(a_power_that_keeps_reversing_is_a_slip_if_the_current_swells_on_one_side, 6)
{
	static const struct {
		double forth, back, seconds;
		int side;
	} cases[] = { { 0.9, -0.2, 0.5, 6 }, { 0.2, -0.9, 0.02, 5 }, { -0.9, 0.2, 0.1, 6 },
		      { 0.9, -0.7, 0.1, 0 }, { 0.9, -0.05, 0.1, 0 }, { 0.9, -0.2, 5.1, 0 } };

	begin();
	ck_assert_int_eq(alternate(cases[_i].forth, cases[_i].back, cases[_i].seconds),
	                 cases[_i].side);
}

/* In an unbalanced fault, the power pulses at twice the grid's frequency. */
TEST(a_power_that_reverses_within_half_a_cycle_is_no_slip)
{
	begin();
	for (int k = 0; k < 4; k++)
		ck_assert_int_eq(alternate(0.9, -0.2, 0.005), 0);
}

TEST_EACH(only_a_black_start_that_stays_at_the_limit_is_a_short_circuit, 4)
{
	struct trip trip;
	int samples = 0;

	begin();
	asked.rising = _i != 1;
	evidence.stopping = _i == 2;
	do
		evidence.limited = _i != 3 || samples % 500;
	while (!synchronism_check_short(&watch, &evidence, &trip) && ++samples < 2000);
	ck_assert_int_eq(samples, _i ? 2000 : lround(3 * evidence.cycle));
}
