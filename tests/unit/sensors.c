/* Readings that lie, on an ideal converter and on a 60 kVA bench with its flaws; and true ones. */
#include "bench.h"

enum rig { IDEAL, FOUR_WIRES, THREE_WIRES };
enum { ALL_VOLTAGES = 7, ALL_CURRENTS }; /* as channels */

static struct {
	int channel;                /* v1 to v3, i1 to i3, vdc */
	double gain, offset, noise; /* a gain of NaN keeps the last reading */
	double last[7];
} fault;

static void spoil(struct rotor_measurement *m)
{
	for (int k = 0; k < 7; k++) {
		double *x = k < 3 ? &m->v[k] : k < 6 ? &m->i[k - 3] : &m->dc_voltage;

		if (k != fault.channel && ALL_VOLTAGES + k / 3 != fault.channel)
			continue;
		if (isnan(fault.gain) && fault.last[k] == 0)
			fault.last[k] = *x;
		*x = isnan(fault.gain) ? fault.last[k] : fault.gain * *x + fault.offset;
		*x += fault.noise * random_signed();
	}
}

static void break_sensor(int channel, double gain, double offset)
{
	fault.channel = channel;
	fault.gain = gain;
	fault.offset = offset;
	flaws.sense = spoil;
}

static const char *law = ""; /* its file */

/* The limit is 120 A and the trip level 200 A on each. */
static void begin(enum rig rig, const char *schedule)
{
	bench_begin(test_parse("sample_rate: 10000\n" TEST_IO
	                       "converter: {dc_voltage: 800, inductance: %g, resistance: 0.02, "
	                       "neutral: %s}\n"
	                       "control: {current_limit: 120, schedule: [%s], law: {file: '%s'}}",
	                       rig == IDEAL ? 2e-3 : 0.5e-3, rig == THREE_WIRES ? "false" : "true",
	                       schedule, law),
	            1);
	if (rig != IDEAL)
		flaws = (struct flaws){
			.dead_time = 0.03, .noise = 0.3, .step = 0.2, .gain_error = 0.01
		};
	bench_command(COMMAND_START);
}

static void begin_at(enum rig rig, double power, double seconds)
{
	begin(rig, "");
	bench_set(power, 0);
	bench_run(seconds);
	assert_outcome("running");
}

static const struct {
	int channel;
	double gain, offset;
	const char *cause; /* of those between bars, one */
	const char *blamed;
} failures[] = {
	{ 4, 0, 0, "dead", "i2" },
	{ 5, NAN, 0, "frozen|dead", "i3" },
	{ 3, 0, 150, "frozen", "i1" },
	{ ALL_CURRENTS, 0, 0, "no-current", "currents" },
	{ 1, 0, 0, "dead", "v2" },
	{ 2, NAN, 0, "frozen|dead", "v3" },
	{ ALL_VOLTAGES, NAN, 0, "frozen|dead", "v" },
};

#define MOMENTS 8 /* in half a cycle, feeding and drawing in turn */

static void fail_under_load(int _i)
{
	const int which = _i % COUNT_OF(failures), moment = _i / (3 * COUNT_OF(failures));
	char channel[TRIP_CHANNEL_SIZE];

	begin_at((enum rig)(_i / COUNT_OF(failures) % 3), moment % 2 ? -45000 : 45000,
	         0.16 + 0.01 * moment / MOMENTS);
	break_sensor(failures[which].channel, failures[which].gain, failures[which].offset);

	const double peak = bench_run_to_trip(0.01);

	/* To a prediction, a voltage's sensor that has just died is a dip that the law ignores. */
	if (sim.engine.trip.cause == TRIP_LAW && *failures[which].blamed == 'v' && peak < 200)
		return;
	ck_assert_msg(
	        peak < 200 &&
	                strstr(failures[which].cause, trip_cause_names[sim.engine.trip.cause]) &&
	                strstr(trip_channel_name(&sim.engine.trip, channel),
	                       failures[which].blamed),
	        "%s; %.0f A", bench_outcome(), peak);
	ck_assert_ptr_nonnull(strstr(bench_outcome(), "; check "));
}

TEST_EACH(a_sensor_that_fails_under_load_is_named_before_the_trip_level,
          MANY(COUNT_OF(failures) * 3 * MOMENTS))
{
	fail_under_load(_i);
}

TEST_EACH(and_so_it_is_under_a_users_law_with_no_reference,
          MANY(COUNT_OF(failures) * 3 * MOMENTS / 2))
{
	law = _i % 2 ? "dsogi" : "dq-pll";
	fail_under_load(2 * _i + _i / 7 % 2);
}

TEST_EACH(a_sensor_that_is_dead_from_the_start_is_named, 9)
{
	static const int channels[] = { 5, ALL_CURRENTS, 0 };
	static const char *const outcomes[] = { "dead: i3 reads zero", "no-current: currents",
		                                "dead: v1 reads zero" };

	begin((enum rig)(_i / 3), "{at: 0.15, p: 30000, ramp: 0.1}");
	break_sensor(channels[_i % 3], 0, 0);
	fault.noise = 0.5;
	ck_assert_double_lt(bench_run_to_trip(0.25), 200);
	assert_outcome(outcomes[_i % 3]);
}

TEST_EACH(a_current_that_stands_away_from_zero_refuses_the_start, 2)
{
	begin(FOUR_WIRES, "");
	bench_command(COMMAND_HALT);
	break_sensor(4, 1, _i ? 150 : 5);
	bench_run(0.2);
	assert_outcome("idle");
	sim.scenario.sensors.dc_gain = 0.1;
	bench_command(COMMAND_START);
	bench_run(0.1);
	assert_outcome("synchronising");
	sim.scenario.sensors.dc_gain = 1;
	ck_assert(bench_run(0.05) == 0 || !_i);
	assert_outcome(_i ? "offset: i2 reads, with the bridge off, 1" : "running");
}

TEST(without_plausibility_a_converter_starts_and_runs_blind)
{
	bench_begin(test_experiment("", "protection: {plausibility: false, overcurrent: 1e4}"), 1);
	break_sensor(4, 0, 20);
	bench_command(COMMAND_START);
	bench_run(0.2);
	assert_outcome("running");
}

TEST_EACH(a_dead_sensor_is_found_at_a_few_hundred_watts, 2)
{
	begin(IDEAL, "{at: 0, p: 500}");
	break_sensor(_i ? 4 : ALL_CURRENTS, 0, 0);
	ck_assert_double_lt(bench_run_to_trip(0.3), 130);
	assert_outcome(_i ? "dead: i2" : "no-current: currents");
}

TEST_EACH(blocked_gates_trip_and_the_converter_stays_off, 6)
{
	begin_at((enum rig)(_i % 3), _i < 3 ? 40000 : 4000, 0.2);
	flaws.blocked = true;
	bench_run(0.05);
	assert_outcome("no-current: currents have vanished");
	flaws.blocked = false;
	ck_assert(bench_run(0.05) == 0);
}

static void decay_through_diodes(struct rotor_measurement *m)
{
	static double last[3];

	for (int k = 0; k < 3; k++)
		last[k] = m->i[k] = flaws.blocked ? 0.4 * last[k] : m->i[k];
}

TEST(currents_that_all_fall_together_mean_blocked_gates)
{
	flaws.sense = decay_through_diodes;
	begin_at(IDEAL, 55000, 0.2);
	flaws.blocked = true;
	bench_run_to_trip(0.0005);
	assert_outcome("no-current");
	ck_assert_int_eq(sim.engine.trip.sample, 2001); /* when they read 18 A, not yet zero */
}

TEST_EACH(a_current_that_reads_too_little_trips_before_the_trip_level, 4)
{
	static const char *const schedules[] = { "{at: 0, p: 30000}", "{at: 0.2, p: 30000}",
		                                 "{at: 0.2, q: 30000, ramp: 1}",
		                                 "{at: 0.2, p: 30000, ramp: 1}" };

	begin(IDEAL, schedules[_i]);
	for (int k = 0; k < 3; k++)
		sim.scenario.grid_inductance.value[k] = 1e-4;
	bench_rebuild(1);
	break_sensor(ALL_CURRENTS, _i < 2 ? 0.1 : 0.3, 0);
	ck_assert_double_lt(bench_run_to_trip(1.2), 200);
	assert_outcome(_i < 2 ? "unseen: i" : "scale: i");
}

TEST_EACH(a_voltage_with_the_wrong_scale_is_named, 3 * 3)
{
	static const struct {
		int channel;
		double gain;
		const char *outcome;
	} cases[] = { { 1, 0.7, "scale: v2" },
		      { ALL_VOLTAGES, 1.25, "scale: v" },
		      { 6, 0.78, "scale: vdc" } };

	begin((enum rig)(_i / 3), "{at: 0.2, p: 20000}");
	break_sensor(cases[_i % 3].channel, cases[_i % 3].gain, 0);
	ck_assert_double_lt(bench_run_to_trip(0.4), 200);
	assert_outcome(cases[_i % 3].outcome);
}

TEST(a_scale_that_changes_under_load_is_a_leap)
{
	begin_at(IDEAL, 55000, 0.2);
	break_sensor(3, 0.4, 0);
	bench_run_to_trip(0.0002);
	assert_outcome("leap: i1");
}

TEST(an_inverted_sensor_trips_before_the_trip_level)
{
	begin(IDEAL, "{at: 0.2, p: 20000}");
	break_sensor(4, -1, 0);
	ck_assert_double_lt(bench_run_to_trip(0.3), 200);
	assert_outcome("runaway: i2 moves against the bridge");
	ck_assert(sim.engine.trip.limit == 200);
}

TEST(three_wire_currents_must_sum_to_zero)
{
	begin(THREE_WIRES, "{at: 0.15, p: 50000, ramp: 0.2}");
	break_sensor(4, 0.6, 0);
	ck_assert_double_lt(bench_run_to_trip(0.4), 120);
	assert_outcome("current-sum: currents");
}

static void swap_two_currents(struct rotor_measurement *m)
{
	const double first = m->i[0];

	m->i[0] = m->i[1];
	m->i[1] = first;
}

TEST_EACH(swapped_currents_trip, 3)
{
	begin((enum rig)_i, "{at: 0.2, p: 20000}");
	flaws.sense = swap_two_currents;
	bench_run_to_trip(0.3);
	ck_assert_int_eq(now.state, STATE_TRIPPED);
}

TEST_EACH(a_reading_at_the_end_of_its_range_trips_in_any_state, 9)
{
	static const struct {
		int channel;
		double value;
		const char *outcome;
	} cases[] = {
		{ 3, 163.835, "full-scale: i1 is at the end of its range, at 163.835 A" },
		{ 3, -163.76, "full-scale: i1" }, /* a 12-bit ADC's last step */
		{ 3, 163.7, "idle" },
		{ 4, -100,
		  "full-scale: i2 is at the end of its range, at -100 A (limit -99.95 A)" },
		{ 4, 190, "idle" },
		{ 2, 500, "full-scale: v3 is at the end of its range, at 500 V (limit 499.75 V)" },
		{ 2, -499, "idle" },
		{ 6, 917.49, "full-scale: vdc" },
		{ 6, 0, "idle" },
	};

	bench_begin(test_parse("sample_rate: 10000\nconverter: {dc_voltage: 800, inductance: "
	                       "2e-3}\ncontrol: {current_limit: 120}\n"
	                       "io: {type: modbus-tcp, target: 'a:2', outputs: {duties: [0, 2, 4], "
	                       "enable: 6}, inputs: {\n"
	                       "  voltages: [0, 2, {position: 4, min: -500, max: 500}],\n"
	                       "  currents: [{position: 6, encoding: int16, scale: -0.005}, "
	                       "{position: 8, min: -100}, 10],\n"
	                       "  dc_voltage: {position: 12, encoding: uint16, scale: 0.014}, "
	                       "counter: 14}}"),
	            1);
	break_sensor(cases[_i].channel, 0, cases[_i].value);
	bench_run(0.001);
	assert_outcome(cases[_i].outcome);
}

TEST(a_replay_has_no_ranges_and_no_converter_to_answer_its_duties)
{
	bench_begin(
	        test_parse("sample_rate: 10000\nconverter: {dc_voltage: 800, inductance: 2e-3}\n"
	                   "io: {type: replay, file: a.csv}\ncontrol: {current_limit: 120, "
	                   "schedule: [{at: 0, p: 9000}]}"),
	        1);
	flaws.blocked = true;
	bench_command(COMMAND_START);
	bench_run(0.6);
	assert_outcome("running");
}

TEST(duties_that_stay_clamped_trip_and_show_before_that)
{
	begin_at(IDEAL, 20000, 0.2);
	ck_assert(now.saturation == 0 && now.limiting == 0 && now.tracking_error < 0.1);
	sim.plant.grid.dc_voltage = 620;
	bench_run(0.25);
	ck_assert(now.state == STATE_RUNNING && now.saturation > 0.1 && now.tracking_error > 1);
	sim.plant.grid.dc_voltage = 800;
	bench_run(0.1);
	sim.plant.grid.amplitude.value[1] = 1.22;
	sim.plant.grid.dc_voltage = 760;
	bench_run(0.3);
	assert_outcome("running");
	bench_run(0.06);
	assert_outcome("saturation: duty2 has been clamped");
}

TEST(duties_may_be_clamped_for_the_whole_of_a_dip_but_not_for_ever)
{
	begin_at(IDEAL, 20000, 0.2);
	sim.plant.grid.amplitude.value[0] = 0.5;
	sim.plant.grid.amplitude.value[2] = 1.22;
	sim.plant.grid.dc_voltage = 760;
	bench_run(0.6);
	ck_assert(now.state == STATE_RUNNING && now.saturation > 0.1);
	bench_run(0.7);
	assert_outcome("saturation: duty3");
}

TEST(limiting_shows_and_never_trips)
{
	begin_at(IDEAL, 90000, 0.6);
	ck_assert(now.limiting == 1 && now.limited);
}

/* One phase's 13th harmonic, which has no resonator, stands in for any lasting error. */
static void add_ripple(struct rotor_measurement *m)
{
	m->i[1] += 9 * cos(13 * 2 * M_PI * 50 * plant_time(&sim.plant));
}

TEST_EACH(a_current_that_stays_off_its_reference_trips, 3)
{
	static const char *const settings[] = {
		"protection: {tracking: 0.05}", "",
		"protection: {tracking: 0.05, plausibility: false}"
	};

	bench_begin_running(settings[_i]);
	flaws.sense = add_ripple;
	bench_run(0.18);
	ck_assert(now.state == STATE_RUNNING && now.tracking_error > 5);
	bench_run(0.06);
	assert_outcome(_i ? "running" : "tracking: i2 stays off its reference");
}

TEST(currents_that_read_zero_where_none_is_asked_for_are_believed)
{
	begin(IDEAL, "");
	flaws.blocked = true;
	bench_run(0.3);
	sim.plant.grid.dc_voltage = 620;
	bench_run(0.2);
	sim.plant.grid.dc_voltage = 800;
	bench_amplitude(0.75);
	bench_run(0.3);
	assert_outcome("running");
}

TEST_EACH(a_spike_on_one_reading_is_ridden_over, 3 * 4)
{
	begin_at((enum rig)(_i % 3), 30000, 0.2 + 0.0013 * _i);
	break_sensor(_i < 6 ? 4 : 1, _i < 6, _i < 6 ? 90 : 0);
	bench_run(0.0001);
	flaws.sense = NULL;
	bench_run(0.05);
	assert_outcome("running");
}

/* The file's 800 V stands in, and the link has 700 or 950. */
static void assume_dc(struct rotor_measurement *m)
{
	m->dc_voltage = 800;
}

TEST_EACH(a_dc_link_that_is_not_measured_may_be_far_from_nominal, 2)
{
	bench_begin(
	        test_parse("sample_rate: 10000\nconverter: {dc_voltage: 800, inductance: 1e-3}\n"
	                   "control: {current_limit: 120, schedule: [{at: 0.2, p: 3000}, {at: 0.3, "
	                   "p: 30000}]}\n"
	                   "io: {listen: 'a:1', target: 'a:2', outputs: {duties: [0, 1, 2], "
	                   "enable: 3},\n"
	                   "     inputs: {voltages: [0, 1, 2], currents: [3, 4, 5]}}"),
	        1);
	flaws = (struct flaws){ assume_dc, .dead_time = 0.03 };
	sim.plant.grid.dc_voltage = _i ? 950 : 700;
	bench_command(COMMAND_START);
	bench_run(0.5);
	assert_outcome("running");
}

/* At 1 kHz, a sample more or less of delay is worth 100 V. */
TEST_EACH(a_slow_link_may_be_quicker_or_slower_than_stated, 4)
{
	bench_begin(test_parse("sample_rate: 1000\nconverter: {dc_voltage: 900, inductance: 6e-3, "
	                       "delay: %d}\n" TEST_IO
	                       "control: {current_limit: 120, schedule: [{at: 0.6, p: %d}]}",
	                       1 + _i % 2, _i < 2 ? 1000 : 20000),
	            _i % 2);
	flaws = (struct flaws){ .noise = 0.3, .step = 0.2 };
	bench_command(COMMAND_START);
	bench_run(1.2);
	assert_outcome("running");
}

TEST(a_dead_sensor_is_found_though_every_other_sample_is_lost)
{
	double peak = 0;

	begin_at(IDEAL, 8000, 0.2);
	for (int k = 0; k < 600 && now.state == STATE_RUNNING; k++) {
		if (k == 525)
			break_sensor(3, 0, 0);
		flaws.lost_samples = 1;
		peak = fmax(peak, bench_run(0.0002));
	}
	assert_outcome("dead: i1");
	ck_assert_double_lt(peak, 200);
	ck_assert_int_gt(sim.engine.trip.sample, 3050);
}

static double pick(int count, const double *choices)
{
	return choices[lrand48() % count];
}

#define PICK(...) pick(COUNT_OF(((double[]){ __VA_ARGS__ })), (double[]){ __VA_ARGS__ })

/* Any load, a wrong inductance, a step, lost answers and samples, and a dip or a phase jump. */
static void stay_healthy(int _i)
{
	const double power = PICK(0, 500, 2000, 8000, 30000, 50000),
	             angle = PICK(0, M_PI, 2 * M_PI * drand48());
	const double depth = PICK(0, 0.1, 0.5, drand48()), strength = PICK(0.1, 1, 2);

	begin((enum rig)(_i % 3), "");
	sim.scenario.inductance *= PICK(0.7, 1, 1, 1.5);
	for (int k = 0; k < 3; k++)
		sim.scenario.grid_inductance.value[k] *= strength;
	bench_rebuild((int)PICK(0, 1, 1));
	flaws.dead_time = PICK(0, 0.03, 0.035);
	flaws.noise = PICK(0, 0.3, 1);
	bench_run(0.15);
	bench_set(power * cos(angle), fmin(power * sin(angle), 25000)); /* within the DC voltage */
	bench_run(0.07 + 0.02 * drand48());
	flaws.lost_answers = (int)PICK(1, 3, 8);
	bench_run(0.05);
	flaws.lost_samples = (int)PICK(1, 3, 8);
	bench_run(0.05);
	for (int k = 0; k < 3; k++) {
		sim.plant.grid.amplitude.value[k] = _i % 5 && drand48() < 0.7 ? depth : 1;
		sim.plant.grid.shift.value[k] = _i % 5 ? 0 : 0.4;
	}
	bench_run(PICK(0.02, 0.1, 0.3));
	bench_amplitude(1);
	bench_run(0.1);
	/* The deepest dips drive the true current of the small inductor past the trip level. */
	if ((sim.engine.trip.cause != TRIP_OVERCURRENT && sim.engine.trip.cause != TRIP_LAW) ||
	    _i % 3 == IDEAL)
		assert_outcome("running");
}

TEST_EACH(no_check_fires_on_a_healthy_bench, MANY(150))
{
	stay_healthy(_i);
}

/* With more dead time than is stated, the first crest after a step is flat. */
TEST_EACH(a_crest_that_the_course_has_yet_to_follow_is_not_frozen, 12)
{
	law = "dsogi";
	begin(THREE_WIRES, "");
	flaws.dead_time = 0.035;
	sim.scenario.inductance *= 1.5;
	bench_rebuild(1);
	bench_run(0.15 + 0.0007 * _i);
	bench_set(_i % 2 ? 30000 : -30000, 0);
	bench_run(0.05);
	assert_outcome("running");
}

/* A law may fail to hold the current, and that is no sensor's fault. */
TEST_EACH(nor_under_a_users_law, MANY(test_setting("LAW_BENCHES", 60)))
{
	law = (const char *[]){ "dq-pll", "dsogi", "starter" }[_i / 3 % 3];
	stay_healthy(_i);
}

/* 2 A is the noise of a sensor for hundreds, and that is what the inductor says this bench is. */
TEST(a_low_limit_does_not_make_the_checks_finer_than_the_bench)
{
	bench_begin(bench_lcl("", "", ""), 1);
	sim.exp->control.current_limit = 10;
	flaws.noise = 0.5;
	sim.scenario.sensors.currents.offset.value[0] = 2;
	bench_command(COMMAND_START);
	bench_run(0.4);
	assert_outcome("running");
}

TEST_EACH(a_voltage_that_seems_to_have_an_offset_gets_longer_to_settle, 3)
{
	int64_t healthy = 0;

	begin(IDEAL, "");
	sim.exp->protection.plausibility = _i != 2;
	sim.scenario.sensors.voltages.offset.value[0] = _i ? 30 : 0;
	while (now.state != STATE_RUNNING && now.state != STATE_TRIPPED) {
		healthy = MAX(healthy, sim.engine.permission.healthy);
		bench_run(1e-4);
	}
	ck_assert_int_eq(healthy + 1, _i == 1 ? 1000 : 400);
}

TEST(a_trip_for_saturation_says_when_the_clamping_began)
{
	begin_at(IDEAL, 20000, 0.6);
	sim.exp->control.give_way = false;
	sim.plant.grid.dc_voltage = 620;
	bench_run_to_trip(1);
	assert_outcome("saturation");
	assert_near((double)trip_onset(&sim.engine.trip), 6000, 300);
}
