/* The daemon's time, under ids that do not count samples. */
#include "io/cadence.h"
#include "support.h"

static struct cadence cadence;
static const struct experiment *experiment;
static double amplitude[3], frequency, noise;
static int64_t now, counted;

/* A grid that is a little off in every way, of either sequence. */
static void begin(double rate)
{
	experiment = test_parse("sample_rate: %g\nio: {listen: 'a:1', target: 'a:2', inputs: "
	                        "{voltages: [0, 1, 2]}}",
	                        rate);
	cadence_init(&cadence, experiment);
	for (int k = 0; k < 3; k++)
		amplitude[k] = 325 * (1 + 0.15 * random_signed());
	frequency = copysign(50 + 0.5 * random_signed(), random_signed());
	noise = 1.5;
}

static unsigned arrive(unsigned periods, uint32_t ahead, uint32_t most)
{
	double v[3];

	now += periods;
	grid_sample(3, amplitude, 2 * M_PI * frequency * (double)now / experiment->sample_rate, v);
	for (int k = 0; k < 3; k++)
		v[k] += noise * random_signed();

	const unsigned steps = cadence_steps(&cadence, v, ahead, most);

	counted += steps;
	return steps;
}

static void run_plainly(int samples)
{
	for (int k = 0; k < samples; k++)
		ck_assert_uint_eq(arrive(1, now > 0, now > 0), 1);
}

/* The ids that blocks which this link never hears take in one period. */
static uint32_t taken_elsewhere(int pattern, int k)
{
	switch (pattern) {
	case 0:
		return k != 3000; /* at the same rate, with one skip */
	case 1:
		return k % 2;
	case 2:
		return k % 10 == 0;
	case 3:
		return k % 1000 == 999;
	case 4:
		return 5 + (k % 7 == 0) + (k % 100 == 0);
	case 5:
		return k > 2000 ? 3 : 0; /* one that starts late */
	case 6:
		return drand48() < 0.3;
	default:
		return 950 + lrand48() % 100; /* a timer */
	}
}

TEST_EACH(blocks_that_are_never_heard_do_not_change_the_time, MANY(48))
{
	begin((double[]){ 10000, 2000, 20000 }[_i / 8 % 3]);
	run_plainly(1);
	for (int k = 0; k < 6000; k++) {
		const uint32_t ahead = 1 + taken_elsewhere(_i % 8, k);

		if (k == 4000 || k == 5000) /* a deep fault on two phases, and its end */
			amplitude[1] = amplitude[2] = k == 4000 ? 30 : 325;
		arrive(1, ahead, ahead);
	}
	ck_assert_int_eq(counted, now);
}

TEST_EACH(lost_samples_are_time_however_often_they_are_lost, MANY(24))
{
	const double share = (double[]){ 0.001, 0.05, 0.3, 0.5 }[_i % 4];

	begin((double[]){ 10000, 2000, 20000 }[_i % 3]);
	run_plainly(100);
	for (int k = 0; k < 6000; k++) {
		unsigned periods = 1;

		while (drand48() < share)
			periods++;
		ck_assert_uint_eq(arrive(periods, periods, periods), periods);
	}
}

TEST_EACH(a_link_that_has_always_lost_most_samples_is_not_taken_for_a_shared_counter, 4)
{
	begin(10000);
	run_plainly(1);
	for (int k = 0; k < 500; k++)
		ck_assert_uint_eq(arrive(2 + _i, 2 + _i, 2 + _i), 2 + _i);
}

TEST_EACH(a_loss_among_shared_ids_is_as_long_as_their_rate_says, 5)
{
	const unsigned periods = (unsigned[]){ 2, 10, 77, 201, 5000 }[_i];

	begin(10000);
	run_plainly(1);
	for (int k = 0; k < 1000; k++)
		ck_assert_uint_eq(arrive(1, 3, 1), 1);
	ck_assert_uint_eq(arrive(periods, 3 * periods, 3 * periods - 2), periods);
	ck_assert_uint_eq(arrive(1, 3, 2), 1); /* only another block's frame was lost */
}

TEST(one_wild_id_is_no_time_and_spoils_no_later_gap)
{
	begin(10000);
	run_plainly(500);
	ck_assert_uint_eq(arrive(1, 700, 700), 1);
	run_plainly(100);
	ck_assert_uint_eq(arrive(5, 5, 5), 5);
}

TEST_EACH(without_a_voltage_the_first_jump_is_the_step, 2)
{
	const uint32_t step = _i ? 500 : 2;

	begin(10000);
	memset(amplitude, 0, sizeof(amplitude));
	run_plainly(1);
	for (int k = 0; k < 50; k++)
		ck_assert_uint_eq(arrive(1, step, step), 1);
	ck_assert_uint_eq(arrive(3, 3 * step, 3 * step), 3);
	ck_assert(isnan(cadence_pace(&cadence)));
}

TEST(a_sample_with_no_value_leaves_the_witness_fit)
{
	begin(10000);
	run_plainly(300);
	cadence_steps(&cadence, (double[]){ NAN, 0, 0 }, 1, 1);
	run_plainly(3);
	ck_assert_uint_eq(arrive(1, 2, 2), 1);
	assert_near(cadence_pace(&cadence), 1, 0.05);
}
