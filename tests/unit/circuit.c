/* The simulated circuit against its solution by phasors, and against a step response. */
#include <complex.h>

#include "sim/plant.h"
#include "support.h"

static const struct scenario values = {
	.inductance = 2e-3,
	.resistance = 0.5,
	.capacitance = 20e-6,
	.damping = 2,
	.grid_inductance = { 3, { 0.5e-3, 0.8e-3, 1.1e-3 } },
	.grid_resistance = { 3, { 0.1, 0.15, 0.2 } },
};
static const struct poles diodes = { { -400, -400, -400 }, { 400, 400, 400 } };
static struct circuit circuit;

/* At 50 Hz and near the filter's resonance, with and without a neutral. */
TEST_EACH(steady_state_is_that_of_the_phasor_solution, 4)
{
	const bool neutral = _i & 1;
	const double omega = 2 * M_PI * (_i & 2 ? 1200 : 50), step = 2e-6;
	const double complex bridge[] = { 340 * cexp(0.1 * I), 300 * cexp(-2 * I),
		                          330 * cexp(2.2 * I) };
	const double complex source[] = { 325, 230 * cexp(-2.2 * I), 290 * cexp(2.1 * I) };
	const double complex filter = 0.5 + I * omega * 2e-3, shunt = 2 + 1 / (I * omega * 20e-6);
	double complex open[3], inner[3], drive = 0, admittance = 0;
	double e[3], v[3], i[3];
	struct poles u;

	circuit_init(&circuit, &values, 3, neutral, step);
	for (int k = -150000; k < 0; k++) {
		const double complex turn = cexp(I * omega * (k + 0.5) * step);

		for (int j = 0; j < 3; j++) {
			u.low[j] = u.high[j] = creal(bridge[j] * turn);
			e[j] = creal(source[j] * turn);
		}
		circuit_step(&circuit, &u, e, false);
	}
	circuit_measure(&circuit, v, i);

	/* Thevenin's equivalent of each phase, and Millman's voltage of a floating midpoint. */
	for (int j = 0; j < 3; j++) {
		const double complex grid = values.grid_resistance.value[j] +
		                            I * omega * values.grid_inductance.value[j];

		open[j] = source[j] * shunt / (shunt + grid);
		inner[j] = grid * shunt / (shunt + grid);
		drive += (bridge[j] - open[j]) / (filter + inner[j]);
		admittance += 1 / (filter + inner[j]);
	}
	for (int j = 0; j < 3; j++) {
		const double complex current =
		        (bridge[j] - open[j] - (neutral ? 0 : drive / admittance)) /
		        (filter + inner[j]);

		assert_near(i[j], creal(current), 1e-4 * cabs(current));
		assert_near(v[j], creal(open[j] + inner[j] * current), 1e-4 * cabs(open[j]));
	}
}

TEST(with_the_bridge_off_it_rings_as_a_series_rlc)
{
	const double l = 0.5e-3, r = 2.1, decay = r / (2 * l),
	             omega = sqrt(1 / (l * 20e-6) - decay * decay);
	double v[3], i[3];

	circuit_init(&circuit, &values, 3, true, 1e-4);
	for (int k = 1; k <= 20; k++) {
		const double t = k * 1e-4,
		             current = 100 / (omega * l) * exp(-decay * t) * sin(omega * t);
		const double capacitor =
		        100 *
		        (1 - exp(-decay * t) * (cos(omega * t) + decay / omega * sin(omega * t)));

		circuit_step(&circuit, &diodes, (const double[]){ 100, 0, 0 }, false);
		circuit_measure(&circuit, v, i);
		assert_near(v[0], capacitor + 2 * current, 1e-9);
		ck_assert(i[0] == 0);
	}
}

static struct plant plant;
static struct scenario scenario;

static void begin_plant(void)
{
	const struct experiment *exp = test_experiment("", "");
	struct error err;

	ck_assert(!scenario_load(&scenario, NULL, exp, &err));
	plant_init(&plant, exp, &scenario, 1);
	for (int k = 0; k < 333; k++)
		plant_step(&plant, NULL);
}

TEST(a_sensor_reads_its_phase_with_its_gain_offset_and_step)
{
	struct rotor_measurement truth, m;

	begin_plant();
	plant_measure(&plant, &truth);
	scenario.sensors.voltages = (struct channels){
		{ 3, { 2, 3, 1 } }, { 3, { 1, -0.5, 1 } }, { 3, { 0, 0, 7 } }, 0.25
	};
	scenario.sensors.dc_gain = 0.9;
	plant_measure(&plant, &m);
	ck_assert(m.v[0] == round(4 * truth.v[1]) / 4 && m.v[1] == round(-2 * truth.v[2]) / 4 &&
	          m.v[2] == round(4 * (truth.v[0] + 7)) / 4);
	assert_near(m.dc_voltage, 720, 1e-9);
	scenario.sensors.from = 1;
	plant_measure(&plant, &m);
	ck_assert(m.v[1] == round(4 * truth.v[2]) / 4 && m.dc_voltage == 800);
}
