/* A converter that forms the grid: on one, without one, and in between. Each for 3 and 6 phases. */
#include "config/tuning.h"
#include "design/verdict.h"
#include "line.h"
#include "measure/means.h"
#include "message/obstacle_text.h"
#include "util/text.h"

#define LIMIT 135
#define PEAK (230 * M_SQRT2)
#define RATED (PEAK * LIMIT / 2) /* W in a phase */
#define DEAD "{at: 0, breaker_open: true"
#define BLACK "black_start: true"

static int n = 3;
static bool neutral;
static const char *control = "", *outputs = "", *more = "";
static struct trail *trail;

static struct experiment *experiment(const char *law)
{
	char lists[4][64] = { "" }, coast[200];

	for (int k = 0; k < 4 * n; k++)
		text_append(lists[k / n], sizeof(lists[0]), "%d, ", k);
	text_format(coast, sizeof(coast),
	            "sample: 61, coast: {cosines: [%s], sines: [%s], angle: 62}", lists[1],
	            lists[2]);
	return test_parse(
	        "sample_rate: 10000\ngrid: {phases: %d, scr_min: 1.2}\n"
	        "io: {listen: 'a:1', target: 'a:2', timeout: 0.03, inputs: {voltages: [%s], "
	        "currents: [%s], "
	        "dc_voltage: 50, applied: 60}, outputs: {duties: [%s], enable: 60, %s, %s}}\n"
	        "converter: {dc_voltage: 800, inductance: 0.5e-3, resistance: 0.01, neutral: "
	        "%s, " TOLD "}\n"
	        "control: {current_limit: 135, %s, %s}\n%s",
	        n, lists[0], lists[1], lists[0], coast, outputs, neutral ? "true" : "false", law,
	        control, more);
}

/* Even cases have three phases and odd ones six; from the third on, every other pair has a neutral.
 */
static void choose(int _i)
{
	n = _i % 2 ? 6 : 3;
	neutral = _i / 2 % 2;
}

static PRINTF_LIKE(2) void prepare(const char *forming, const char *scenario, ...)
{
	char law[128], text[512];
	va_list args;

	va_start(args, scenario);
	vsnprintf(text, sizeof(text), scenario, args);
	va_end(args);
	bench_begin_in(experiment(forming ? text_format(law, sizeof(law), "forming: {%s}", forming)
	                                  : "autostart: false"),
	               "noise: 0.001\nbridge: {dead_time: 2e-6}\n%s", text);
	trail_destroy(trail);
	trail = trail_create(n, 1e4, 50, MEANS_CYCLES);
}

#define begin(...) (prepare(__VA_ARGS__), bench_command(COMMAND_START))

static double power(void)
{
	double sum = 0;

	for (int k = 0; k < n; k++)
		sum += now.phase[k].v * now.phase[k].i;
	return sum / (n * RATED);
}

static struct {
	double peak, least_power, highest, lowest; /* A; pu; and of |v| in pu */
	struct means last;                         /* with p and q in pu */
} seen;

static void run_to(double time)
{
	seen.peak = seen.highest = 0;
	seen.least_power = seen.lowest = INFINITY;
	while (plant_time(&sim.plant) < time - 1e-9) {
		double square = 0;

		seen.peak = fmax(seen.peak, bench_run(1e-4));
		trail_add(trail, &now);
		for (int k = 0; k < n; k++)
			square += 2 * now.phase[k].v * now.phase[k].v / (n * PEAK * PEAK);
		seen.highest = fmax(seen.highest, sqrt(square));
		seen.lowest = fmin(seen.lowest, sqrt(square));
		seen.least_power = fmin(seen.least_power, power());
	}
	if (means_find(trail, 3, 13, &seen.last)) {
		seen.last.p /= n * RATED;
		seen.last.q /= n * RATED;
	}
}

static void set(double p, double voltage, double frequency)
{
	const struct command command = { COMMAND_SET, .point = { .p = p * n * RATED,
		                                                 .q = NAN,
		                                                 .voltage = voltage,
		                                                 .frequency = frequency } };

	ck_assert_ptr_null(engine_command(&sim.engine, &command));
}

static void assert_formed(double frequency)
{
	assert_outcome("running");
	assert_near(seen.last.v.positive / PEAK, 1, 0.015);
	assert_near(seen.last.frequency, frequency, 0.08);
	ck_assert_double_lt(seen.last.v.distortion, 0.03);
}

TEST_EACH(a_black_start_is_soft_for_any_number_of_phases, 2 * PHASE_COUNTS)
{
	n = ROTOR_MIN_PHASES + _i / 2;
	neutral = _i % 2;
	control = _i % 3 ? "self_test: true" : "";
	begin(BLACK, "events: [" DEAD "}]");
	run_to(0.099);
	assert_outcome("synchronising");
	run_to(0.2);
	ck_assert(now.state == STATE_RUNNING && now.black_start);
	ck_assert_double_lt(seen.peak, *control ? 0.45 * LIMIT : 0.1 * LIMIT);
	run_to(0.6);
	assert_formed(50);
	ck_assert(seen.highest < 1.08 && seen.peak < 0.15 * LIMIT);
	ck_assert(now.internal.voltage > 220 && now.internal.voltage < 235);
}

TEST(a_dead_bus_is_waited_for_unless_a_black_start_is_asked_for)
{
	begin("", "events: [" DEAD "}, {at: 0.4}]");
	run_to(0.4);
	ck_assert(now.waiting == OBSTACLE_VOLTAGE && seen.peak < 1);
	run_to(0.7);
	ck_assert(now.state == STATE_RUNNING && !now.black_start);
}

TEST_EACH(a_bus_with_any_voltage_on_it_is_not_black_started, 3)
{
	static const char *const events[] = { "amplitude: 0.15", "amplitude: [0, 0, 1]",
		                              "amplitude: 1" };

	begin(BLACK, "events: [{at: 0, %s}]", events[_i]);
	run_to(0.4);
	assert_outcome(_i < 2 ? "synchronising" : "running");
	ck_assert(!now.black_start);
}

TEST(commissioning_never_energises_a_dead_bus)
{
	prepare(BLACK, "events: [" DEAD "}]");
	engine_command(&sim.engine, &(struct command){ COMMAND_COMMISSION, .current = 150 });
	run_to(0.4);
	assert_outcome("synchronising");
}

TEST_EACH(a_black_start_waits_for_a_dc_voltage_and_for_a_time_that_it_can_trust, 3)
{
	char text[OBSTACLE_TEXT_SIZE];

	begin(BLACK, "events: [" DEAD ", dc_voltage: %d}]", _i ? 800 : 500);
	sim.exp->io.id_step = _i == 2 ? 1 : UNSET;
	for (int k = 1; k < 20; k++) {
		flaws.lost_samples = _i > 0;
		run_to(0.015 * k);
	}
	assert_outcome(_i < 2 ? "synchronising" : "running");
	ck_assert(_i == 2 || strstr(obstacle_text(now.waiting, sim.exp, text),
	                            _i ? "io.id_step" : "DC voltage"));
}

TEST(an_islands_frequency_is_right_although_samples_are_lost)
{
	begin(BLACK, "events: [" DEAD "}]");
	run_to(0.5);

	const double before = atan2(now.phase[0].fundamental.im, now.phase[0].fundamental.re);

	for (int k = 1; k <= 50; k++) {
		flaws.lost_samples = k < 45 ? 1 + k % 3 : 0;
		run_to(0.5 + 0.01 * k);
	}
	assert_outcome("running");
	assert_near(
	        remainder(atan2(now.phase[0].fundamental.im, now.phase[0].fundamental.re) - before,
	                  2 * M_PI),
	        0, 0.1);
}

/* At any angle of the grid, with slow sensors and a larger inductor too. */
TEST_EACH(dead_voltage_sensors_on_a_live_grid_are_found_by_one_pulse, MANY(24))
{
	choose(_i);
	begin(BLACK,
	      "filter: {inductance: %g}\nsensors: {bandwidth: %d, voltages: {gain: 0}}\ngrid: "
	      "{scr: %g}",
	      _i % 3 ? 0.5e-3 : 0.75e-3, _i % 3 ? 0 : 2000, 1.2 + 50 * drand48());
	sim.plant.angle = 2 * M_PI * drand48();
	run_to(0.3);
	assert_outcome("live-bus");
	ck_assert_double_lt(sim.plant.peak_current, 0.6 * LIMIT);
}

TEST_EACH(a_voltage_sensor_that_is_wrong_on_a_dead_bus_trips_before_the_bus_is_overdriven, 12)
{
	static const char *const mistakes[] = { "gain: 0",  "gain: [1, 0, 1]",  "gain: [1, -1, 1]",
		                                "gain: -1", "order: [2, 1, 3]", "gain: 0.5" };
	double v[ROTOR_MAX_PHASES], i[ROTOR_MAX_PHASES], highest = 0;

	neutral = _i >= 6;
	begin(BLACK, "sensors: {voltages: {%s}}\nevents: [" DEAD ", resistors: %d}]",
	      mistakes[_i % 6], _i % 4 < 2 ? 0 : 5000);
	while (plant_time(&sim.plant) < 0.8 && now.state != STATE_TRIPPED) {
		bench_run(1e-4);
		circuit_measure(&sim.plant.circuit, v, i);
		highest = fmax(highest, fmax(fabs(v[0]), fabs(v[1])));
	}
	ck_assert_msg(now.state == STATE_TRIPPED && highest < 1.5 * PEAK &&
	                      sim.plant.peak_current < 225,
	              "%s at %g V and %g A", bench_outcome(), highest, sim.plant.peak_current);
}

TEST_EACH(the_self_test_finds_a_wrong_current_on_a_dead_bus, 8)
{
	static const char *const mistakes[] = { "gain: [1, -1, 1]", "gain: [0, 1, 1]", "gain: -1",
		                                "order: [2, 1, 3]" };

	neutral = _i >= 4;
	control = "self_test: true";
	begin(BLACK, "sensors: {currents: {%s}}\nevents: [" DEAD "}]", mistakes[_i % 4]);
	while (plant_time(&sim.plant) < 0.3 &&
	       (now.state == STATE_SYNCHRONISING || now.testing || !now.sample))
		bench_run(1e-4);
	ck_assert_msg(now.state == STATE_TRIPPED, "%s", bench_outcome());
	ck_assert_double_lt(sim.plant.peak_current, 0.6 * LIMIT);
}

TEST_EACH(a_short_circuit_at_a_black_start_trips_and_a_full_load_does_not, 12)
{
	static const char *const loads[] = {
		"resistors: 1e8", "resistors: [1e8, 1e8, 0]",
		"resistors: 15 kW, inductors: 5 kvar, rectifier: 9 kW"
	};

	neutral = _i % 2;
	control = _i >= 6 ? "self_test: true" : "";
	more = "protection: {ride_through: 0.05, ride_through_curve: [{time: 0, voltage: 0.5}]}";
	begin(BLACK, "events: [" DEAD ", %s}]", loads[_i / 2 % 3]);
	run_to(0.6);
	assert_outcome(_i / 2 % 3 < 2 ? "short-circuit" : "running");
	ck_assert_double_lt(seen.peak, 1.2 * LIMIT);
}

TEST(a_black_start_closes_its_contactor_first)
{
	outputs = "contactor: 63";
	control = "self_test: true, switchgear: {contact_time: 0.1}";
	begin(BLACK, "events: [" DEAD ", resistors: 5 kW}]");
	while (now.state != STATE_RUNNING)
		bench_run(1e-4);
	ck_assert(sim.plant.relays.closed[ROTOR_CONTACTOR] && now.time > 0.19);
	run_to(0.8);
	assert_near(seen.last.p, 5000 / RATED, 0.01);
}

/* With no load, the filter's capacitors keep whatever the stop has left. */
TEST_EACH(an_island_stops_and_starts_again, 8)
{
	choose(_i);
	control = _i % 3 ? "stop_time: 2" : "self_test: true";
	begin(BLACK, "events: [" DEAD ", resistors: %d}]", _i % 3 == 1 ? 15000 : 0);
	run_to(0.5 + 0.003 * _i);
	bench_command(_i % 3 ? COMMAND_STOP : COMMAND_HALT);
	run_to(_i % 3 ? 2.6 : 0.6);
	assert_outcome("idle");
	ck_assert(!now.black_start && now.internal.frequency == 0);
	bench_command(COMMAND_START);
	run_to(plant_time(&sim.plant) + 0.7);
	assert_outcome("running");
	assert_near(seen.last.v.positive / PEAK, 1, 0.015);
	ck_assert_double_lt(seen.peak, LIMIT);
}

TEST_EACH(an_island_takes_and_sheds_a_load_and_droops, 4)
{
	choose(_i);
	begin(BLACK ", inertia: 0.5",
	      "events: [" DEAD "}, {at: 0.5, breaker_open: true, resistors: %g, inductors: %g}, "
	      "{at: 1.2, breaker_open: true}]",
	      0.65 * RATED, 0.2 * RATED);
	run_to(0.5);
	run_to(0.51);
	run_to(0.6);
	ck_assert_double_gt(seen.lowest, 0.8);
	run_to(1.2);
	assert_near(seen.last.frequency, 50 * (1 - 0.05 * seen.last.p), 0.01);
	assert_near(seen.last.v.positive / PEAK, 1 - 0.05 * seen.last.q, 0.002);
	assert_near(seen.last.p, 0.65, 0.02);
	run_to(1.9);
	assert_formed(50);
}

TEST_EACH(a_load_on_one_phase_leaves_the_voltage_balanced, 2)
{
	choose(_i + 2);
	begin(BLACK, "events: [" DEAD ", resistors: [%g, 0, 0, %s]}]", 0.7 * RATED,
	      n == 6 ? "0, 0, 0" : "");
	run_to(0.8);
	ck_assert(seen.last.v.negative < 0.02 * PEAK && seen.last.v.zero < 0.02 * PEAK);
	for (int k = 0; k < n; k++)
		assert_near(seen.last.v.rms[k], 230, 7);
}

TEST(the_voltage_and_the_frequency_are_scheduled_and_set)
{
	control = "schedule: [{at: 0.4, voltage: 240, ramp: 0.2}, {at: 0.6, frequency: 51}]";
	begin(BLACK, "events: [" DEAD "}]");
	run_to(0.53);
	assert_near(seen.last.v.positive / M_SQRT2, 235.5, 1.5);
	run_to(0.9);
	assert_near(seen.last.v.positive / M_SQRT2, 240, 0.7);
	assert_near(seen.last.frequency, 51, 0.02);
	set(NAN, 215, 0);
	run_to(1.2);
	assert_near(seen.last.v.positive / M_SQRT2, 215, 0.7);
	assert_near(now.internal.frequency, 51, 0.02);
}

TEST_EACH(it_joins_any_grid_without_a_surge_and_carries_its_set_point, 12)
{
	const double scr = (double[]){ 1.2, 3, 200 }[_i / 4];

	choose(_i);
	begin(_i % 3 ? "" : "inertia: 0", "grid: {scr: %g, reversed: %s}", scr,
	      _i % 4 == 1 ? "true" : "false");
	run_to(0.3);
	ck_assert_double_lt(seen.peak, 0.3 * LIMIT);
	set(0.85, 0, 0);
	run_to(scr < 2 ? 2.4 : 1.1);
	assert_near(seen.last.p, 0.85, 0.02);
	ck_assert_double_lt(seen.peak, 1.05 * LIMIT);
}

/* Through the admittance's resistance alone, 2 % would drive a sixth of the limit. */
TEST(a_voltage_sensors_offset_drives_no_direct_current)
{
	double mean = 0;

	neutral = true;
	begin("", "grid: {scr: 200}\nsensors: {voltages: {offset: [6.5, 0, 0]}}");
	run_to(1.2);
	for (int k = 0; k < 200; k++) {
		bench_run(1e-4);
		mean += now.phase[0].i / 200;
	}
	assert_near(mean, 0, 0.012 * LIMIT);
}

TEST_EACH(idling_on_a_stiff_grid_with_much_dead_time_is_no_dead_sensor, 8)
{
	choose(_i);
	begin("",
	      "grid: {scr: 150, voltage: %g}\nsensors: {dc_gain: 0.98, voltages: {gain: 1.015}}",
	      226 + 0.3 * _i);
	sim.scenario.bridge.dead_time = 3e-6;
	run_to(1);
	assert_outcome("running");
}

TEST_EACH(it_carries_on_when_the_grid_is_lost, 4)
{
	choose(_i);
	begin("", "grid: {scr: 20}\nevents: [{at: 0, resistors: 5 kW}, {at: 1, breaker_open: true, "
	          "resistors: 5 kW}]");
	set(0.7, 0, 0);
	run_to(1.02);
	run_to(1.1);
	ck_assert(seen.lowest > 0.85 && seen.highest < 1.12);
	run_to(3.5);
	assert_formed(50 * (1 + 0.05 * (0.7 - 5000 / RATED)));
}

TEST_EACH(it_opposes_a_phase_jump_within_5_ms_and_keeps_in_step, 16)
{
	const double degrees = (double[]){ -10, 10, -60, 60 }[_i / 4];

	n = _i % 2 ? 6 : 3;
	begin("", "grid: {scr: %d}\nevents: [{at: 1, shift: %g deg}]", _i % 4 < 2 ? 3 : 200,
	      degrees);
	set(0.45, 0, 0);
	run_to(1.005);
	ck_assert_double_gt((power() - 0.45) * -copysign(1, degrees), 0.13);
	run_to(2.1);
	assert_outcome("running");
	assert_near(seen.last.p, 0.45, 0.03);
}

/* p = -2H df/dt - df / droop, at -1 Hz/s. */
TEST_EACH(it_gives_the_inertia_that_was_asked_for, 8)
{
	const double inertia = (double[]){ 1, 2, 4, 8 }[_i / 2];
	char forming[32];

	choose(_i);
	begin(text_format(forming, sizeof(forming), "inertia: %g, droop: 0.1", inertia),
	      "grid: {scr: %d}\nevents: [{at: 0.5, ramp: -1}]", _i % 3 ? 20 : 4);
	run_to(2.2);

	const double fallen = ((seen.last.from + seen.last.to) / 2 - 0.5) / 50;
	const double lag = (0.2 + (_i % 3 ? 0.05 : 0.25)) / 0.1 / (2 * M_PI * 50) /
	                   50; /* the angle grows too */

	assert_near((seen.last.p - (fallen - lag) / 0.1) / (2 * inertia / 50), 1, 0.15);
}

TEST_EACH(it_keeps_in_step_at_the_limit, 4)
{
	choose(_i);
	begin("", "grid: {scr: 10}\nevents: [{at: 0.8, ramp: -2}, {at: 1.8, frequency: 48}]");
	set(_i < 2 ? 0.7 : 50, 0, 0);
	run_to(0.8);
	run_to(2.6);
	assert_outcome("running");
	ck_assert(seen.least_power > 0.6 && seen.peak < 1.15 * LIMIT);
	assert_near(seen.last.p, 0.97, 0.07);
}

TEST_EACH(in_a_fault_its_current_is_sinusoidal_and_uses_the_limit, 12)
{
	static const char *const faults[] = { "0.2, 0.2, 0.2", "1, 0.1, 0.1", "0.4, 1, 1" };
	const char *fault = faults[_i / 4];

	choose(_i);
	begin("", "grid: {scr: %d}\nevents: [{at: 1, amplitude: [%s, %s]}, {at: 1.15}]",
	      _i % 3 ? 20 : 5, fault, n == 6 ? fault : "");
	set(0.7, 0, 0);
	run_to(1.1);
	run_to(1.149);
	assert_near(seen.peak, LIMIT, 0.06 * LIMIT);
	ck_assert_double_lt(seen.last.i.distortion, 0.05);
	run_to(1.8);
	assert_outcome("running");
	assert_near(seen.last.p, 0.7, 0.04);
}

/* A droop would ask for twice the limit. */
TEST_EACH(on_a_grid_that_is_far_off_its_voltage_the_active_power_goes_on, 2)
{
	begin("", "grid: {scr: 200}\nevents: [{at: 0.6, amplitude: %g}, {at: 2}]",
	      _i ? 0.88 : 1.12);
	set(0.4, 0, 0);
	run_to(2);
	ck_assert(seen.last.p > 0.3 && (_i ? seen.last.q : -seen.last.q) > 0.65);
	run_to(2.6);
	assert_near(seen.last.q, 0, 0.1);
}

TEST_EACH(a_pole_that_slips_trips_by_that_name, 14)
{
	static const char *const events[] = { "scr: 0.3",
		                              "scr: 0.45",
		                              "scr: 0.6",
		                              "scr: 0.66",
		                              "scr: 1.3, amplitude: 0.5",
		                              "amplitude: 0.35, frequency: 49",
		                              "scr: 2, amplitude: 0.45" };
	double poles = 0;

	n = _i % 3 ? 3 : 6;
	begin(_i % 4 < 2 ? "inertia: 1" : "", "grid: {scr: 5}\nevents: [{at: 1, %s}]",
	      events[_i / 2]);
	set(_i % 2 ? 0.85 : -0.85, 0, 0);
	sim.exp->protection.ride_through = 10;
	run_to(1);
	assert_outcome("running");
	while (now.time < 8 && now.state == STATE_RUNNING) {
		poles += (now.internal.frequency - sim.plant.grid.frequency) / 1000;
		bench_run(1e-3);
	}
	if (_i < 6 || fabs(poles) > 0.75)
		assert_outcome("lost-synchronism");
	ck_assert_msg(now.state == STATE_RUNNING || (fabs(poles) > 0.25 && fabs(poles) < 4),
	              "%s after %g", bench_outcome(), poles);
}

TEST_EACH(set_points_and_faults_that_reverse_the_power_are_no_slip, 2)
{
	begin("inertia: 1", "grid: {scr: 5}\nevents: [%s]",
	      _i ? "{at: 1, amplitude: 0.6, shift: 0.7}, {at: 1.1}, {at: 1.8, amplitude: 0.6, "
	           "shift: 0.7}, {at: 1.9}"
	         : "");
	for (int k = 1; k < 9; k++) {
		set(_i ? 0.3 : k % 2 ? 0.9 : -0.9, 0, 0);
		run_to(0.4 * k);
	}
	assert_outcome("running");
}

TEST_EACH(a_sensor_that_dies_in_an_island_is_named, 8)
{
	neutral = _i % 2;
	begin(BLACK,
	      "sensors: {from: %g, %s: {gain: [1, 0, 1]}}\nevents: [" DEAD ", resistors: 12 kW}]",
	      0.6 + 0.0023 * _i, _i < 4 ? "currents" : "voltages");
	run_to(0.7);
	ck_assert_msg(strstr(bench_outcome(), _i < 4 ? "i2" : "v2") ||
	                      strstr(bench_outcome(), "current-sum"),
	              "%s", bench_outcome());
	ck_assert_double_lt(sim.plant.peak_current, 225);
}

/* How far the current gets from the sinusoid that it was. */
static double bump(const struct experiment *next)
{
	double before[200][ROTOR_MAX_PHASES], worst = 0;

	for (int j = 0; j < 200; j++) {
		bench_run(1e-4);
		for (int k = 0; k < n; k++)
			before[j][k] = now.phase[k].i;
	}
	ck_assert_ptr_null(bench_swap(next));
	for (int j = 0; j < 200; j++) {
		bench_run(1e-4);
		for (int k = 0; k < n; k++)
			worst = fmax(worst, fabs(now.phase[k].i - before[j][k]));
	}
	return worst;
}

TEST_EACH(a_swap_between_following_and_forming_has_no_bump, 8)
{
	char schedule[64];

	choose(_i);
	control = text_format(schedule, sizeof(schedule), "schedule: [{at: 0, p: %g}]",
	                      0.7 * n * RATED);
	begin(NULL, "grid: {scr: %d}", _i < 4 ? 100 : 4);
	run_to(0.5 + 0.0017 * _i);
	ck_assert_double_lt(bump(experiment("forming: {}")), 0.06 * LIMIT);
	ck_assert(now.internal.frequency > 49);
	run_to(1.5);
	assert_near(seen.last.p, 0.7, 0.02);
	control = text_format(schedule, sizeof(schedule), "schedule: [{at: 0, p: %g, q: %g}]",
	                      0.7 * n * RATED, seen.last.q * n * RATED);
	ck_assert_double_lt(bump(experiment("autostart: false")), 0.035 * LIMIT);
	ck_assert(now.state == STATE_RUNNING && now.internal.frequency == 0);
}

/* There and back before a sample has come, or with a gap before the next one. */
TEST_EACH(a_swap_to_forming_has_no_bump_although_no_sample_follows_it, 2)
{
	control = "schedule: [{at: 0, p: 45000}]";
	begin(NULL, "grid: {scr: 1000}"); /* whose voltage the gap's held duties do not move */
	sim.exp->io.id_step = 1;
	run_to(0.32);
	ck_assert_ptr_null(bench_swap(experiment("forming: {}")));
	if (_i)
		flaws.lost_samples = 8;
	else
		ck_assert_ptr_null(bench_swap(experiment("autostart: false")));
	run_to(0.3209);
	for (int k = 0; k < n; k++)
		assert_near(now.phase[k].target,
		            45000 / (n * RATED) * LIMIT * now.phase[k].fundamental.re / PEAK,
		            0.05 * LIMIT);
}

/* It had taken a current over, and then the bus died. */
TEST(a_start_owes_nothing_to_the_run_before)
{
	control = "schedule: [{at: 0, p: 45000}]";
	begin(NULL, "grid: {scr: 20}\nevents: [{at: 0.26, breaker_open: true, resistors: 5 kW}]");
	run_to(0.24);
	control = "";
	ck_assert_ptr_null(bench_swap(experiment("forming: {" BLACK "}")));
	run_to(0.25);
	bench_command(COMMAND_HALT);
	run_to(0.3);
	bench_command(COMMAND_START);
	while (now.time < 1 && now.state != STATE_RUNNING)
		bench_run(1e-4);
	run_to(plant_time(&sim.plant) + 0.02);
	ck_assert(now.black_start && seen.highest > 0.02 && seen.highest < 0.3);
}

TEST(a_bolted_fault_ends_a_black_start)
{
	begin(BLACK, "events: [" DEAD ", resistors: 1e8}]");
	run_to(0.25);
	assert_outcome("short-circuit");
}

TEST(once_an_island_has_risen_a_fault_in_it_is_a_dip_that_is_timed)
{
	more = "protection: {ride_through: 0.15}";
	begin(BLACK, "events: [" DEAD "}, {at: 0.35, breaker_open: true, resistors: 100 kW}]");
	run_to(0.48);
	assert_outcome("running");
	run_to(0.55);
	assert_outcome("ride-through");
}

TEST(a_stop_of_an_island_ends_once_its_voltage_has_dipped)
{
	control = "stop_time: 0.4";
	begin(BLACK, "events: [" DEAD ", resistors: 18 kW}]");
	run_to(0.35);
	bench_command(COMMAND_STOP);
	run_to(0.4);
	assert_outcome("running");
	run_to(0.62);
	assert_outcome("idle");
}

TEST(forming_begins_anew_at_each_swap_to_it)
{
	control = "schedule: [{at: 0, p: 45000}]";
	begin(NULL, "grid: {scr: 20}");
	run_to(0.25);
	for (int k = 0; k < 3; k++) {
		ck_assert_double_lt(bump(experiment(k % 2 ? "autostart: false" : "forming: {}")),
		                    0.06 * LIMIT);
		bench_run(0.007);
	}
}

/* The first run ends with its resonators wound up, against a bridge that does not switch. */
TEST(a_second_start_on_a_grid_is_as_gentle_as_the_first)
{
	double peak[2];

	prepare("", "grid: {scr: 50}");
	for (int start = 0; start < 2; start++) {
		set(0, 0, 0);
		bench_command(COMMAND_START);
		while (now.state != STATE_RUNNING)
			bench_run(1e-4);
		peak[start] = bench_run(0.02);
		flaws.blocked = true;
		sim.exp->protection.plausibility = false;
		set(0.9, 0, 0);
		bench_run(0.04);
		bench_command(COMMAND_HALT);
		flaws.blocked = false;
		bench_run(0.02);
		assert_outcome("idle");
	}
	ck_assert_double_lt(peak[1], peak[0] + 0.04 * LIMIT);
}

TEST(a_swap_to_following_begins_at_the_power_that_the_droop_had_made)
{
	control = "blend_time: 0.5";
	begin("", "grid: {scr: 20, frequency: 49}");
	run_to(1.5);
	assert_near(seen.last.p, 0.4, 0.02);
	ck_assert_ptr_null(bench_swap(experiment("autostart: false")));
	run_to(1.78);
	assert_near(seen.last.p, 0.2, 0.02);
}

TEST_EACH(no_swap_takes_the_source_out_of_an_island_or_lands_in_a_stop_or_a_self_test, 3)
{
	control = "self_test: true";
	begin(BLACK, _i ? "" : "events: [" DEAD "}]");
	run_to(_i < 2 ? 0.4 : 0.12);
	ck_assert_ptr_null(bench_swap(experiment("forming: {inertia: 1}")));
	if (_i == 1)
		bench_command(COMMAND_STOP);
	ck_assert_ptr_nonnull(strstr(bench_swap(experiment("autostart: false")),
	                             _i ? "a self-test or a stop" : "island"));
	run_to(0.42);
	assert_outcome("running");
}

TEST_EACH(it_coasts_through_a_stall_of_20_ms, 16)
{
	choose(_i);
	control = "schedule: [{at: 0, p: 30000}]";
	prepare(BLACK, _i < 8 ? "grid: {scr: 100}" : "events: [" DEAD ", resistors: 12 kW}]");
	line_begin(NAN);
	line_command(COMMAND_START);
	line_run(1 + 0.0011 * _i);

	const double usual = line_run(0.02);

	*(_i % 8 < 4 ? &line.stalled : &line.mute) = 200;
	ck_assert_double_lt(line_run(0.2), usual + 25);
	assert_outcome("running");
	ck_assert_int_eq(receiver_tally(line.receiver).stalls, 1);
}

TEST_EACH(keys_that_make_no_sense_together_are_refused, 11)
{
	static const char *const cases[][2] = {
		{ "forming: {}, law: {file: x}", "only one law" },
		{ "forming: {}, reference: balanced", "control.reference" },
		{ "forming: {}, support: {gain: 2}", "control.support" },
		{ "forming: {}, frequency_watt: {droop: 0.05}", "control.forming.droop" },
		{ "forming: {}, volt_var: {droop: 0.05}", "control.forming.volt_droop" },
		{ "forming: {}, dc_link: {capacitance: 1}", "control.dc_link" },
		{ "forming: {}, give_way: true", "control.give_way" },
		{ "forming: {black_start: true}", "needs converter.filter" },
		{ "schedule: [{at: 0, frequency: 50}]", "needs control.forming" },
		{ "forming: {}, schedule: [{at: 0, frequency: 60}]", "protection.frequency_max" },
		{ "forming: {}, schedule: [{at: 0, voltage: 400}]", "rms to neutral" },
	};
	char text[512];
	struct error err;

	snprintf(text, sizeof(text),
	         "sample_rate: 10000\n" TEST_IO "converter: {dc_voltage: 800, inductance: 1e-3}\n"
	         "control: {current_limit: 100, %s}",
	         cases[_i][0]);
	ck_assert_ptr_null(experiment_parse("e.yaml", text, strlen(text), &err));
	ck_assert_msg(strstr(err.text, cases[_i][1]), "%s", err.text);
}

/* Plain droop is a loop of droop x omega / X, which the virtual inductor's own pole bounds. */
TEST_EACH(the_analysis_and_the_bench_agree_on_a_droop_that_is_too_steep, 2)
{
	struct verdict v;

	begin(_i ? "inertia: 0, droop: 0.25, volt_droop: 0.5" : "inertia: 0, droop: 0.08",
	      "grid: {scr: 200}");
	ck_assert_int_eq(tuning_verdict(sim.exp, &v), 0);
	ck_assert(v.grid[0].holds && v.island[0].holds && v.grid[FAMILY_GRIDS - 1].holds == !_i);
	run_to(1);
	run_to(1.1);
	ck_assert((now.state == STATE_RUNNING && seen.peak < 0.2 * LIMIT) == !_i);
}
