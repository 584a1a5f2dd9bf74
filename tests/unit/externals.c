/* What the link commands, and the columns that go back to it. */
#include <stdio.h>

#include "line.h"
#include "message/set_request.h"

/* `inputs` and `outputs` are added to those sections. */
static struct experiment *linked(const char *inputs, const char *outputs, const char *control)
{
	return test_parse(
	        "sample_rate: 10000\nconverter: {dc_voltage: 800, inductance: 2e-3}\n"
	        "io: {listen: 'a:1', target: 'a:2', timeout: 0.005,\n"
	        "  inputs: {voltages: [0, 1, 2], currents: [3, 4, 5], dc_voltage: 6, %s},\n"
	        "  outputs: {duties: [0, 1, 2], enable: 3, %s}}\n"
	        "control: {current_limit: 120, %s}\n",
	        inputs, outputs, control);
}

static void one_sample(void)
{
	bench_run(1e-4);
}

TEST(a_set_point_from_the_link_acts_in_its_own_sample_and_leaves_the_other_to_the_schedule)
{
	bench_begin(linked("p_set: 7", "", "schedule: [{at: 0, p: 1, q: 3000}]"), 1);
	flaws.external[0] = 5000;
	bench_command(COMMAND_START);
	bench_run(0.3);
	ck_assert(now.p_set == 5000 && now.q_set == 3000);
	flaws.external[0] = -7000;
	one_sample();
	ck_assert(now.p_set == -7000 && engine_status(&sim.engine).goal.p == -7000);
	flaws.external[0] = 1e300;
	bench_run(0.1);
	assert_near(bench_run(0.1), 120, 1);
	assert_outcome("running");
}

TEST_EACH(a_value_that_set_would_refuse_trips_a_started_converter, 7)
{
	static const struct {
		const char *input, *control;
		double good, bad;
		const char *trip;
	} cases[] = {
		{ "p_set: 7", "", 0, NAN, "not-finite: p_set has no value" },
		{ "q_set: 7", "", 0, INFINITY, "not-finite: q_set has no value" },
		{ "run: 7", "", 1, NAN, "not-finite: run has no value" },
		{ "frequency_set: 7", "forming: {inertia: 2}", 50, 0,
		  "limit: frequency_set is 0 Hz (limit 45 Hz)" },
		{ "voltage_set: 7", "forming: {inertia: 2}", 230, 400,
		  "limit: voltage_set is 400 V" },
		{ "vdc_set: 7", "dc_link: {capacitance: 0.01}", 800, 1000,
		  "limit: vdc_set is 1000 V (limit 960 V)" },
		{ "parameters: {share: 7}", "law: {file: follower}", 2, 2.001,
		  "limit: share is 2.001 (limit 2)" },
	};

	bench_begin(linked(cases[_i].input, "", cases[_i].control), 1);
	flaws.external[0] = cases[_i].bad;
	bench_run(0.1);
	assert_outcome("idle");
	flaws.external[0] = cases[_i].good;
	bench_command(COMMAND_START);
	bench_run(0.4);
	assert_outcome("running");
	flaws.external[0] = cases[_i].bad;
	one_sample();
	assert_outcome(cases[_i].trip);
}

TEST(a_missing_value_trips_a_converter_that_is_still_synchronising)
{
	bench_begin(linked("p_set: 7", "", ""), 1);
	bench_command(COMMAND_START);
	one_sample();
	assert_outcome("synchronising");
	flaws.external[0] = NAN;
	one_sample();
	assert_outcome("not-finite: p_set has no value");
}

/* On a stiff grid, the droops turn 0.5 % of each into a tenth of the rating. */
TEST(the_link_gives_a_formed_voltage_and_frequency)
{
	double p = 0, q = 0;

	bench_begin_in(linked("voltage_set: 7, frequency_set: 8", "", "forming: {inertia: 0.5}"),
	               "grid: {scr: 1000}");
	flaws.external[0] = 230 * 1.005;
	flaws.external[1] = 50 * 0.995;
	bench_command(COMMAND_START);
	bench_run(2);
	for (int k = 0; k < 3; k++) {
		p += now.phase[k].v * now.phase[k].i;
		q += (now.phase[(k + 1) % 3].v - now.phase[(k + 2) % 3].v) * now.phase[k].i /
		     sqrt(3);
	}
	assert_near(p / experiment_rating(sim.exp), -0.1, 0.005);
	assert_near(q / experiment_rating(sim.exp), 0.1, 0.005);
}

static void run_reads(double level, double seconds)
{
	flaws.external[0] = level;
	bench_run(seconds);
}

TEST(a_start_from_the_link_needs_an_edge_and_a_stop_needs_none)
{
	bench_begin(linked("run: 7", "", ""), 1);
	run_reads(1, 0.3);
	assert_outcome("idle");
	run_reads(NAN, 0.01);
	run_reads(1, 0.01);
	assert_outcome("idle");
	run_reads(0, 1e-4);
	run_reads(1, 1e-4);
	ck_assert(now.state != STATE_IDLE);
	run_reads(1, 0.2);
	assert_outcome("running");
	run_reads(0, 1e-4);
	ck_assert(now.stopping);
	run_reads(0, 0.01);
	run_reads(1, 0.1);
	ck_assert(now.state == STATE_RUNNING && !now.stopping);
	run_reads(0, 0.06);
	assert_outcome("idle");
	ck_assert_ptr_null(bench_command(COMMAND_START));
	assert_outcome("idle");
	ck_assert_uint_eq(sim.engine.request.starts, 2);
	ck_assert_uint_eq(sim.engine.request.stops, 2);
}

TEST(the_link_neither_stops_nor_trips_the_pulses_of_commissioning)
{
	const struct command pulses = { .kind = COMMAND_COMMISSION, .current = 100 };

	bench_begin(linked("p_set: 7, run: 8", "", ""), 1);
	flaws.external[0] = NAN;
	flaws.external[1] = 0;
	bench_run(0.1);
	ck_assert_ptr_null(engine_command(&sim.engine, &pulses));
	ck_assert_double_gt(bench_run(1), 1);
	assert_outcome("idle");
}

TEST(an_edge_neither_clears_a_trip_nor_outlasts_one)
{
	bench_begin(linked("run: 7", "", ""), 1);
	run_reads(0, 0.1);
	bench_lose_link();
	run_reads(0, 0.01);
	run_reads(1, 0.01);
	assert_outcome("link-lost");
	run_reads(0, 0.01);
	bench_command(COMMAND_RESET);
	run_reads(1, 0.2);
	assert_outcome("idle");
	run_reads(0, 0.01);
	bench_lose_link(); /* it was low when the samples stopped, and is high when they come again
	                    */
	bench_command(COMMAND_RESET);
	run_reads(1, 0.2);
	assert_outcome("idle");
	run_reads(0, 0.01);
	run_reads(1, 0.2);
	assert_outcome("running");
}

TEST_EACH(an_operators_stop_holds_until_an_operators_start, 2)
{
	bench_begin(linked("run: 7", "", ""), 1);
	run_reads(0, 0.1);
	run_reads(1, 0.2);
	bench_command(_i ? COMMAND_HALT : COMMAND_STOP);
	run_reads(0, 0.01);
	run_reads(1, 0.2);
	assert_outcome("idle");
	bench_command(COMMAND_RESET);
	ck_assert_ptr_null(bench_swap(sim.exp));
	run_reads(0, 0.01);
	run_reads(1, 0.2);
	assert_outcome("idle");
	run_reads(0, 0.01);
	bench_command(COMMAND_START);
	run_reads(0, 0.2);
	assert_outcome("idle");
	run_reads(1, 0.2);
	assert_outcome("running");
}

TEST(a_users_law_begins_anew_in_the_sample_of_each_edge_once_it_is_armed)
{
	bench_begin(linked("run: 7, parameters: {share: 8}", "", "law: {file: follower}"), 1);
	flaws.external[1] = 0.25;
	run_reads(0, 0.1);
	run_reads(1, 0.01);
	assert_outcome("idle");
	for (int start = 0; start < 2; start++) {
		bench_command(COMMAND_ARM);
		run_reads(1, 1e-4);
		ck_assert(now.law[0] == flaws.external[1] && now.law[1] == 1);
		run_reads(1, 0.2);
		assert_outcome("running");
		flaws.external[1] += 0.5;
		one_sample();
		ck_assert(now.law[0] == flaws.external[1]);
		run_reads(0, 0.01);
	}
}

TEST(set_refuses_what_the_link_owns)
{
	static const char *const names[] = { "p", "law.share", "q" };
	struct command set;
	struct error err;

	bench_begin(linked("p_set: 7, parameters: {share: 8}", "", "law: {file: follower}"), 1);
	for (int k = 0; k < COUNT_OF(names); k++) {
		json_t *values = json_pack("{si}", names[k], 1);

		ck_assert_int_eq(command_from_values(&set, values, sim.exp, NULL, &err),
		                 k < 2 ? -1 : 0);
		ck_assert(k == 2 || strstr(err.text, "it comes from the link, as io.inputs.p"));
		json_decref(values);
	}
}

/* Every column, 32 at a time: as recorded, or for one that needs the transform as a sample before.
 */
TEST_EACH(any_column_goes_out_with_the_answer, 2)
{
	static struct columns all;
	const char *const inputs = "extras: [{name: heat, position: 7}], p_set: 8",
	                  *const law = "law: {file: follower}";
	char outputs[1024] = "columns: {";
	double before[COLUMNS_MAX] = { 0 }, row[COLUMNS_MAX];

	bench_begin(linked(inputs, "", law), 1);
	columns_init_run(&all, sim.exp, COLUMNS_DETAIL | COLUMNS_RECORDER);
	experiment_destroy(sim.exp);
	ck_assert_int_le(all.count, (intmax_t)2 * OUTGOING_MAX);

	const int first = _i * OUTGOING_MAX, count = MIN(all.count - first, OUTGOING_MAX);

	for (int k = 0; k < count; k++)
		sprintf(outputs + strlen(outputs), "%s: %d%s", all.column[first + k].name, 4 + k,
		        k + 1 < count ? ", " : "}");
	bench_begin_in(linked(inputs, outputs, law),
	               "events: [{at: 0.15, amplitude: [1, 0.8, 0.9], input: heat, value: 7}]");
	line_begin(NAN);
	flaws.external[0] = 9000;
	line_command(COMMAND_START);
	for (int j = 0; j < 2000; j++) {
		line_step();
		columns_fill(&all, &now, row);
		for (int k = first; k < first + count; k++) {
			const double expected = all.source[k].kind->framed ? before[k] : row[k];

			if (line.said.column[k - first] != (isnan(expected) ? 0 : expected))
				ck_abort_msg("%s at %d: %g, not %g", all.column[k].name, j,
				             line.said.column[k - first], expected);
		}
		memcpy(before, row, sizeof(row));
	}
	assert_outcome("running");
	line_command(COMMAND_HALT);
	for (int k = 0; k < count; k++)
		ck_assert(line.said.column[k] == 0);
}
