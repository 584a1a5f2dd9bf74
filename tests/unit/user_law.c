/* A user's law in its own process, under the engine and the protections. */
#include "../laws/wild.h"
#include "line.h"
#include "util/text.h"

enum { STEPS, WAITED, LONGEST_GAP, LAST_DUTY };

#define REAL_BRIDGE "noise: 0.001\nbridge: {dead_time: 2e-6}\n"

static void begin(const char *law, const char *converter, const char *control, const char *scenario)
{
	char text[256];

	bench_begin_in(bench_lcl(converter,
	                         text_format(text, sizeof(text), "law: {%s}, %s", law, control),
	                         ""),
	               "%s", scenario);
	ck_assert_ptr_null(bench_command(COMMAND_START));
}

static void begin_wild(bool neutral, double power)
{
	begin("file: wild", neutral ? TOLD : "neutral: false, " TOLD, "", LIGHT_FILTER REAL_BRIDGE);
	bench_set(power, 0);
	bench_run(0.25);
	assert_outcome("running");
}

/* Over a cycle: phase k's harmonic of that order, in A; or with k = -1, the neutral's. */
static double harmonic(int k, int order)
{
	struct rotor_phasor sum = { 0, 0 };

	for (int n = 0; n < 200; n++) {
		bench_run(1e-4);

		const double x =
		        k < 0 ? now.phase[0].i + now.phase[1].i + now.phase[2].i : now.phase[k].i;
		const struct rotor_phasor part =
		        rotor_phasor_polar(x / 100, order * n * M_PI / 100);

		sum = (struct rotor_phasor){ sum.re + part.re, sum.im + part.im };
	}
	return hypot(sum.re, sum.im);
}

TEST_EACH(a_law_steps_once_in_each_period_from_each_start_and_first_has_time_to_settle, 2)
{
	begin("file: wild", TOLD, _i ? "self_test: true" : "", LIGHT_FILTER);
	for (int start = 0; start < 2; start++) {
		bench_run(0.05);
		assert_outcome("synchronising");
		ck_assert(now.law[STEPS] == 500 && now.law[WAITED] == 500);
		ck_assert(!start || now.waiting == OBSTACLE_LAW);
		while (now.state != STATE_RUNNING || now.testing || now.resting)
			bench_run(1e-4);
		ck_assert(now.law[WAITED] == now.law[STEPS] - 1);
		ck_assert(_i ? now.law[WAITED] > 1010 : now.law[WAITED] == 1000);

		const double duty = now.phase[0].duty, steps = now.law[STEPS];

		bench_run(1e-4);
		ck_assert(now.law[LAST_DUTY] == duty);
		flaws.lost_samples = 3;
		bench_run(9e-4);
		ck_assert(now.law[STEPS] == steps + 10);
		assert_near(now.law[LONGEST_GAP], 1e-4, 1e-9);
		ck_assert_ptr_null(bench_command(COMMAND_START)); /* which changes nothing */
		bench_command(COMMAND_HALT);
		bench_run(0.1);
		ck_assert(isnan(now.law[STEPS]));
		ck_assert_ptr_null(bench_command(COMMAND_START));
	}
}

TEST(a_start_without_a_process_is_refused_and_commissioning_needs_none)
{
	begin("file: wild", TOLD, "", LIGHT_FILTER);
	bench_command(COMMAND_HALT);
	law_runner_end(&sim.law);
	ck_assert_str_eq(engine_command(&sim.engine, &(struct command){ COMMAND_START }),
	                 "the law has not been loaded");
	ck_assert_ptr_null(engine_command(&sim.engine,
	                                  &(struct command){ COMMAND_COMMISSION, .current = 150 }));
	ck_assert_double_gt(bench_run(3), 10);
	assert_outcome("idle");
}

static const struct {
	int fault;
	const char *outcome, *detail;
} failures[] = {
	{ NO_NUMBER, "law: u2 is not a finite number, but nan" },
	{ CRASH, "law: step has crashed", "SIGSEGV in write_through_null" },
	{ ABORT, "law: step has crashed", "SIGABRT in " },
	{ DEEP, "law: step has crashed", "SIGSEGV in recurse" },
	{ JUMP, "law: step has crashed", "SIGSEGV" },
	{ EXIT, "law: step has called exit, with status 3" },
	{ QUICK_EXIT, "law: step has called exit, with status 4" },
	{ ERROR, "law: step has reported an error", ": the <b>observer</b> has diverged??[2J" },
	{ ENDLESS, "law: process has overstayed", "(limit 1 s)" },
	{ SCRIBBLE, "law: process has overstayed" },
};

TEST_EACH(whatever_ends_a_law_is_named_in_that_answer_and_the_next_start_runs, COUNT_OF(failures))
{
	begin_wild(false, 30000);
	bench_set_law("fault", failures[_i].fault);
	bench_run(1e-4);
	assert_outcome(failures[_i].outcome);
	ck_assert_msg(!failures[_i].detail || strstr(bench_outcome(), failures[_i].detail), "%s",
	              bench_outcome());
	ck_assert(now.phase[0].duty == 0.5 && now.phase[1].duty == 0.5);
	bench_set_law("fault", HEALTHY);
	bench_run(0.05);
	bench_command(COMMAND_RESET);
	ck_assert_ptr_null(bench_command(COMMAND_START));
	ck_assert_double_lt(bench_run(0.2), 100);
	assert_outcome("running");
}

TEST_EACH(a_law_that_fails_while_it_waits_trips_but_no_number_matters_only_later, 3)
{
	begin("file: wild", TOLD, "self_test: true", LIGHT_FILTER);
	bench_run(0.01);
	while (_i == 1 && (!now.testing || now.resting))
		bench_run(1e-4);
	bench_set_law("fault", _i < 2 ? CRASH : NO_NUMBER);
	bench_run(_i < 2 ? 1e-4 : 0.05);
	assert_outcome(_i < 2 ? "law: step has crashed" : "synchronising");
	ck_assert(now.phase[0].duty == 0.5);
}

/* At any point of a cycle, with three wires or four, and an inductance that is a fifth too small.
 */
TEST_EACH(voltages_that_would_pass_the_trip_level_are_never_sent, MANY(36))
{
	const int fault = (int[]){ SHORT_CIRCUIT, FULL_SCALE, DRIFT }[_i % 3];

	begin("file: wild", _i % 2 ? TOLD : "neutral: false, " TOLD, "", LIGHT_FILTER REAL_BRIDGE);
	sim.scenario.inductance *= _i % 4 < 2 ? 1 : 0.8;
	bench_rebuild(1);
	bench_set(60000 * random_signed(), 0);
	bench_run(0.2 + 0.02 * drand48());
	assert_outcome("running");
	bench_set_law("fault", fault);
	ck_assert_double_lt(bench_run_to_trip(1), 225);
	assert_outcome("law: i");
	ck_assert_ptr_nonnull(strstr(bench_outcome(), "would have been driven"));
}

TEST_EACH(the_prediction_is_what_the_current_then_does, 6)
{
	const int delay = _i % 3;
	double reached[4][ROTOR_MAX_PHASES], unused[ROTOR_MAX_PHASES];

	bench_begin_in(test_parse("sample_rate: 4000\n" TEST_IO
	                          "converter: {dc_voltage: 800, inductance: 4e-3, resistance: 0.5, "
	                          "delay: %d, neutral: %s}\n"
	                          "control: {current_limit: 120, schedule: [{at: 0.2, p: 30000}]}",
	                          delay, _i < 3 ? "true" : "false"),
	               "grid: {scr: 10000}\nbridge: {delay: %d}", delay);
	bench_command(COMMAND_START);
	bench_run(0.195);
	for (int n = 0; n < 80; n++) {
		bench_run(1 / 4e3);
		for (int k = 0; n > delay && k < 3; k++)
			assert_near(now.phase[k].i, reached[(n - delay - 1) % 4][k], 1.5);
		inductor_predict(&sim.engine.protection.inductor, &sim.engine.m,
		                 &sim.engine.transform.tracker, reached[n % 4], unused);
	}
}

/* The grid takes the current past the level of prediction, and the law pulls it back. */
TEST_EACH(a_dip_is_not_blamed_on_a_law_that_rides_it, 2)
{
	begin(_i ? "file: dsogi, parameters: {feedforward: 1}"
	         : "file: tones, parameters: {amplitude: 135}",
	      "", "", "grid: {scr: 10000}");
	bench_set(65000, 0);
	bench_run(0.3);
	bench_amplitude(_i ? 0.5 : 0.6);

	const double peak = bench_run(0.1);

	assert_outcome("running");
	ck_assert_double_gt(peak, 0.85 * 225);
}

TEST_EACH(a_laws_currents_are_regulated_and_held_to_the_limits_undistorted, 4)
{
	static const char *const laws[] = { "amplitude: 60, fifth: 10", "amplitude: 6e8",
		                            "amplitude: 50, common: 40",
		                            "amplitude: 50, common: 40" };
	char law[64];

	begin(text_format(law, sizeof(law), "file: tones, parameters: {%s}", laws[_i]),
	      _i == 3 ? "neutral: false, " TOLD : TOLD, _i == 3 ? "" : "neutral_limit: 60",
	      LIGHT_FILTER "grid: {scr: 50}");
	bench_run(0.4);
	assert_near(harmonic(0, 1), ((double[]){ 60, 135, 45, 50 })[_i], 0.7);
	assert_near(harmonic(1, 5), _i ? 0 : 10, 0.3);
	assert_near(harmonic(-1, 1), _i == 2 ? 60 : 0, 0.7);
	ck_assert(now.limited == (_i == 1 || _i == 2));
	assert_near(now.phase[0].target, now.phase[0].i, 1);
	bench_set_law("spoilt", 1);
	bench_run(1e-4);
	assert_outcome("law: ref3 is not a finite number, but inf");
}

/* Neither law heeds its set-point. */
TEST_EACH(a_stop_ramps_the_current_down_whatever_the_law_does, 4)
{
	begin(_i % 2 ? "file: tones, parameters: {amplitude: 135}"
	             : "file: wild, parameters: {more_power: 50000}",
	      _i < 2 ? TOLD : "neutral: false, " TOLD, "stop_time: 0.1", LIGHT_FILTER REAL_BRIDGE);
	bench_run(0.4 + 0.003 * _i);

	const double before = bench_run(0.02);

	ck_assert_double_gt(before, 90);
	bench_command(COMMAND_STOP);
	for (int tenth = 0; tenth < 10; tenth++)
		assert_near(bench_run(0.01), before * (1 - 0.1 * tenth), 0.12 * before);
	bench_run(0.001);
	assert_outcome("idle");
}

TEST(a_start_during_a_stops_ramp_begins_the_law_anew)
{
	begin_wild(true, 20000);
	bench_command(COMMAND_STOP);
	bench_run(0.01);
	ck_assert_ptr_null(bench_command(COMMAND_START));
	bench_run(0.01);
	assert_outcome("synchronising");
	ck_assert(now.law[STEPS] == 100);
	bench_run(0.2);
	assert_near(harmonic(0, 1), 20000 / 1.5 / 325, 1.5);
}

TEST_EACH(the_shipped_laws_carry_their_set_point_in_either_sequence_and_off_frequency, 12)
{
	static const char *const grids[] = { "grid: {scr: 50, frequency: 50.7}",
		                             "grid: {scr: 5, reversed: true}" };
	char law[32];
	double p = 0, q = 0;

	begin(text_format(law, sizeof(law), "file: %s",
	                  (const char *[]){ "dq-pll", "dsogi", "starter" }[_i % 3]),
	      _i < 6 ? "" : "neutral: false", "", grids[_i % 2]);
	bench_set(30000, -12000);
	bench_run(0.6);
	for (int n = 0; n < 1000; n++) {
		bench_run(1e-4);
		for (int k = 0; k < 3; k++) {
			p += now.phase[k].v * now.phase[k].i / 1000;
			q += sim.engine.transform.tracker.wave[0][k].im * now.phase[k].i / 1000;
		}
	}
	assert_outcome("running");
	assert_near(p, 30000, _i % 3 == 2 ? 1500 : 300);
	assert_near(q, -12000, _i % 3 == 2 ? 3500 : 1300); /* the tracker is a sample ahead */
}

TEST_EACH(a_law_can_hold_a_dc_link, 2)
{
	begin(_i ? "file: dsogi" : "file: starter", TOLD, "dc_link: {capacitance: 5e-3}",
	      LIGHT_FILTER "dc: {capacitance: 5e-3}\nevents: [{at: 0.4, dc_power: -30000}]");
	bench_run(0.8);
	assert_outcome("running");
	assert_near(now.dc_voltage, 750, 1);
	assert_near(harmonic(0, 1), 30000 / 1.5 / 325, 3);
}

TEST(a_law_gets_currents_without_offsets_the_planes_state_and_the_islanding_push)
{
	bench_begin_in(bench_lcl(TOLD, "law: {file: echo}, schedule: [{at: 0, p: 20000}]",
	                         "protection: {islanding: true}"),
	               LIGHT_FILTER "sensors: {currents: {offset: 3}}");
	bench_command(COMMAND_START);
	bench_run(0.095);
	assert_near(now.law[0], 0, 0.01);
	ck_assert(now.law[1] == 1 && now.law[2] > 0.5);
	bench_run(0.1);
	ck_assert(now.q_set == 0 && fabsf(now.law[3]) > 100);
	bench_set_law("fails", 1);
	bench_run(1e-4);
	assert_outcome("law: step has reported an error");
	ck_assert(isnan(now.law[1]));
	bench_set_law("fails", 0);
	bench_run(1e-4);
	ck_assert(isnan(now.law[1]));
}

TEST(a_step_is_timed_only_when_it_is_made_and_a_voltage_law_has_no_reference)
{
	struct engine_output out;

	begin_wild(true, 0);
	ck_assert(isnan(now.phase[0].target) && now.tracking_error == 0 && now.dc_set == 0);
	for (int halted = 0; halted < 2; halted++) {
		engine_answer(&sim.engine,
		              &(struct engine_input){ .m = &sim.engine.raw, .steps = 1 }, &out);
		engine_observe(&sim.engine, &now);
		ck_assert((out.waited > 0) == !halted);
		bench_command(COMMAND_HALT);
	}
}

/* What the first run left in the regulators, the limiter and the observers is gone. */
TEST_EACH(a_second_start_is_like_the_first, 2)
{
	double peak[2], stopping[2];

	begin(_i ? "file: dsogi" : "file: starter", TOLD, "blend_time: 0",
	      LIGHT_FILTER "grid: {scr: 50}");
	for (int start = 0; start < 2; start++) {
		bench_set(20000, 0);
		bench_command(COMMAND_START);
		bench_run(0.1);
		peak[start] = bench_run(0.01);
		bench_run(0.29);
		bench_command(COMMAND_STOP);
		bench_run(0.02);
		stopping[start] = bench_run(0.01);
		bench_run(0.07);
		bench_set(1e6, -1e6);
		bench_command(COMMAND_START);
		bench_run(0.3);
		bench_command(_i ? COMMAND_STOP : COMMAND_HALT);
		bench_run(0.2);
	}
	assert_near(peak[1], peak[0], 1);
	assert_near(stopping[1], stopping[0], 1);
}

/* With 2 mH, the inductor takes a quarter of the voltage at the limit. */
TEST_EACH(a_voltage_laws_drop_is_in_its_coast_and_in_its_stop, 2)
{
	struct rotor_coast coast;

	bench_begin_in(test_experiment("law: {file: dsogi}, schedule: [{at: 0, p: 50000}]", ""),
	               "grid: {scr: 50, frequency: %d}", _i ? 53 : 50);
	bench_command(COMMAND_START);
	bench_run(1);
	for (int k = 0; k < 100; k++) {
		sim.engine.law.ops->coast(sim.engine.law.state, &sim.engine.transform.tracker, 800,
		                          &coast);
		bench_run(1e-4);
		assert_near(coast.duty[0].re + 0.5, now.phase[0].duty, 0.004);
	}

	const double before = bench_run(0.02);

	bench_command(COMMAND_STOP);
	for (int k = 1; k < 400; k++) {
		double square = 0;

		bench_run(1e-4);
		for (int j = 0; j < 3; j++)
			square += now.phase[j].i * now.phase[j].i / 1.5;
		assert_near(sqrt(square), before * (1 - k / 500.0), 6);
	}
}

TEST(a_laws_currents_are_regulated_across_gaps_and_do_not_wind_up_at_the_rails)
{
	bench_begin_in(test_experiment("law: {file: starter}, schedule: [{at: 0, p: 45000}]", ""),
	               "grid: {scr: 50}");
	bench_command(COMMAND_START);
	bench_run(0.4);
	for (int gap = 0; gap < 20; gap++) {
		flaws.lost_samples = 2;
		bench_run(1e-3);
		assert_near(now.phase[0].i, now.phase[0].target, 0.8);
	}
	sim.plant.grid.dc_voltage = 610;
	bench_run(0.15);
	sim.plant.grid.dc_voltage = 800;
	ck_assert_double_lt(bench_run(0.05), 120);
}
