/* The far end by itself, and the whole loop through stalls, in simulated time. */
#include <stdio.h>

#include "../../far-end/rotord_far_end.c" /* NOLINT(bugprone-suspicious-include) */
#include "line.h"
#include "message/obstacle_text.h"
#include "util/text.h"

static struct rotord_far_end far;
static struct rotord_answer answer;
static double duties[ROTORD_PHASES];

static void begin_far_end(bool numbered)
{
	far = (struct rotord_far_end){ .phases = 3,
		                       .neutral = 1,
		                       .coasts = 1,
		                       .numbered = numbered,
		                       .delay = 2,
		                       .limit = 10,
		                       .counter = 32765 };
	answer = (struct rotord_answer){ { 0.7, 0.4, 1.2 }, 1,  1, 32763, { 0.2, -0.1, -0.1 },
		                         { 0, 0.3, -0.3 },  0.1 };
}

static bool step(void)
{
	return rotord_far_end_step(&far, &answer, duties);
}

static void refresh(int age)
{
	answer.heartbeat++;
	answer.sample = (double)((far.counter - age + ROTORD_MODULUS) % ROTORD_MODULUS);
}

TEST_EACH(a_timely_answer_is_applied_and_a_late_one_turns_on, 2)
{
	begin_far_end(_i);
	ck_assert(step() && duties[0] == 0.7 && duties[2] == 1);
	for (int j = 1; j <= 10; j++) {
		ck_assert(step());
		assert_near(duties[1], 0.5 - 0.1 * cos(0.1 * j) - 0.3 * sin(0.1 * j), 1e-15);
	}
	ck_assert(!step() && duties[0] == 0.5);
}

TEST(a_stale_answer_counts_from_its_own_sample)
{
	begin_far_end(true);
	refresh(7);
	ck_assert(step() && far.applied == 32758);
	assert_near(duties[0], 0.5 + 0.2 * cos(0.5), 1e-15);
}

TEST(answers_that_all_come_late_are_no_better_than_none)
{
	begin_far_end(true);
	for (int j = 1; j <= 11; j++) {
		refresh(3);
		ck_assert(step() == (j <= 10));
	}
}

TEST_EACH(the_watchdog_stays_off_until_rotord_says_off, 2)
{
	begin_far_end(_i);
	while (step())
		;
	refresh(2);
	ck_assert(!step());
	refresh(2);
	answer.enable = 0;
	ck_assert(!step());
	refresh(2);
	answer.enable = 1;
	ck_assert(step());
}

TEST(without_a_neutral_the_coast_is_centred_and_without_a_coast_the_duties_are_held)
{
	begin_far_end(true);
	far.neutral = 0;
	refresh(9);
	ck_assert(step());
	assert_near(fmax(duties[0], duties[2]) + duties[1], 1, 1e-15);
	far.coasts = 0;
	ck_assert(step() && duties[0] == 0.7);
}

TEST_EACH(nonsense_turns_it_off, 4)
{
	begin_far_end(true);
	*(double *[]){ &answer.duties[1], &answer.sample, &answer.sample, &answer.angle }[_i] =
	        _i == 2 ? 100 : NAN;
	far.counter += _i == 3;
	ck_assert(!step() && far.latched && duties[1] == 0.5);
}

TEST(a_far_end_that_has_cut_off_applies_an_answer_from_half_a_round_away)
{
	begin_far_end(true);
	while (step())
		ck_assert(!lateness_is_cut_off(
		        applied_age((double)far.counter, (double)far.applied)));
	ck_assert(lateness_is_cut_off(applied_age((double)far.counter, (double)far.applied)));
	refresh(2);
	answer.enable = 0;
	ck_assert(!step() && applied_age((double)far.counter, (double)far.applied) == 2);
}

static unsigned judge_steady(struct applied *a, unsigned age)
{
	for (int k = 0; k < 20; k++)
		(void)applied_judge(a, age);
	return applied_judge(a, age);
}

TEST_EACH(the_delay_is_what_stands_steady_and_lateness_is_beyond_that, 2)
{
	const bool coasts = _i;
	struct applied a;

	applied_init(&a, 1, coasts);
	ck_assert(applied_judge(&a, applied_age(1, 32765)) == 2 && a.delay == -1);
	ck_assert(judge_steady(&a, 3) == 0 && a.delay == 3);
	for (unsigned k = 3; k < 100; k++)
		ck_assert_uint_eq(applied_judge(&a, k), k - 3);
	ck_assert(judge_steady(&a, 50) == 47 && a.delay == 3);
	ck_assert(applied_judge(&a, applied_age(1, NAN)) > 1000);
	ck_assert(judge_steady(&a, 4) == coasts && a.delay == 4);
	applied_forget(&a);
	ck_assert(judge_steady(&a, 0) == 0 && a.delay == 0);
	ck_assert(applied_judge(&a, 1) == 0 && applied_judge(&a, 2) == 1);
}

static double watchdog = NAN;
static const char *law = ""; /* its file */

static void begin_link(int n, bool tells, const char *converter, const char *scenario)
{
	char lists[4][64] = { "" };

	for (int k = 0; k < 4 * n; k++)
		text_append(lists[k / n], sizeof(lists[0]), "%d, ", k);
	bench_begin_in(
	        test_parse(
	                "sample_rate: 10000\ngrid: {phases: %d}\n"
	                "io: {listen: 'localhost:1', target: 'localhost:2', timeout: 0.03, inputs: "
	                "{voltages: [%s], currents: [%s], %s},\n"
	                "     outputs: {duties: [%s], enable: 60, sample: 61, coast: {cosines: "
	                "[%s], sines: [%s], angle: 62}}}\n"
	                "converter: {dc_voltage: 800, inductance: 0.5e-3, resistance: 0.01, %s}\n"
	                "control: {current_limit: 135, schedule: [{at: 0.1, p: %d, q: %d, ramp: "
	                "0.05}], self_test: true, law: {file: '%s'}}",
	                n, lists[0], lists[1], tells ? "applied: 60" : "", lists[0], lists[1],
	                lists[2], converter, 14000 * n, 4000 * n, law),
	        "noise: 0.001\nbridge: {dead_time: 2e-6}\n%s", scenario);
	line_begin(watchdog);
	line_command(COMMAND_START);
}

/* Returns the largest true current, and notes the largest error once the backlog is gone. */
static double run_link(double seconds, double *worst_error)
{
	sim.plant.peak_current = *worst_error = 0;
	for (int k = 0; k < seconds * 1e4; k++) {
		line_step();
		if (!line.waiting)
			*worst_error =
			        MAX(*worst_error, fabs(now.phase[0].i - now.phase[0].target));
	}
	return sim.plant.peak_current;
}

TEST_EACH(a_stall_of_20_ms_is_ridden_through_without_a_bump, 12)
{
	static const char *const grids[] = {
		"grid: {scr: 100, frequency: 50.4}", "grid: {scr: 4, reversed: true}",
		"grid: {scr: 20}\nevents: [{at: 0.2, amplitude: [0.8]}]"
	};
	const int n = (int[]){ 3, 3, 6, 11 }[_i % 4];
	double before, after;

	begin_link(n, _i < 8, _i % 2 ? TOLD ", delay: 2" : "neutral: false", grids[_i % 3]);
	for (int k = 1; _i % 3 == 2 && k < n; k++)
		sim.scenario.events[0].amplitude.value[k] = 1;
	run_link(0.6, &before);

	const double usual = run_link(0.02 + 0.0013 * _i, &before);

	line.stalled = 200;
	ck_assert_double_lt(run_link(0.027, &after), usual + 18);
	ck_assert_double_lt(run_link(0.07, &after), usual + 8);
	assert_outcome("running");
	ck_assert_double_lt(after, 10);
	ck_assert_int_eq(receiver_tally(line.receiver).stalls, 1);
	ck_assert_int_eq(line.loop.applied.delay, _i < 8 ? experiment_delay(sim.exp) : -1);
}

TEST_EACH(and_so_it_is_under_a_users_law, 6)
{
	double unused;

	law = (const char *[]){ "dq-pll", "dsogi", "starter" }[_i % 3];
	begin_link(3, true, _i < 3 ? TOLD : "neutral: false",
	           _i % 2 ? "grid: {scr: 100, frequency: 50.4}" : "grid: {scr: 6}");
	run_link(0.6, &unused);

	const double usual = run_link(0.02 + 0.0013 * _i, &unused);

	ck_assert_double_gt(usual, 80);
	line.stalled = 200;
	ck_assert_double_lt(run_link(0.1, &unused), usual + 25);
	assert_outcome("running");
	ck_assert_int_eq(receiver_tally(line.receiver).stalls, 1);
}

/* The grid moves meanwhile, so there is an error that the regulators could wind up on. */
TEST(the_regulators_and_the_checks_rest_while_the_loop_is_open)
{
	double error;

	begin_link(3, true, "neutral: false",
	           "grid: {scr: 20}\nevents: [{at: 0.502, amplitude: [0.95]}, {at: 0.516}]");
	run_link(0.5, &error);
	line.stalled = 200;
	run_link(0.003, &error);

	const struct rotor_current before = regulator_of(line.loop.engine);

	run_link(0.02, &error);
	ck_assert(line.loop.engine.lateness.open && now.late > 100);
	assert_near(rotor_phasor_norm(regulator_of(line.loop.engine).axis[0].state[0]),
	            rotor_phasor_norm(before.axis[0].state[0]), 20);
	assert_near(regulator_of(line.loop.engine).integral[0], before.integral[0], 0.02);
	run_link(0.1, &error);
	assert_outcome("running");
	ck_assert(!line.loop.engine.lateness.open);
}

TEST_EACH(a_stall_past_the_timeout_ends_off_at_both_ends, 2)
{
	double error;

	begin_link(3, true, "", "grid: {scr: 20}");
	run_link(0.4, &error);
	*(_i ? &line.deaf : &line.stalled) = 400;
	run_link(0.035, &error);
	ck_assert(circuit_current(&sim.plant.circuit, 0) == 0 &&
	          receiver_tally(line.receiver).cut_off == 1);
	run_link(0.03, &error);
	assert_outcome(_i ? "stale: link brought no answer in time"
	                  : "stale: link had a sample waiting");
}

/* Answering the samples that have waited takes time too, and the far end counts that. */
TEST_EACH(a_stall_that_only_just_latches_the_far_end_is_named, MANY(20))
{
	begin_link(3, _i % 2, TOLD, "grid: {scr: 20}");
	line_run(0.3);
	line.stalled = 236 + _i / 2;
	line_run(0.06);
	assert_outcome(line.gates ? "running" : "stale");
}

TEST(a_stall_in_a_test_pulse_drives_no_more_current)
{
	double error;

	begin_link(3, true, "neutral: false", "grid: {scr: 20}");
	do
		run_link(1e-4, &error);
	while (!now.testing || now.resting);
	line.stalled = 50;
	ck_assert_double_lt(run_link(0.005, &error), 90);
}

TEST_EACH(one_more_period_of_delay_for_good_is_blamed_on_the_link, 2)
{
	double error;

	watchdog = _i ? NAN : 1;
	begin_link(3, true, TOLD, "grid: {scr: 20}");
	run_link(0.4, &error);
	line.lag = 1;
	run_link(0.029, &error);
	ck_assert(line.gates && line.loop.engine.lateness.open);
	run_link(0.002, &error);
	assert_outcome("stale: link");
}

TEST(a_far_end_that_expects_its_answers_sooner_holds_a_start_back_and_then_trips)
{
	char text[OBSTACLE_TEXT_SIZE];

	line.lag = 1;
	watchdog = 0.001;
	begin_link(3, true, TOLD, "grid: {scr: 20}");
	line_run(0.02);
	ck_assert_str_eq(obstacle_text(now.waiting, sim.exp, text),
	                 "the far end to take the answers");
	ck_assert(line_run(0.2) < 1);
	assert_outcome("stale: link brought no answer in time");
}

TEST_EACH(a_watchdog_that_is_quicker_than_the_timeout_is_named, 2)
{
	watchdog = 0.002;
	begin_link(3, true, TOLD, "grid: {scr: 20}");
	line_run(0.4);
	line.stalled = 15;
	line_run(0.05);
	assert_outcome("running");
	*(_i ? &line.deaf : &line.stalled) = 30;
	line_run(0.005);
	assert_outcome(
	        "stale: link reports that the far end's watchdog has turned the converter off");
}

/* The far end is still doing without them, and would latch at the first enable. */
TEST_EACH(no_start_is_made_on_the_samples_that_a_stall_has_left, 2)
{
	begin_link(3, _i, TOLD, "grid: {scr: 20}");
	line_command(COMMAND_HALT);
	line_run(0.1);
	line.stalled = 1000;
	line_run(0.1);
	while (line.waiting > 200)
		line_step();
	line_command(COMMAND_RESET);
	line_command(COMMAND_START);
	while (line.waiting) {
		line_step();
		ck_assert(!line.said.enable);
	}
	line_run(0.3);
	assert_outcome("running");
	ck_assert(line.gates);
}

static void run_to_pulse(void)
{
	do
		line_step();
	while (now.state != STATE_TRIPPED && (!now.testing || now.resting));
}

TEST_EACH(a_stall_among_the_test_pulses_is_no_mistake_in_the_wiring, MANY(48))
{
	begin_link(3, _i % 3, _i % 2 ? TOLD : "neutral: false", "grid: {scr: 20}");
	run_to_pulse();
	line_run(0.0087 * (_i % 5) + 1e-4 * (double)(lrand48() % 4 - 2));
	*(_i % 3 == 2 ? &line.deaf : &line.stalled) = 3 + (int)(lrand48() % 200);
	line_run(0.2);
	assert_outcome("running");
	ck_assert(!now.testing);
}

TEST(a_self_test_that_is_stalled_at_every_pulse_ends_and_names_the_link)
{
	begin_link(3, true, TOLD, "grid: {scr: 20}");
	while (now.state != STATE_TRIPPED && now.time < 1) {
		run_to_pulse();
		line.stalled = 5;
		line_run(0.002);
	}
	assert_outcome("stale: link was late for 20 test pulses");
}

/* From the limit, held duties pass the trip level in no less than the time that `check` prints. */
TEST(held_duties_last_as_long_as_is_said)
{
	double shortest = INFINITY;

	for (int moment = 0; moment < 10; moment++) {
		int held = 0;

		bench_begin_in(test_experiment("schedule: [{at: 0, p: 0, q: 70000}]", ""),
		               "grid: {scr: 1e4}");
		bench_command(COMMAND_START);
		bench_run(0.2 + 0.0004 * moment);
		for (flaws.lost_answers = 1000; sim.plant.peak_current < 200; held++)
			bench_run(1e-4);
		flaws.lost_answers = 0;
		shortest = MIN(shortest, held * 1e-4);
	}
	ck_assert_double_ge(shortest, experiment_holding_time(sim.exp));
	ck_assert_double_lt(shortest, 2 * experiment_holding_time(sim.exp));
}
