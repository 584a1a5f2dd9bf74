/* Commissioning, from the engine's pulses to the lines for the file. */
#include "bench.h"
#include "commission/findings.h"
#include "util/json.h"

#define ROUGH "noise: 0.002\ngrid: {frequency: 50.3, harmonics: [{order: 5, amplitude: 0.04}], "

static struct error err;
static int lose_each, late_each; /* samples */

static const char *order(double current)
{
	return engine_command(&sim.engine,
	                      &(struct command){ COMMAND_COMMISSION, .current = current });
}

static json_t *commission(void)
{
	struct capture *c = capture_create(sim.exp, 135, &err);

	ck_assert_ptr_null(order(135));
	for (int k = 1;
	     sim.engine.state == STATE_SYNCHRONISING || sim.engine.state == STATE_RUNNING; k++) {
		const bool lost = lose_each && k % lose_each == 0;

		flaws.lost_samples = lost;
		flaws.late = late_each && k % late_each == 0 ? 5 : 0;
		bench_run(1e-4);
		if (!lost && capture_add(c, &now, &err))
			break;
	}

	json_t *found = now.testing ? NULL : findings_of(c, sim.exp, &err);

	capture_destroy(c);
	return found;
}

static double first_of(const json_t *found, const char *path)
{
	return json_number_value(json_array_get(json_at(found, path), 0));
}

static void assert_json(const json_t *value, const char *expected)
{
	char *text = json_dumps(value, JSON_COMPACT | JSON_REAL_PRECISION(6));

	ck_assert_pstr_eq(text, expected);
	free(text);
}

#define assert_refusal(found, beginning)                                                           \
	ck_assert_msg(!(found) && !strncmp(err.text, beginning, strlen(beginning)), "%s", err.text)

/* The last two resonate beyond half the sample rate. */
TEST_EACH(it_measures_a_bench_that_the_file_is_wrong_about, SLOW(5))
{
	static const struct {
		double l, c, l2, scr, bandwidth;
		int delay;
	} benches[] = { { 0.4e-3, 50e-6, 0.2e-3, 20, 2000, 2 },
		        { 0.9e-3, 100e-6, 0, 3, 0, 7 },
		        { 0.5e-3, 20e-6, 0.3e-3, 8, 5000, 0 },
		        { 0.6e-3, 10e-6, 0, 100, 0, 1 },
		        { 0.6e-3, 5e-6, 0, 180, 0, 3 } },
	  *b;

	b = &benches[_i];
	bench_begin_in(
	        bench_lcl(_i % 2 ? "" : "neutral: false", "", ""),
	        ROUGH
	        "scr: %g}\nfilter: {inductance: %g, capacitance: %g, damping: 0.1, grid_side: %g}\n"
	        "bridge: {delay: %d, dead_time: 2e-6}\nsensors: {bandwidth: %g, currents: {offset: "
	        "[2, 0, 0]}, voltages: {offset: [-5, 0, 0]}}",
	        b->scr, b->l, b->c, b->l2, b->delay, b->bandwidth);

	json_t *found = commission();
	const double beyond = b->l2 + sim.scenario.grid_inductance.value[0],
	             resonance = bench_resonance(b->l, b->c, beyond);

	ck_assert_msg(found, "%s", err.text);
	assert_outcome("idle");
	ck_assert_double_lt(sim.plant.peak_current, 135);
	ck_assert_int_eq(json_integer_at(found, "settings.converter.delay"), b->delay);
	assert_near(json_number_at(found, "settings.converter.inductance"), b->l, 0.05 * b->l);
	assert_near(json_number_at(found, "settings.converter.filter.capacitance"), b->c,
	            0.05 * b->c);
	assert_near(first_of(found, "resonance"), resonance, 0.02 * resonance);
	assert_near(first_of(found, "inductance_beyond"), beyond, 0.05 * beyond);
	assert_near(first_of(found, "offsets.currents"), 2, 0.05);
	assert_near(first_of(found, "offsets.voltages"), -5, 0.1);
	if (b->bandwidth)
		assert_near(json_number_at(found, "sensor_bandwidth"), b->bandwidth,
		            0.15 * b->bandwidth);
	else
		ck_assert_ptr_null(json_at(found, "settings.converter.sensor_bandwidth"));
	ck_assert_uint_eq(json_array_size(json_at(found, "mistakes")), 0);
	json_decref(found);
}

TEST(a_stated_grid_side_inductor_is_taken_off_the_grid)
{
	bench_begin_in(bench_lcl(TOLD, "", ""), "grid: {scr: 10}");

	json_t *found = commission();

	assert_near(first_of(found, "scr"), 10, 0.3);
	/* Twice and half the 0.96 mH beyond the capacitor. */
	assert_json(json_at(found, "settings.grid"), "{\"scr_min\":4.4,\"scr_max\":27.0}");
	ck_assert(json_number_at(found, "settings.converter.filter.inductance") == 0.2e-3);
	ck_assert_ptr_null(json_at(found, "settings.io"));
	json_decref(found);
}

TEST(a_stiff_grid_shows_no_capacitor)
{
	bench_begin_in(bench_lcl("", "", ""), ROUGH "scr: 1e4}");

	json_t *found = commission();

	assert_near(json_number_at(found, "inductance"), 0.5e-3, 0.025e-3);
	ck_assert(json_is_null(json_at(found, "capacitance")) &&
	          !json_at(found, "settings.converter.filter"));
	assert_json(json_at(found, "settings.grid"), "{\"scr_min\":200.0}");
	json_decref(found);
}

TEST(several_mistakes_are_mended_at_once)
{
	struct experiment *exp = bench_lcl("neutral: false", "", "");

	exp->io.currents[0] = (struct signal){ 3, 2, 10, .min = -100, .max = 300 };
	bench_begin_in(exp, ROUGH "scr: 20}\nbridge: {order: [1, 3, 2]}\nsensors: {currents: "
	                          "{order: [3, 2, 1], gain: [-1, 1, 1], offset: [3, 0, 0]}}");

	json_t *found = commission();
	const json_t *currents = json_at(found, "settings.io.inputs.currents"),
	             *third = json_array_get(currents, 2);

	assert_json(json_array_get(currents, 0), "{\"position\":5,\"scale\":1.0,\"offset\":0.0}");
	ck_assert(json_integer_at(third, "position") == 3 && json_number_at(third, "scale") == -2);
	assert_near(json_number_at(third, "offset"), -7, 0.05);
	assert_near(json_number_at(third, "min"), -297, 0.05);
	assert_near(json_number_at(third, "max"), 103, 0.05);
	ck_assert_int_eq(
	        json_integer_at(json_array_get(json_at(found, "settings.io.outputs.duties"), 1),
	                        "position"),
	        2);
	ck_assert_ptr_null(json_at(found, "settings.io.inputs.voltages"));
	json_decref(found);
}

TEST_EACH(mistakes_that_hide_each_other_are_all_found, SLOW(2))
{
	static const char *const benches[] = {
		"sensors: {currents: {order: [3, 2, 1], gain: [1, -1, -1]}}",
		"sensors: {currents: {gain: [1, -1, 1]}}\nbridge: {order: [1, 3, 2]}"
	};

	bench_begin_in(bench_lcl(_i ? "" : "neutral: false", "", ""),
	               LIGHT_FILTER "grid: {scr: 8, frequency: 50.85}\n%s", benches[_i]);

	json_t *found = commission();

	assert_outcome("idle");
	ck_assert_uint_eq(json_array_size(json_at(found, "mistakes")), 3);
	ck_assert_double_lt(json_number_at(found, "unexplained"), 0.05);
	json_decref(found);
}

/* On the grid alone, the two mistakes read alike. */
TEST_EACH(opposite_voltages_that_are_swapped_are_told_from_inverted_ones, SLOW(2))
{
	bench_begin_in(
	        test_parse("sample_rate: 10000\ngrid: {phases: 4}\ncontrol: {current_limit: 135}\n"
	                   "io: {listen: 'localhost:1', target: 'localhost:2', outputs: {duties: "
	                   "[0, 1, 2, 3], enable: 4},\n"
	                   "     inputs: {voltages: [0, 1, 2, 3], currents: [4, 5, 6, 7]}}\n"
	                   "converter: {dc_voltage: 900, inductance: 1e-3}"),
	        ROUGH "scr: 20}\nsensors: {voltages: {%s}}",
	        _i ? "order: [3, 2, 1, 4]" : "gain: [-1, 1, -1, 1]");

	json_t *found = commission();

	assert_json(json_array_get(json_at(found, "mistakes"), 0),
	            _i ? "{\"channel\":\"v1\",\"phase\":3,\"inverted\":false}"
	               : "{\"channel\":\"v1\",\"phase\":1,\"inverted\":true}");
	json_decref(found);
}

TEST_EACH(what_it_cannot_mend_is_named, 4)
{
	static const char *const faults[][2] = {
		{ "currents: {gain: [1, 0, 1]}", "silent: i2 is dead" },
		{ "voltages: {gain: [1, 1, 0]}", "silent: v3 is dead" },
		{ "currents: {gain: [1, 1, 0.5]}", "gain: i3" },
		{ "currents: {gain: [0]}", "no-current" }
	};

	bench_begin_in(bench_lcl("", "", ""), ROUGH "scr: 20}\nsensors: {%s}", faults[_i][0]);
	assert_refusal(commission(), faults[_i][1]);
}

/* What only the bridge's current does not show: that of the capacitor, when it rings. */
static void sense_beyond(struct rotor_measurement *m)
{
	for (int k = 0; k < 3; k++)
		m->i[k] += 0.5 * circuit_grid_side_current(&sim.plant.circuit, k);
}

TEST_EACH(a_circuit_that_is_not_the_model_gets_no_figures, SLOWEST(1))
{
	bench_begin_in(bench_lcl("", "", ""), LIGHT_FILTER "grid: {scr: 20}");
	flaws.sense = sense_beyond;
	assert_refusal(commission(), "no LCL filter explains");
}

TEST_EACH(a_few_lost_samples_are_borne_and_many_are_not, 2)
{
	bench_begin_in(bench_lcl("", "", ""), LIGHT_FILTER "grid: {scr: 20}");
	lose_each = _i ? 23 : 307;

	json_t *found = commission();

	if (_i)
		ck_assert(!found && strstr(err.text, "samples were lost"));
	else
		ck_assert_msg(fabs(json_number_at(found, "inductance") - 0.5e-3) < 0.025e-3, "%s",
		              err.text);
	json_decref(found);
}

TEST(a_grid_that_keeps_dipping_ends_the_test)
{
	bench_begin_in(bench_lcl("", "", "protection: {ride_through: 5}"),
	               "events: [{at: 0.4, amplitude: [0.3]}]");
	assert_refusal(commission(), "the grid's voltage did not stay");
}

TEST(a_reading_past_the_stated_current_trips)
{
	bench_begin_in(bench_lcl("", "", ""), "filter: {inductance: 0.2e-3}\ngrid: {scr: 1000}");
	ck_assert_str_eq(order(80), "a test pulse could drive more than that current");
	ck_assert_ptr_null(order(90));
	bench_run_to_trip(1);
	assert_outcome("overcurrent");
	ck_assert(sim.engine.trip.limit == 90);
	ck_assert(sim.engine.commissioning == 0);
	ck_assert_ptr_nonnull(order(90));
}

TEST(a_tripped_converter_is_not_commissioned_and_still_asks_for_its_reset)
{
	bench_begin_running("");
	bench_lose_link();
	ck_assert_ptr_nonnull(strstr(order(100), "reset it first"));
	ck_assert_ptr_nonnull(strstr(bench_command(COMMAND_START), "reset it first"));
}

TEST(commissioning_and_regulating_exclude_each_other)
{
	bench_begin_running("");
	ck_assert_str_eq(order(100), "the converter is started; stop it first");
	bench_command(COMMAND_HALT);
	ck_assert_ptr_null(order(100));
	ck_assert_ptr_nonnull(order(100));
	ck_assert_ptr_nonnull(bench_command(COMMAND_START));
	bench_command(COMMAND_HALT);
	sim.exp->conduct.only_pulses = true;
	ck_assert_str_eq(bench_command(COMMAND_START), "this rotord is commissioning the bench");
	sim.exp->monitor = true;
	ck_assert_ptr_nonnull(strstr(order(100), "only monitors"));
}

TEST(a_pulse_with_late_answers_is_not_measured)
{
	bench_begin_in(bench_lcl(TOLD, "", ""), LIGHT_FILTER);
	late_each = 50;
	assert_refusal(commission(), "answers came late during test pulse");
}

TEST_EACH(a_dead_sensor_is_named_though_a_current_is_derived_from_it, SLOW(2))
{
	bench_begin_in(bench_sensed(TWO_CURRENTS, ""),
	               LIGHT_FILTER ROUGH "scr: 20}\nsensors: {currents: {gain: [%d, %d, 1]}}", _i,
	               !_i);
	assert_refusal(commission(), _i ? "silent: i2 is dead" : "silent: i1 is dead");
}
