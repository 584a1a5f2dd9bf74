/* The simulator's bus, against phasors. The converter is off, so the grid feeds the loads. */
#include <complex.h>

#include "bench.h"

#define PEAK (230 * M_SQRT2)
#define OMEGA (2 * M_PI * 50)

static double complex grid_of(double scr)
{
	return PEAK / 135 / scr * (1 + 10 * I) / hypot(1, 10);
}

/* Over the next cycle: each phase's phasor, and the mean power from the grid into the bus. */
static double measure(double complex *v, int order)
{
	double power = 0;

	for (int k = 0; k < 3; k++)
		v[k] = 0;
	for (int j = 0; j < 200; j++) {
		bench_run(1e-4);
		for (int k = 0; k < 3; k++) {
			v[k] += now.phase[k].v * cexp(-I * order * OMEGA * now.time) / 100;
			power -= sim.plant.bus.grid[k] * sim.plant.bus.voltage[k] / 200;
		}
	}
	return power;
}

static void begin(bool neutral, const char *scenario)
{
	bench_begin_in(bench_lcl(neutral ? "" : "neutral: false", "", ""),
	               "filter: {capacitance: 50e-6, damping: 1}\ngrid: {scr: 10}\n%s", scenario);
}

TEST(resistors_inductors_and_the_grids_strength_step_in_each_phase)
{
	const double complex loads[] = { 2 * 20e3, 2 * 10e3 / (0.05 + I), 0 };
	double complex v[3];

	begin(true, "events: [{at: 0.1, resistors: [20 kW, 0, 0], inductors: [0, 10 kvar, 0]},"
	            "{at: 0.8, resistors: [20 kW, 0, 0], inductors: [0, 10 kvar, 0], scr: 3}, {at: "
	            "1.4}]");
	for (int step = 0; step < 3; step++) {
		bench_run(0.6);
		(void)measure(v, 1);
		for (int k = 0; k < 3; k++) {
			const double complex y =
			        (step < 2 ? loads[k] : 0) / (PEAK * PEAK) + I * OMEGA * 50e-6;

			assert_near(cabs(v[k] - PEAK * cexp(-2 * M_PI * I * k / 3) /
			                                (1 + y * grid_of(step == 1 ? 3 : 10))),
			            0, 0.004 * PEAK);
		}
	}
}

TEST(without_a_neutral_the_loads_star_floats)
{
	double complex v[3];

	begin(false,
	      "events: [{at: 0, resistors: [10 kW, 0, 0]}, {at: 0.2, resistors: [1 kW, 1 kW, 0]}]");
	bench_run(0.15);
	assert_near(measure(v, 1), 0, 60);
	bench_run(0.1);
	assert_near(measure(v, 1), 1540, 40);
}

TEST_EACH(a_rectifier_takes_its_power_with_a_fifth_harmonic, 2)
{
	double complex v[3];

	begin(_i, "events: [{at: 0.1, rectifier: 20 kW}, {at: 0.4}]");
	bench_run(0.3);
	assert_near(measure(v, 5), 20000, 1200);
	ck_assert_double_gt(cabs(v[0]), 0.02 * PEAK);
	bench_run(0.2);
	assert_near(measure(v, 5), 0, 60);
}

TEST(the_resonant_load_is_the_same_on_a_bus)
{
	double complex plain[3], on_bus[3];

	for (int bus = 0; bus < 2; bus++) {
		begin(true, bus ? "load: {power: 40 kW}\nevents: [{at: 0, scr: 10}]"
		                : "load: {power: 40 kW}");
		bench_run(0.5);
		(void)measure(bus ? on_bus : plain, 1);
	}
	assert_near(cabs(on_bus[0] - plain[0]), 0, 0.003 * PEAK);
}

TEST(the_frequency_ramps)
{
	begin(true, "events: [{at: 0.2, frequency: 51, ramp: -2}]");
	bench_run(1.2);
	assert_near(now.frequency, 49, 0.1);
}
