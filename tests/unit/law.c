/* Other laws than the paper's, under the same engine and protections. */
#include "bench.h"
#include "droop_law.h"

#define POWER 15000

static struct experiment *with_law(const struct law_ops *law, const char *control)
{
	struct experiment *exp = test_experiment(control, "");

	exp->control.ops = law;
	return exp;
}

static void begin_running(const struct law_ops *law)
{
	bench_begin(with_law(law, "schedule: [{at: 0, p: 15000}]"), 1);
	ck_assert_ptr_null(bench_command(COMMAND_START));
	bench_run(1);
	assert_outcome("running");
}

static double mean_power(void)
{
	const int samples = 1000;
	double sum = 0;

	for (int n = 0; n < samples; n++) {
		bench_run(1 / sim.exp->sample_rate);
		for (int k = 0; k < now.phases; k++)
			sum += now.phase[k].v * now.phase[k].i;
	}
	return sum / samples;
}

static bool in_force(const char *wanted)
{
	const char *name;
	bool is;

	for (int k = 0; (name = protection_list(sim.exp, k, &is)); k++)
		if (!strcmp(name, wanted))
			return is;
	ck_abort_msg("no check is called %s", wanted);
	return false;
}

TEST(a_droop_law_carries_its_power_and_answers_the_frequency)
{
	begin_running(&droop_law);
	assert_near(mean_power(), POWER, 100);
	sim.plant.grid.frequency = 49.9;
	bench_run(1);
	assert_near(mean_power(), POWER + 0.1 / 50 / FREQUENCY_DROOP * experiment_rating(sim.exp),
	            150);
	bench_command(COMMAND_STOP);
	bench_run(1);
	assert_outcome("idle");
}

TEST(a_law_without_a_current_limit_trips_in_a_fault)
{
	begin_running(&droop_law);
	bench_amplitude(0.1);
	bench_run_to_trip(0.1);
	assert_outcome("overcurrent");
}

TEST_EACH(only_the_checks_that_can_judge_a_law_are_in_force, 2)
{
	begin_running(_i ? &droop_law : NULL);
	ck_assert(in_force("overcurrent and overvoltage") && in_force("impossible readings"));
	ck_assert(in_force("tracking") == !_i && in_force("open breaker") == !_i);
	ck_assert(!in_force("the current that a law would drive"));
	for (const char *const *name = (const char *[]){ "neutral current", "ride-through curve",
	                                                 "interlocks", "contacts", NULL };
	     *name; name++)
		ck_assert(!in_force(*name));
	ck_assert(in_force("too few samples"));
	sim.exp->conduct.counts_samples = false;
	ck_assert(!in_force("too few samples"));
	ck_assert_ptr_null(protection_list(sim.exp, 100, &(bool){ false }));
}

static double spoilt;

static void step_spoilt(void *state, const struct law_input *in, struct law_output *out)
{
	droop_law.step(state, in, out);
	out->voltage[1] += spoilt;
}

static const struct law_ops *spoilt_law(void)
{
	static struct law_ops law;

	law = droop_law;
	law.step = step_spoilt;
	spoilt = 0;
	return &law;
}

TEST_EACH(a_law_that_gives_no_number_is_off_in_that_answer, 3)
{
	begin_running(spoilt_law());
	spoilt = (double[]){ NAN, INFINITY, -INFINITY }[_i];
	bench_run(1 / sim.exp->sample_rate);
	assert_outcome("law: duty2");
	ck_assert(now.phase[0].duty == 0.5 && now.phase[1].duty == 0.5);
}

TEST_EACH(no_voltage_takes_a_duty_out_of_its_range, 2)
{
	begin_running(spoilt_law());
	spoilt = _i ? 1e300 : -1e300;
	bench_run(1 / sim.exp->sample_rate);
	ck_assert(now.phase[1].duty == _i);
	for (int k = 0; k < now.phases; k++)
		ck_assert(now.phase[k].duty >= 0 && now.phase[k].duty <= 1);
}

static void coast_spoilt(const void *state, const struct rotor_tracker *tracker, double dc_voltage,
                         struct rotor_coast *coast)
{
	*coast = (struct rotor_coast){ .angle = spoilt };
}

TEST(a_law_must_say_how_to_coast_where_the_link_does_and_in_numbers)
{
	struct experiment *exp = test_parse(
	        "sample_rate: 10000\nconverter: {dc_voltage: 800, inductance: 2e-3}\n"
	        "io: {listen: 'a:1', target: 'a:2', inputs: {voltages: [0, 1, 2], currents: [3, 4, "
	        "5]},\n"
	        "     outputs: {duties: [0, 1, 2], enable: 3, sample: 11,\n"
	        "               coast: {cosines: [4, 5, 6], sines: [7, 8, 9], angle: 10}}}\n"
	        "control: {current_limit: 120}\n");
	struct law_ops law = droop_law;

	exp->control.ops = &law;
	bench_begin(exp, 1);
	ck_assert_ptr_nonnull(strstr(bench_command(COMMAND_START), "cannot say how to coast"));
	law.coast = coast_spoilt;
	spoilt = 0;
	bench_begin(exp, 1);
	bench_command(COMMAND_START);
	bench_run(0.3);
	assert_outcome("running");
	spoilt = NAN;
	bench_run(1 / exp->sample_rate);
	assert_outcome("law");
}

static struct experiment *refused(void)
{
	struct experiment *exp = with_law(&droop_law, "");

	exp->control.dc_link.capacitance = 5e-3;
	return exp;
}

TEST(a_law_that_refuses_a_swap_runs_on_as_it_was)
{
	begin_running(&droop_law);
	ck_assert_str_eq(bench_swap(refused()), "the droop law cannot hold a DC link");
	ck_assert_ptr_nonnull(
	        strstr(bench_swap(with_law(NULL, "")), "only while the converter is off"));
	ck_assert_ptr_eq(sim.engine.exp, sim.exp);
	assert_near(mean_power(), POWER, 100);
}

TEST(a_law_that_has_refused_never_starts_until_a_swap)
{
	bench_begin(refused(), 1);
	ck_assert_str_eq(bench_command(COMMAND_START), "the droop law cannot hold a DC link");
	bench_run(0.2);
	assert_outcome("idle");
	ck_assert_ptr_null(bench_swap(with_law(NULL, "")));
	ck_assert_ptr_null(bench_command(COMMAND_START));
	bench_run(0.3);
	assert_outcome("running");
}

TEST(a_law_whose_state_does_not_fit_is_refused)
{
	struct law_ops law = droop_law;

	law.size = LAW_STATE_SIZE + 1;
	bench_begin(with_law(&law, ""), 1);
	ck_assert_str_eq(bench_command(COMMAND_START), "the law's state is too large");
}

static void coast_on_nothing(const void *state, const struct rotor_tracker *tracker,
                             double dc_voltage, struct rotor_coast *out)
{
	following_coast(state, tracker, dc_voltage, out);
	out->duty[1].im = now.time > 0.2 ? NAN : out->duty[1].im;
}

TEST(a_coast_that_is_no_number_turns_that_answer_off)
{
	struct law_ops law = following_law;
	struct experiment *exp = with_law(&law, "");

	law.coast = coast_on_nothing;
	exp->io.angle.position = 9;
	bench_begin(exp, 1);
	bench_command(COMMAND_START);
	while (now.state != STATE_TRIPPED && now.time < 0.3)
		bench_run(1e-4);
	assert_outcome("law: duty2");
	ck_assert(now.phase[0].duty == 0.5);
}

TEST_EACH(what_a_law_refuses_changes_nothing, 3)
{
	struct experiment *bad =
	        with_law(_i == 2 ? &droop_law : NULL, "schedule: [{at: 0, p: 1000}]");
	const struct command command = { _i ? COMMAND_SWAP : COMMAND_SET, .exp = bad,
		                         .point = { .p = 1000, .q = 0 } };

	begin_running(NULL);
	bad->control.kp = -1;
	ck_assert_ptr_nonnull(engine_command(&sim.engine, &command));
	assert_near(mean_power(), POWER, 100);
	bench_set(5000, 0);
	(void)engine_command(&sim.engine, &command);
	ck_assert(engine_status(&sim.engine).manual);
	bad->control.ops =
	        &(struct law_ops){ .name = "other", .configure = following_law.configure };
	ck_assert(law_configure(&sim.engine.law, bad) && sim.engine.law.ops == &following_law);
}

TEST(new_gains_keep_what_the_regulators_have_learnt)
{
	begin_running(NULL);
	flaws.dead_time = 0.03;
	bench_run(0.3);

	const struct rotor_phasor learnt = regulator_of(sim.engine).axis[0].state[0];

	ck_assert_ptr_null(bench_swap(with_law(NULL, "kp: 4")));
	ck_assert(rotor_phasor_norm(learnt) > 100 &&
	          regulator_of(sim.engine).axis[0].state[0].re == learnt.re);
}

TEST(the_islanding_push_is_only_for_a_law_that_follows)
{
	struct law_ops law = following_law;
	double current[2];

	law.traits = LAW_REFERENCE;
	for (int islanding = 0; islanding < 2; islanding++) {
		bench_begin(with_law(&law, "schedule: [{at: 0, p: 15000}]"), 1);
		sim.exp->protection.islanding = islanding;
		bench_command(COMMAND_START);
		bench_run(0.505);
		current[islanding] = now.phase[0].i;
	}
	ck_assert(now.state == STATE_RUNNING && current[0] == current[1]);
}

TEST(a_stop_in_a_dip_still_takes_its_time)
{
	begin_running(NULL);
	bench_amplitude(0.5);
	bench_run(0.05);
	bench_command(COMMAND_STOP);
	bench_run(0.04);
	assert_outcome("running");
}
