/* The model against the code that it stands for, and the design against the simulated plant. */
#include <stdio.h>

#include "bench.h"
#include "config/tuning.h"
#include "util/text.h"

/* 1 / (z - a) has the impulse response a^k, whose squares sum to 1 / (1 - a^2). */
TEST(the_energy_of_a_first_order_lag)
{
	struct polynomial under, over;
	double energy;

	polynomial_from(&under, 1, 0, 1, (const double[]){ 1, -0.8 });
	polynomial_from(&over, 1, 0, 1, (const double[]){ 0, 1 });
	ck_assert(polynomial_energies(&under, 1, &over, &energy));
	assert_near(energy, 1 / (1 - 0.64), 1e-12);
}

/* Twenty roots within a thousandth of 1 are what a fast sample rate gives. */
TEST_EACH(crowded_roots_are_told_from_the_circle, 2)
{
	const double outermost = _i ? 1 + 1e-6 : 1 - 1e-6;
	struct polynomial p = { 0, { 1 } }, pair;

	for (int k = 1; k <= 10; k++) {
		const double radius = k == 4 ? outermost : 1 - 1e-5 * k, angle = 1e-4 * k;
		const double re = radius * cos(angle) - 1, im = radius * sin(angle);

		polynomial_from(&pair, 1, 1, 2, (const double[]){ 1, -2 * re, re * re + im * im });
		polynomial_multiply(&p, &p, &pair);
	}
	ck_assert(polynomial_energies(&p, 0, NULL, NULL) == !_i);
	assert_near(cabs(polynomial_outermost(&p, 1)), outermost, 1e-8);
	assert_near(fabs(carg(polynomial_outermost(&p, 1))), 4e-4, 1e-8);
}

TEST(the_damping_is_its_formula)
{
	struct rotor_damping_params p = { 4 };
	struct rotor_damping d = { 0 };
	double e[40] = { 0 }, v[40] = { 0 }, x[40] = { 0 };

	random_vector(4, p.error);
	random_vector(4, p.voltage);
	random_vector(4, p.command);
	random_vector(30, e + 10);
	random_vector(30, v + 10);
	random_vector(30, x + 10);
	for (int k = 10; k < 40; k++) {
		double sum = 0;

		for (int j = 0; j < 4; j++)
			sum += p.error[j] * (e[k - j] - e[k - j - 1]) +
			       p.voltage[j] * (v[k - j] - v[k - j - 1]) -
			       p.command[j] * (x[k - 1 - j] - x[k - 2 - j]);
		assert_near(rotor_damping_output(&p, &d, e[k], v[k]), sum, 1e-12);
		rotor_damping_advance(&p, &d, e[k], v[k], x[k]);
	}
}

static double tracking_error(double seconds)
{
	double sum = 0;

	for (int k = 0; k < seconds * sim.exp->sample_rate; k++) {
		bench_run(1 / sim.exp->sample_rate);
		sum += pow(now.phase[0].i - now.phase[0].target, 2);
	}
	return sqrt(sum / (seconds * sim.exp->sample_rate));
}

/* One design for each capacitor and delay, on the weakest, a usual and the strongest grid. */
TEST_EACH(the_design_holds_a_light_filter_on_any_grid_with_the_inductance_off, 9)
{
	static const double capacitors[] = { 10e-6, 50e-6, 100e-6 }, ratios[] = { 2.5, 20, 200 };
	char converter[200];
	struct verdict verdict;

	snprintf(converter, sizeof(converter),
	         "filter: {capacitance: %g, damping: 0.1, inductance: 0.2e-3}, delay: %d, neutral: "
	         "%s, sensor_bandwidth: 4000",
	         capacitors[_i % 3], 1 + _i / 3, _i % 2 ? "true" : "false");

	struct experiment *exp =
	        bench_lcl(converter, "schedule: [{at: 0.1, p: 40000, ramp: 0.05}]", "");

	ck_assert(!tuning_verdict(exp, &verdict) && verdict.extent == HOLDS_EVERYWHERE);
	for (int k = 0; k < 6; k++) {
		bench_begin_in(exp, "grid: {scr: %g}\nfilter: {inductance: %g}\nnoise: 0.001",
		               ratios[k / 2], k % 2 ? 0.35e-3 : 0.65e-3);
		bench_command(COMMAND_START);
		bench_run(0.4);
		ck_assert_double_lt(tracking_error(0.02), 1);
		assert_outcome("running");
	}
}

/* The model's outermost pole is the pace at which the real code runs away. */
TEST_EACH(the_model_is_the_code, 4)
{
	struct experiment *exp =
	        bench_lcl(_i & 1 ? TOLD ", delay: 2, sensor_bandwidth: 3000" : TOLD, "",
	                  "protection: {plausibility: false}");
	const struct bench bench = tuning_bench(exp);
	const struct variant variant = { _i & 2 ? 6 : 60, 1 };
	struct rotor_current_params params;
	struct controller_model controller;
	struct plant_model plant;
	struct polynomial loop;
	double complex pole = 0;

	model_plant(&plant, &bench, variant, 1);
	while (cabs(pole) < 1.001) {
		exp->control.kp *= 1.001;
		experiment_current_params(exp, &params);
		ck_assert(!model_controller(&controller, &params, 50, DETAIL_WHOLE, 1));
		model_close(&loop, &plant, &controller);
		pole = polynomial_outermost(&loop, 1);
	}
	bench_begin_in(exp, "grid: {scr: %g}", variant.scr);
	bench_command(COMMAND_START);
	bench_run(0.15);
	while (tracking_error(0.02) < 2)
		assert_outcome("running");

	const double before = tracking_error(0.02), after = tracking_error(0.02);

	assert_outcome("running");
	assert_near(log(after / before) / 200, log(cabs(pole)), 1e-4);
}

TEST_EACH(any_number_of_phases_gets_the_same_design, PHASE_COUNTS)
{
	const int n = ROTOR_MIN_PHASES + _i;
	char first[64] = "0", second[64];

	snprintf(second, sizeof(second), "%d", n);
	for (int k = 1; k < n; k++) {
		text_append(first, sizeof(first), ", %d", k);
		text_append(second, sizeof(second), ", %d", n + k);
	}
	bench_begin_in(test_parse("sample_rate: 10000\ngrid: {phases: %d}\n"
	                          "io: {listen: 'localhost:1', target: 'localhost:2', outputs: "
	                          "{duties: [%s], enable: 30},\n"
	                          "     inputs: {voltages: [%s], currents: [%s]}}\n"
	                          "converter: {dc_voltage: 800, inductance: 0.5e-3, delay: 2, "
	                          "neutral: %s, " TOLD "}\n"
	                          "control: {current_limit: 135, schedule: [{at: 0.1, p: %d}]}",
	                          n, first, first, second, _i % 3 ? "true" : "false", 10000 * n),
	               "grid: {scr: 10}\nnoise: 0.001");
	bench_command(COMMAND_START);
	bench_run(0.3);
	ck_assert_double_lt(tracking_error(0.02), 1);
	assert_outcome("running");
}

TEST(gains_that_are_stated_are_kept_and_the_rest_is_designed_round_them)
{
	const struct experiment *exp =
	        bench_lcl(TOLD ", delay: 2", "kp: 0.6, feedforward: 0.25, harmonics: [5, 11]", "");
	struct verdict verdict;

	ck_assert(exp->control.kp == 0.6 && exp->control.feedforward == 0.25);
	ck_assert(exp->control.harmonic_count == 2 && exp->control.harmonics[1] == 11);
	ck_assert(exp->design.damping.taps > 1);
	ck_assert(!tuning_verdict(exp, &verdict) && verdict.extent >= HOLDS_IN_PART);
}

/* At the limit on a ratio of 1, the current's drop in the grid is the whole voltage. */
TEST(a_grid_too_weak_for_the_current_is_no_grid_that_it_holds_on)
{
	struct verdict v;

	ck_assert(!tuning_verdict(bench_lcl(TOLD, "", "grid: {scr_min: 0.8, scr_max: 20}"), &v));
	ck_assert(v.extent == HOLDS_IN_PART && v.grids == FAMILY_GRIDS);
	for (int k = 0; k < v.grids; k++)
		ck_assert(v.grid[k].scr > 1 || !v.grid[k].holds);
	ck_assert(v.grid[v.grids - 1].holds);
}

TEST(a_swap_of_gains_keeps_the_damping_going)
{
	bench_begin_in(bench_lcl(TOLD ", delay: 2", "schedule: [{at: 0, p: 40000}]", ""),
	               "grid: {scr: 20}");
	bench_command(COMMAND_START);
	bench_run(0.4);
	engine_command(&sim.engine,
	               &(struct command){ COMMAND_SET,
	                                  bench_lcl(TOLD ", delay: 2",
	                                            "kp: 0.5, schedule: [{at: 0, p: 40000}]", ""),
	                                  { 0, NAN, NAN } });
	ck_assert_double_lt(tracking_error(0.02), 0.5);
}
