/* States, protections and commands, with the engine against the plant in simulated time. */
#include "sim/simulation.h"
#include "support.h"

static struct simulation sim;
static struct snapshot now;

static void begin(const char *control, const char *more)
{
	struct error err;

	sim.exp = test_experiment(control, more);
	ck_assert_int_eq(scenario_load(&sim.scenario, NULL, sim.exp, &err), 0);
	sim.length = INT64_MAX;
	plant_init(&sim.plant, sim.exp, &sim.scenario, 1);
	engine_init(&sim.engine, sim.exp);
}

static const char *command(enum command_kind kind)
{
	return engine_command(&sim.engine, &(struct command){ .kind = kind });
}

/* Returns the largest current on the way. */
static double run(double seconds)
{
	double peak = 0;

	for (int64_t k = experiment_samples(sim.exp, seconds); k > 0 && simulation_step(&sim, &now);
	     k--)
		for (int j = 0; j < 3; j++)
			peak = fmax(peak, fabs(now.phase[j].i));
	return peak;
}

static void begin_running(const char *more)
{
	begin("schedule: [{at: 0, p: 20000}]", more);
	command(COMMAND_START);
	run(0.3);
	ck_assert_int_eq(sim.engine.state, STATE_RUNNING);
}

static void set_amplitude(double amplitude)
{
	for (int k = 0; k < 3; k++)
		sim.plant.grid.amplitude.value[k] = amplitude;
}

static void assert_tripped(enum trip_cause cause)
{
	ck_assert_str_eq(trip_cause_names[sim.engine.trip.cause], trip_cause_names[cause]);
	ck_assert_int_eq(now.state, STATE_TRIPPED);
}

TEST(start_is_bumpless_and_stop_ramps_down)
{
	begin("schedule: [{at: 0.2, p: 20000}]", "");
	run(0.2);
	ck_assert_int_eq(now.state, STATE_IDLE);
	command(COMMAND_START);
	ck_assert_double_lt(run(0.19), 0.5);
	ck_assert_int_eq(now.state, STATE_RUNNING);
	run(0.2);
	command(COMMAND_STOP);
	run(0.04);
	ck_assert_double_lt(run(0.009), 10);
	ck_assert_int_eq(now.state, STATE_RUNNING);
	run(0.002);
	ck_assert(now.state == STATE_IDLE && now.phase[0].duty == 0.5);
}

TEST(schedule_steps_ramps_and_keeps_what_an_entry_leaves_out)
{
	begin("schedule: [{at: 0.2, p: 1000, q: -500}, {at: 0.3, p: 3000, ramp: 0.1}]", "");
	command(COMMAND_START);
	run(0.2);
	ck_assert(now.p_set == 0);
	run(0.0001);
	ck_assert(now.sample == 2000 && now.p_set == 1000);
	run(0.15);
	ck_assert(now.p_set == 2000 && now.q_set == -500);
	engine_command(&sim.engine, &(struct command){ COMMAND_SET, .point = { 0, NAN, 700, 0 } });
	run(0.1);
	ck_assert(now.p_set == 3000 && now.q_set == 700);
}

TEST_EACH(one_bad_sample_trips_in_its_own_answer_and_latches, 6)
{
	static const struct {
		size_t offset;
		double value;
		const char *text;
	} cases[] = {
		{ offsetof(struct rotor_measurement, i[1]), -250,
		  "overcurrent: i2 is -250 A (limit 200 A) at sample 3000" },
		{ offsetof(struct rotor_measurement, v[2]), 800,
		  "overvoltage: v3 is 800 V (limit 715.592 V) at sample 3000" },
		{ offsetof(struct rotor_measurement, v[0]), NAN,
		  "not-finite: v1 is nan at sample 3000" },
		{ offsetof(struct rotor_measurement, dc_voltage), 1e300,
		  "not-finite: vdc is inf at sample 3000" },
		{ offsetof(struct rotor_measurement, dc_voltage), 970,
		  "dc-overvoltage: vdc is 970 V (limit 960 V) at sample 3000" },
		{ offsetof(struct rotor_measurement, dc_voltage), 590,
		  "dc-undervoltage: vdc is 590 V (limit 600 V) at sample 3000" },
	};
	struct rotor_measurement m;
	char text[320];

	begin_running("");
	plant_measure(&sim.plant, &m);
	memcpy((char *)&m + cases[_i].offset, &cases[_i].value, sizeof(double));
	ck_assert_ptr_null(engine_answer(&sim.engine, &m, 1));
	engine_observe(&sim.engine, &now);
	plant_step(&sim.plant, NULL);
	run(0.2);
	ck_assert_str_eq(trip_text(&sim.engine.trip, NULL, text, sizeof(text)), cases[_i].text);
	ck_assert_ptr_nonnull(command(COMMAND_START));
	command(COMMAND_STOP);
	engine_command(&sim.engine, &(struct command){ COMMAND_SWAP, sim.exp });
	ck_assert_int_eq(sim.engine.state, STATE_TRIPPED);
	command(COMMAND_RESET);
	run(0.2);
	ck_assert_int_eq(now.state, STATE_IDLE);
	command(COMMAND_START);
	ck_assert_double_lt(run(0.2), 46);
	ck_assert_int_eq(now.state, STATE_RUNNING);
}

TEST_EACH(dip_is_ridden_through_for_half_a_second_and_no_longer, 4)
{
	begin_running("");
	set_amplitude(0.2 * _i);
	ck_assert_double_lt(run(0.5), 150);
	set_amplitude(1);
	ck_assert_double_lt(run(0.3), 150);
	ck_assert_int_eq(now.state, STATE_RUNNING);
	set_amplitude(0.2 * _i);
	run(0.7);
	assert_tripped(TRIP_RIDE_THROUGH);
}

TEST(lasting_swell_trips)
{
	begin_running("protection: {swell: 1.1}");
	set_amplitude(1.15);
	run(0.15);
	assert_tripped(TRIP_SWELL);
}

TEST_EACH(frequency_is_followed_within_its_range_and_trips_outside, 2)
{
	begin_running("");
	sim.plant.grid.frequency = _i ? 54 : 46;
	run(1);
	assert_near(now.frequency, sim.plant.grid.frequency, 0.01);
	ck_assert_int_eq(now.state, STATE_RUNNING);
	sim.plant.grid.frequency = _i ? 56 : 44;
	run(0.3);
	assert_tripped(TRIP_FREQUENCY);
	assert_near(sim.engine.trip.value, sim.plant.grid.frequency, 0.5);
}

TEST(frozen_voltages_trip)
{
	begin_running("protection: {overcurrent: 1000}");
	sim.plant.grid.freeze = true;
	run(0.011);
	assert_tripped(TRIP_FROZEN);
}

TEST(dead_sensors_are_not_a_dip)
{
	const struct rotor_measurement dead = { .dc_voltage = 800 };

	begin_running("");
	for (int k = 0; k < 110; k++) {
		engine_answer(&sim.engine, &dead, 1);
		engine_observe(&sim.engine, &now);
	}
	assert_tripped(TRIP_FROZEN);
}

TEST_EACH(an_unfit_grid_is_never_joined, 4)
{
	static const enum obstacle obstacles[] = { OBSTACLE_VOLTAGE, OBSTACLE_FREQUENCY,
		                                   OBSTACLE_DC, OBSTACLE_PLANE };

	begin("", "");
	set_amplitude(_i == 0 ? 0.5 : 1);
	sim.plant.grid.frequency = _i == 1 ? 60 : 50;
	sim.plant.grid.dc_voltage = _i == 2 ? 300 : 800;
	for (int k = 0; _i == 3 && k < 3; k++)
		sim.plant.grid.shift.value[k] = 2 * M_PI * k / 3;
	command(COMMAND_START);
	ck_assert(run(1) == 0);
	ck_assert_int_eq(now.state, STATE_SYNCHRONISING);
	ck_assert_int_eq(now.waiting, obstacles[_i]);
}

TEST(swap_changes_everything_without_a_bump)
{
	struct experiment *next =
	        test_experiment("reference: instantaneous, harmonics: [5], kp: 4, schedule: [{at: "
	                        "0, p: 20000}, {at: 0.1, p: 0}]",
	                        "frame: {estimator: two-sample}");

	begin_running("");

	const double before = run(0.02);

	engine_command(&sim.engine, &(struct command){ COMMAND_SWAP, next });
	assert_near(run(0.1), before, 0.02 * before);
	ck_assert(now.p_set == 20000);
	run(0.0001);
	ck_assert(now.p_set == 0);
	experiment_destroy(next);
}

TEST(gap_advances_time_and_phase)
{
	struct rotor_measurement m;

	begin_running("");
	/* A whole cycle and a bit is missed, in a steady state that the plant keeps by itself. */
	const struct engine stalled = sim.engine;

	run(0.0237);
	plant_measure(&sim.plant, &m);

	const double expected = engine_answer(&sim.engine, &m, 1)[0];

	sim.engine = stalled;
	assert_near(engine_answer(&sim.engine, &m, 238)[0], expected, 1e-3);
	ck_assert_int_eq(sim.engine.sample, 3237);
}
