/* control.inject: how well the tones come out, and what they give way to. */
#include <complex.h>

#include "bench.h"
#include "message/set_request.h"
#include "util/text.h"

static double tone_volts; /* as measure() last found them */

/* The sequence h of the true currents at a frequency, in A peak, over whole cycles of all. */
static double complex measure(double frequency, int h, double seconds)
{
	const int n = sim.exp->grid.phases;
	const int64_t samples = experiment_samples(sim.exp, seconds);
	double complex current = 0, voltage = 0;

	for (int64_t j = 0; j < samples; j++) {
		bench_run(1 / sim.exp->sample_rate);
		for (int k = 0; k < n; k++) {
			const double complex turn =
			        2 *
			        cexp(-2 * M_PI * I * (frequency * now.time - (double)h * k / n)) /
			        (n * (double)samples);

			current += now.phase[k].i * turn;
			voltage += now.phase[k].v * turn;
		}
	}
	tone_volts = cabs(voltage);
	return current;
}

static void run_with(const char *converter, const char *control, const char *scenario,
                     double seconds)
{
	bench_begin_in(bench_lcl(converter, control, ""), "%s", scenario);
	bench_command(COMMAND_START);
	bench_run(seconds);
	assert_outcome("running");
}

static const char *set_tones(const char *text)
{
	static struct error err;
	json_t *values = json_pack("{ss}", "inject", text);
	struct command set;
	const int failed = command_from_values(&set, values, sim.engine.exp, NULL, &err);

	json_decref(values);
	return failed ? err.text : engine_command(&sim.engine, &set);
}

static const char *const laws[] = { "reference: sinusoidal", "reference: instantaneous",
	                            "forming: {inertia: 2}", "law: {file: follower}" };

/* Any law, frequency, sequence and grid, with a real bench's flaws. SEEDS and FIRST_SEED try more.
 */
TEST_EACH(a_tone_comes_out_within_five_percent, MANY(test_setting("SEEDS", 40)))
{
	srand48(test_setting("FIRST_SEED", 0) + _i);
	(void)drand48();

	const bool neutral = drand48() < 0.5;
	const int law = (int)(drand48() * COUNT_OF(laws)), h = neutral && drand48() < 0.3 ? 0 : 1;
	const double scr = 3 * pow(30, drand48()), p = 25000 * random_signed();
	double frequency = copysign(5 * round(2 * pow(90, drand48())), random_signed());
	const double amplitude = (2 + 8 * drand48()) * fmin(200 / fabs(frequency), 1);
	char control[256], scenario[256];

	/* Next to the fundamental a tone is a slow change of the set-point, which a law opposes. */
	frequency +=
	        fabs(fabs(frequency) - 50) < 10 && frequency != -50 ? copysign(25, frequency) : 0;
	text_format(control, sizeof(control),
	            "%s, schedule: [{at: 0, p: %g}], inject: [{frequency: %g, amplitude: %g, "
	            "sequence: %s}]",
	            laws[law], p, frequency, amplitude, h ? "positive" : "zero");
	text_format(scenario, sizeof(scenario),
	            "{grid: {scr: %g}, noise: 0.001, bridge: {dead_time: 1e-6}}", scr);
	bench_begin_in(bench_lcl(neutral ? TOLD : "neutral: false, " TOLD, control, ""), "%s",
	               scenario);
	bench_command(COMMAND_START);
	bench_run(1.5);

	const double got = cabs(measure(frequency, h, 0.4));
	/* Near the resonance, the DC voltage or voltage_limit holds it back. */
	const bool at_voltage_limit = tone_volts > 0.1 * 325 && got < amplitude;

	ck_assert_msg(!strcmp(bench_outcome(), "running") &&
	                      (fabs(got / amplitude - 1) < 0.05 || at_voltage_limit),
	              "%.3g A and %.3g V, %.3g A sounding, with %s and scr %.3g: %s", got,
	              tone_volts, now.injected, control, scr, bench_outcome());
}

TEST(several_tones_keep_apart_and_leave_the_set_point)
{
	run_with(TOLD,
	         "schedule: [{at: 0, p: 20000}], inject: [{order: -1, amplitude: 15}, {frequency: "
	         "250, amplitude: 4}, "
	         "{frequency: -250, amplitude: 8}, {frequency: 130, amplitude: 5}, {frequency: "
	         "150, amplitude: 3, sequence: zero}]",
	         "grid: {scr: 20}", 1.2);
	assert_near(cabs(measure(-50, 1, 0.2)), 15, 0.3);
	assert_near(cabs(measure(250, 1, 0.2)), 4, 0.08);
	assert_near(cabs(measure(-250, 1, 0.2)), 8, 0.16);
	assert_near(cabs(measure(130, 1, 0.2)), 5, 0.1);
	assert_near(cabs(measure(150, 0, 0.2)), 3, 0.06);
	assert_near(cabs(measure(50, 1, 0.2)), 20000 / (1.5 * 327), 0.5);
	assert_near(now.injected, 35, 1e-3);
}

/* Off the nominal frequency, and with the phases wired the other way round. */
TEST_EACH(an_order_follows_the_grids_phase_and_sequence, 2)
{
	run_with(TOLD, "inject: [{order: -5, amplitude: 10, angle: 1}]",
	         _i ? "grid: {scr: 1000, frequency: 51.25, reversed: true}"
	            : "grid: {scr: 1000, frequency: 51.25}",
	         1.5);

	const double complex fifth = measure(-5 * 51.25, _i ? -1 : 1, 0.8);

	assert_near(cabs(fifth), 10, 0.2);
	assert_near(carg(fifth), 1, 0.1);
}

TEST_EACH(one_phase_alone_carries_a_tone, 2)
{
	run_with(_i ? TOLD : "neutral: false, " TOLD,
	         "inject: [{frequency: 175, amplitude: 9, phase: 1}]", "grid: {scr: 50}", 1);
	assert_near(cabs(measure(175, 0, 0.2)), _i ? 3 : 0, 0.1);
	assert_near(cabs(measure(175, 1, 0.2)), _i ? 3 : 4.5, 0.1);
}

TEST(six_phases_have_more_sequences)
{
	bench_begin_in(test_parse("sample_rate: 10000\ngrid: {phases: 6}\nconverter: {dc_voltage: "
	                          "800, inductance: 2e-3}\n"
	                          "io: {listen: 'a:1', target: 'a:2', outputs: {duties: [0, 1, 2, "
	                          "3, 4, 5], enable: 6},\n"
	                          "  inputs: {voltages: [0, 1, 2, 3, 4, 5], currents: [6, 7, 8, 9, "
	                          "10, 11]}}\n"
	                          "control: {current_limit: 120, inject: [{frequency: 110, "
	                          "amplitude: 6, sequence: 2}]}"),
	               "grid: {scr: 10}");
	bench_command(COMMAND_START);
	bench_run(1);
	assert_near(cabs(measure(110, 2, 0.2)), 6, 0.1);
	assert_near(cabs(measure(110, 1, 0.2)), 0, 0.05);
}

TEST(tones_keep_their_times_and_a_set_replaces_them_until_a_swap)
{
	run_with(TOLD, "inject: [{frequency: 130, amplitude: 5, at: 0.4, until: 0.8}]",
	         "grid: {scr: 50}", 0.4);
	ck_assert(now.injected == 0);
	bench_run(0.2);
	ck_assert(now.injected == 5);
	bench_run(0.35);
	ck_assert(now.injected == 0);
	ck_assert_ptr_null(set_tones("{frequency: 80, amplitude: 3, at: 0.1}"));
	bench_run(0.09);
	ck_assert(now.injected == 0);
	bench_run(0.2);
	ck_assert(now.injected == 3);
	bench_command(COMMAND_HALT);
	bench_run(0.01);
	ck_assert(now.injected == 0);
	bench_command(COMMAND_START);
	bench_run(0.6);
	ck_assert(now.injected == 3);
	ck_assert_ptr_null(bench_swap(sim.exp));
	bench_run(0.7);
	ck_assert(now.injected == 5);
	ck_assert_ptr_null(set_tones("none"));
	bench_run(0.11);
	ck_assert(now.injected == 0);
}

TEST(a_tone_fades_out_and_then_leaves_its_place_to_another)
{
	char tone[64];

	run_with(TOLD, "", "grid: {scr: 50}", 0.3);
	for (int k = 0; k <= INJECTION_VOICES; k++) {
		text_format(tone, sizeof(tone), "{frequency: %d, amplitude: 2}", 100 + 5 * k);
		ck_assert_ptr_null(set_tones(tone));
		bench_run(0.15);
		ck_assert(now.injected == 2);
	}
	ck_assert_ptr_null(set_tones("none"));
	bench_run(0.01);
	ck_assert(now.injected > 1 && now.injected < 2);
}

static double largest_reference(double seconds, bool neutral)
{
	double largest = 0;

	for (int64_t j = experiment_samples(sim.exp, seconds); j; j--) {
		double sum = 0;

		bench_run(1 / sim.exp->sample_rate);
		for (int k = 0; k < 3; k++) {
			largest = fmax(largest, neutral ? 0 : fabs(now.phase[k].target));
			sum += now.phase[k].target;
		}
		largest = fmax(largest, neutral ? fabs(sum) : 0);
	}
	return largest;
}

/* Through a step of the set-point, a dip and a stop, in every sample. */
TEST_EACH(tones_give_way_to_the_set_point, COUNT_OF(laws))
{
	char control[200];

	run_with(TOLD,
	         text_format(control, sizeof(control),
	                     "%s, inject: [{frequency: -130, amplitude: 40}]", laws[_i]),
	         "grid: {scr: 30}", 1);
	assert_near(now.injected, 40, 1e-3);
	bench_set(55000, 0);
	ck_assert_double_le(largest_reference(2, false), 135 + 1e-6);
	assert_near(cabs(measure(50, 1, 0.2)), 55000 / (1.5 * 328), 3);
	ck_assert(now.injected > 5 && now.injected < 25);
	bench_amplitude(0.5);
	ck_assert_double_le(largest_reference(0.2, false), 135 + 1e-6);
	ck_assert(now.injected == 0);
	bench_amplitude(1);
	bench_set(0, 0);
	bench_run(2);
	assert_near(now.injected, 40, 1e-3);
	bench_command(COMMAND_STOP);
	bench_run(0.045);
	ck_assert_double_lt(now.injected, 14);
	bench_run(0.01);
	assert_outcome("idle");
}

TEST(a_zero_sequence_stays_within_the_neutrals_limit)
{
	run_with(TOLD,
	         "neutral_limit: 30, inject: [{frequency: 150, amplitude: 25, sequence: zero}]",
	         "grid: {scr: 30}", 0.2);

	const double largest = largest_reference(0.8, true);

	ck_assert(largest > 25 && largest <= 30);
}

/* A dip in one phase makes the law itself ask for neutral current. */
TEST(a_zero_sequence_shares_the_neutrals_limit_with_the_law)
{
	run_with(TOLD,
	         "neutral_limit: 30, schedule: [{at: 0, p: 30000}], "
	         "inject: [{frequency: 150, amplitude: 8, sequence: zero}]",
	         "{grid: {scr: 30}, events: [{at: 1, amplitude: [0.5, 1, 1]}]}", 0.9);
	assert_near(now.injected, 8, 1e-3);
	ck_assert_double_le(largest_reference(0.2, true), 30 + 1e-6);
	assert_outcome("running");
}

TEST(a_tone_gives_way_to_the_dc_voltage)
{
	bench_begin_in(test_experiment("inject: [{frequency: 900, amplitude: 30}]", ""),
	               "grid: {scr: 1000}");
	bench_command(COMMAND_START);
	bench_run(1.5);
	assert_outcome("running");
	ck_assert(now.injected > 3 && now.injected < 10 && now.saturation < 0.06);
}

static double voltage_beside_fundamental(void)
{
	double largest = 0;

	for (int j = 0; j < 400; j++) {
		bench_run(1e-4);
		largest = fmax(largest,
		               fabs(now.phase[0].v - sim.engine.transform.tracker.smooth[0]));
	}
	return largest;
}

/* 2.5 mH and 50 uF resonate at 450 Hz, where a few amperes make more than protection.oscillation.
 */
TEST(a_tone_at_a_resonance_is_held_to_its_voltage_and_is_no_oscillation)
{
	run_with("neutral: false, " TOLD,
	         "inject: [{frequency: 460, amplitude: 10, voltage_limit: 0.15}]",
	         "grid: {scr: 3.3}", 2);
	ck_assert(now.injected > 0.2 && now.injected < 5);

	const double volts = voltage_beside_fundamental();

	ck_assert_msg(volts > 0.12 * 325 && volts < 0.21 * 325, "%g V", volts);
}

static double ringing_frequency, ringing_volts;

static void ring(struct rotor_measurement *m)
{
	for (int k = 0; k < 3; k++)
		m->v[k] += ringing_volts * cos(2 * M_PI * (ringing_frequency * now.time - k / 3.0));
}

/* At another frequency, and at the tone's own once it is more than the tone may cause. */
TEST_EACH(oscillation_still_sees_what_is_no_tone, 2)
{
	run_with("neutral: false, " TOLD,
	         "feedforward: 0, inject: [{frequency: 610, amplitude: 3, voltage_limit: 0.05}]",
	         "grid: {scr: 100}", 0.8);
	ringing_frequency = _i ? 610 : 700;
	ringing_volts = _i ? 60 : 42;
	flaws.sense = ring;
	bench_run(0.4);
	assert_outcome("oscillation");
	assert_near(sim.engine.trip.frequency, ringing_frequency, 40);
}

TEST(a_tone_outlasts_lost_samples_and_late_answers)
{
	run_with(TOLD, "inject: [{frequency: 130, amplitude: 8}]", "grid: {scr: 10}", 1);

	const double complex before = measure(130, 1, 0.2);

	for (int k = 0; k < 5; k++) {
		flaws.lost_samples = 3;
		bench_run(0.037);
	}
	bench_run(0.1);
	assert_outcome("running");
	ck_assert_double_lt(cabs(measure(130, 1, 0.2) - before), 0.2);
}

TEST(a_scans_tone_ends_by_itself_with_the_converter_and_at_a_swap)
{
	json_t *tone = json_pack("{si si sf}", "frequency", 130, "amplitude", 4, "until", 0.3);
	struct command sound;
	struct error err;

	bench_begin_in(bench_lcl(TOLD, "inject: [{order: 7, amplitude: 1}]", ""),
	               "grid: {scr: 10}");
	ck_assert_int_eq(command_from_tone(&sound, tone, sim.exp, &err), 0);
	ck_assert_str_eq(engine_command(&sim.engine, &sound), "the converter is not running");
	for (int ending = 0; ending < 3; ending++) {
		bench_command(COMMAND_START);
		bench_run(0.3);
		ck_assert(now.injected == 1);
		ck_assert_ptr_null(engine_command(&sim.engine, &sound));
		bench_run(0.15);
		ck_assert(now.injected == 5);
		if (ending)
			bench_command(ending == 1 ? COMMAND_HALT : COMMAND_TONE);
		if (ending == 1)
			bench_command(COMMAND_START);
		bench_run(ending == 0 ? 0.26 : 0.14);
		ck_assert_double_le(now.injected, 1);
	}
	ck_assert_ptr_null(engine_command(&sim.engine, &sound));
	bench_run(0.15);
	ck_assert(now.injected == 5);
	ck_assert_ptr_null(bench_swap(sim.exp));
	bench_run(0.14);
	ck_assert(now.injected == 1);
	json_decref(tone);
}

TEST(bad_tones_are_refused_by_cause)
{
	static const char *const cases[][2] = {
		{ "{amplitude: 1}", "either frequency or order" },
		{ "{amplitude: 1, order: 5, frequency: 250}", "either frequency or order" },
		{ "{amplitude: 1, order: 2.5}", "an order is whole" },
		{ "{amplitude: 1, frequency: -5000}", "cannot carry" },
		{ "{amplitude: 1, order: 95}", "can reach 5225 Hz" },
		{ "{amplitude: 136, order: 5}", "more than control.current_limit" },
		{ "{amplitude: 1, order: 3, sequence: zero}", "without a neutral" },
		{ "{amplitude: 1, order: 3, sequence: 2}", "3 phases have no sequence 2" },
		{ "{amplitude: 1, order: 3, phase: 4}", "no phase 4 of 3" },
		{ "{amplitude: 1, order: 3, phase: 1, sequence: negative}",
		  "either phase or sequence" },
		{ "{amplitude: 1, order: 3, at: 2, until: 1}", "is not after" },
		{ "{order: 3}", "amplitude: missing" },
		{ "5", "expected a list" },
	};

	bench_begin(bench_lcl("neutral: false", "", ""), 1);
	for (int k = 0; k < COUNT_OF(cases); k++) {
		const char *refusal = set_tones(cases[k][0]);

		ck_assert_msg(refusal && strstr(refusal, cases[k][1]), "%s: %s", cases[k][0],
		              refusal);
	}
}
