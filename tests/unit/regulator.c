/* The PR regulator, its margins, the reference and the modulator. */
#include <complex.h>

#include "support.h"

#define OMEGA (2 * M_PI * 50)

static const struct rotor_plant plant = { 1e-4, 2e-3, 0.05, 1 };

TEST_EACH(regulator_has_the_papers_transfer_function, 4)
{
	const double omega = OMEGA * (const double[]){ 0.5, 0.96, 1, 2 }[_i];
	const struct rotor_pr_params params = { { 1e-4, 0, 0, 0 }, 3, 400, 0.1 };
	const double complex s = I * omega,
	                     wanted = 3 +
	                              2 * 400 * s / (s * s + 2 * 0.1 * OMEGA * s + OMEGA * OMEGA);
	struct rotor_pr_axis axes[2] = { 0 };
	double complex output = 0;
	struct rotor_pr pr;

	ck_assert_int_eq(rotor_pr_init(&pr, &params, OMEGA), 0);
	for (int k = -10000; k <= 0; k++)
		output = rotor_pr_step(&pr, &axes[0], cos(omega * k * 1e-4), false) +
		         I * rotor_pr_step(&pr, &axes[1], sin(omega * k * 1e-4), false);

	const struct rotor_phasor response = rotor_pr_response(&pr, omega);

	assert_near(cabs(output / wanted - 1), 0, 1e-3);
	assert_near(cabs(output - (response.re + I * response.im)), 0, 1e-9);
}

/* The last error of the loop around the plant, with a reference at one frequency. */
static double final_error(const struct rotor_pr *pr, double omega, int samples)
{
	const struct rotor_plant *p = &pr->params.plant;
	const double a = exp(-p->resistance * p->period / p->inductance);
	struct rotor_pr_axis axis = { 0 };
	double queue[4] = { 0 }, current = 0, worst = 0;

	for (int k = 0; k < samples && fabs(current) < 1e9; k++) {
		const double error = cos(omega * k * p->period) - current;

		queue[(k + p->delay) % 4] = rotor_pr_step(pr, &axis, error, false);
		current = a * current + (1 - a) / p->resistance * queue[k % 4];
		worst = k < samples - 200 ? fabs(error) : fmax(worst, fabs(error));
	}
	return worst;
}

TEST_EACH(resonators_follow_the_frequency_exactly, 3)
{
	const struct rotor_pr_params params = { plant, 5.8, 725, 0, 3, { 5, 7, 13 } };
	const double omega = OMEGA * (0.94 + 0.06 * _i);
	struct rotor_pr pr;

	ck_assert_int_eq(rotor_pr_init(&pr, &params, OMEGA), 0);
	rotor_pr_tune(&pr, omega);
	assert_near(final_error(&pr, 7 * omega, 20000), 0, 1e-9);
	assert_near(final_error(&pr, 13 * omega, 20000), 0, 1e-9);
	ck_assert_double_gt(final_error(&pr, 11 * omega, 20000), 0.1);
}

TEST(margins_of_a_proportional_loop_are_the_textbooks)
{
	/* L = g / (z (z - 1)): the gain may rise to 1, and |L| = 1 at 2 sin(w/2) = g. */
	const struct rotor_pr_params params = { { 1e-4, 2e-3, 0, 1 }, 5, 0, 0 };
	const double crossover = 2 * asin(0.25 / 2);
	struct rotor_margins m;
	struct rotor_pr pr;

	ck_assert_int_eq(rotor_pr_init(&pr, &params, OMEGA), 0);
	rotor_margins_find(&pr, &m);
	ck_assert(m.stable);
	assert_near(m.gain, 20 * log10(4), 0.05);
	assert_near(m.crossover, crossover / (2 * M_PI * 1e-4), 2);
	assert_near(m.phase, 90 - 1.5 * crossover * 180 / M_PI, 0.2);
}

TEST(stability_verdict_agrees_with_running_the_loop)
{
	int verdicts[2] = { 0, 0 };

	for (int trial = 0; trial < 100; trial++) {
		struct rotor_pr_params params = { plant,     30 * pow(100, -drand48()),
			                          0,         0,
			                          trial % 4, { 3, 7, 11 } };
		struct rotor_margins m;
		struct rotor_pr pr;

		params.ki = params.kp * 3000 * pow(100, -drand48());
		params.plant.delay = trial % 3;
		ck_assert_int_eq(rotor_pr_init(&pr, &params, OMEGA), 0);
		rotor_margins_find(&pr, &m);
		ck_assert_msg(m.stable == (final_error(&pr, OMEGA, 100000) < 1), "kp %g, ki %g",
		              params.kp, params.ki);
		verdicts[m.stable]++;
	}
	ck_assert(verdicts[0] > 10 && verdicts[1] > 10);
}

TEST(resonators_do_not_wind_up_and_ring_on_over_a_gap)
{
	const struct rotor_pr_params params = { plant, 5.8, 725, 0, 1, { 5 } };
	struct rotor_pr_axis stepped = { 0 };
	struct rotor_pr pr;

	ck_assert_int_eq(rotor_pr_init(&pr, &params, OMEGA), 0);
	for (int k = 0; k < 100; k++)
		(void)rotor_pr_step(&pr, &stepped, 1, false);

	struct rotor_pr_axis skipped = stepped;

	rotor_pr_skip(&pr, &skipped, 37);
	for (int k = 0; k < 37; k++)
		(void)rotor_pr_step(&pr, &stepped, 0, false);
	assert_near(rotor_pr_step(&pr, &skipped, 0, false), rotor_pr_step(&pr, &stepped, 0, false),
	            1e-12);
	ck_assert_double_gt(rotor_phasor_norm(stepped.state[0]), 1);
	for (int k = 0; k < 2000; k++)
		(void)rotor_pr_step(&pr, &stepped, 100 * cos(OMEGA * k * 1e-4), true);
	assert_near(rotor_phasor_norm(stepped.state[0]), 0, 1e-9);
}

TEST_EACH(limit_scales_the_reference_and_does_not_clip_it, 2)
{
	const double amplitude[] = { 325, 250, 300 };
	struct rotor_reference unlimited, limited;
	struct rotor_tracker tracker;
	struct rotor_frame frame;
	double v[3], peak = 0, least = 1, most = 0;

	ck_assert_int_eq(
	        rotor_tracker_init(&tracker, &(struct rotor_tracker_params){ 3, 1e-4, 50, 0 }), 0);
	rotor_frame_clarke(&frame, 3);
	rotor_reference_init(&unlimited, &(struct rotor_reference_params){ 200, 325 });
	limited = unlimited;
	for (int k = 0; k < 10000; k++) {
		grid_sample(3, amplitude, OMEGA * k * 1e-4, v);
		rotor_reference_step(&unlimited, &frame, &tracker, v,
		                     &(struct rotor_demand){ 8e4, -3e4, 1e6, _i });
		rotor_reference_step(&limited, &frame, &tracker, v,
		                     &(struct rotor_demand){ 8e4, -3e4, 100, _i });
		rotor_tracker_step(&tracker, v);
		for (int j = 0; k > 9000 && j < 3; j++) {
			peak = fmax(peak,
			            fabs(limited.ps[0] * frame.p[j] + limited.ps[1] * frame.s[j]));
			least = fmin(least, hypot(limited.ps[0], limited.ps[1]) /
			                            hypot(unlimited.ps[0], unlimited.ps[1]));
			most = fmax(most, hypot(limited.ps[0], limited.ps[1]) /
			                          hypot(unlimited.ps[0], unlimited.ps[1]));
		}
	}
	ck_assert(limited.limited && !unlimited.limited);
	assert_near(peak, 99.99, 0.0101);
	assert_near(most, least, 1e-4);
}

TEST(modulator_follows_the_dc_voltage_and_stays_in_range)
{
	double duty[3];

	ck_assert(!rotor_modulate(3, (const double[]){ 200, -100, 0 }, 500, false, duty));
	assert_near(duty[0], 0.9, 1e-15);
	ck_assert(rotor_modulate(3, (const double[]){ 300, -150, -150 }, 500, false, duty));
	ck_assert(!rotor_modulate(3, (const double[]){ 300, -150, -150 }, 500, true, duty));
	assert_near(duty[0] - duty[1], 0.9, 1e-15);
	ck_assert(rotor_modulate(3, (const double[]){ NAN, INFINITY, -1e9 }, 500, false, duty));
	ck_assert(duty[0] == 0.5 && duty[1] == 1 && duty[2] == 0);
}

static void begin_tracker(struct rotor_tracker *tracker, int phases)
{
	const struct rotor_tracker_params params = { phases, 1e-4, 50, 0 };

	ck_assert_int_eq(rotor_tracker_init(tracker, &params), 0);
}

TEST_EACH(a_fundamental_is_found_in_its_time_with_or_without_gaps, 3)
{
	const double amplitude[] = { 100, 0, -30 };
	const unsigned steps = 1 + _i;
	struct rotor_fundamental f = { 0 };
	struct rotor_tracker tracker;
	double x[3];

	begin_tracker(&tracker, 3);
	for (unsigned k = steps; k <= 6000; k += steps) {
		grid_sample(3, amplitude, OMEGA * k * 1e-4, x);
		rotor_fundamental_step(&f, &tracker, x, steps, 3);
		if (k == 600)
			assert_near(f.wave[0].re, 100 * (1 - exp(-1)), 1);
	}
	rotor_fundamental_turn(&f, &tracker, 50);
	assert_near(f.wave[0].re, 0, 0.01);
	assert_near(f.wave[0].im, 100, 0.01);
	assert_near(sqrt(rotor_phasor_norm(f.wave[2])), 30, 0.01);
}

TEST_EACH(a_limiter_scales_all_phases_alike_and_lets_go, 2)
{
	const struct rotor_limiter_params params = { 3, 200, 100, _i ? 25 : 0 };
	const double large[] = { 400, 200, 200 }, small[] = { 90, 90, 90 };
	struct rotor_limiter limiter = { 0 };
	double x[3];

	for (int k = 0; k < 1000; k++) {
		grid_sample(3, k < 600 ? large : small, OMEGA * k * 1e-4 + 1, x);

		const double share = rotor_limiter_step(&limiter, &params, x, 1);

		ck_assert(fabs(share * x[0]) <= 100 + 1e-9);
		if (k >= 100 && k < 600)
			assert_near(share, _i ? 25.0 / 200 : 100.0 / 400, 1e-4);
		ck_assert(k < 850 || share == 1);
	}
}

TEST_EACH(a_callers_own_reference_is_followed_in_every_phase_that_can_carry_it, 2)
{
	const struct rotor_current_params params = { 3, 50, 325, .neutral = _i,
		                                     .pr = { plant, 5.8, 725, 0, 1, { 5 } } };
	const double amplitude[] = { 30, 0, 0 };
	struct rotor_measurement m = { .dc_voltage = 800 };
	struct rotor_current_pending pending;
	struct rotor_tracker tracker;
	struct rotor_current loop;
	double target[3], u[3] = { 0 };

	begin_tracker(&tracker, 3);
	ck_assert_int_eq(rotor_current_init(&loop, &params), 0);
	for (int k = 0; k < 4000; k++) {
		const double before[] = { u[0], u[1], u[2] };

		grid_sample(3, amplitude, OMEGA * k * 1e-4, target);
		target[1] = 5 * cos(5 * OMEGA * k * 1e-4);
		rotor_current_follow(&loop, &tracker, &m, target, u, &pending);
		for (int j = 0; j < 3; j++) {
			if (k > 3800)
				assert_near(m.i[j],
				            target[j] - (_i ? 0 : (target[0] + target[1]) / 3),
				            0.01);
			m.i[j] += (before[j] - 0.05 * m.i[j]) * 1e-4 / 2e-3;
		}
	}
}
