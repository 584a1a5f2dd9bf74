#include "meter.h"

#include "util/text.h"

struct reading meter_read(int cycles)
{
	const int n = sim.exp->grid.phases, length = cycles * (int)experiment_cycle(sim.exp);
	const double sense = sim.scenario.reversed ? -1 : 1;
	double complex v[ROTOR_MAX_PHASES] = { 0 }, i[ROTOR_MAX_PHASES] = { 0 }, ripple = 0,
	               third = 0;
	struct reading r = { .dc_low = INFINITY };

	for (int t = 0; t < length; t++) {
		const double complex z = cexp(-2 * M_PI * I * t * cycles / length);
		double power = 0, sum = 0;

		r.peak = fmax(r.peak, bench_run(1 / sim.exp->sample_rate));
		for (int k = 0; k < n; k++) {
			v[k] += 2 * z * now.phase[k].v / length;
			i[k] += 2 * z * now.phase[k].i / length;
			power += now.phase[k].v * now.phase[k].i;
			sum += now.phase[k].i;
		}
		ripple += 2 * z * z * power / length;
		third += 2 * z * z * z * now.phase[0].i / length;
		r.p += power / length;
		r.neutral = fmax(r.neutral, fabs(sum));
		r.dc += now.dc_voltage / length;
		r.dc_low = fmin(r.dc_low, now.dc_voltage);
		r.dc_high = fmax(r.dc_high, now.dc_voltage);
	}
	for (int k = 0; k < n; k++) {
		const double complex a = cexp(sense * 2 * M_PI * I * k / n) / n;

		r.v1 += v[k] * a / experiment_peak(sim.exp);
		r.v2 += v[k] * conj(a) / experiment_peak(sim.exp);
		r.i1 += i[k] * a / sim.exp->control.current_limit;
		r.i2 += i[k] * conj(a) / sim.exp->control.current_limit;
		r.q += cimag(v[k] * conj(i[k])) / 2;
	}
	r.ripple = cabs(ripple);
	r.third = cabs(third);
	return r;
}

struct experiment *meter_converter(int phases, bool neutral, const char *control, const char *more)
{
	char first[64] = "", second[64] = "";

	for (int k = 0; k < phases; k++) {
		text_append(first, sizeof(first), "%d, ", k);
		text_append(second, sizeof(second), "%d, ", phases + k);
	}
	return test_parse(
	        "sample_rate: 10000\ngrid: {phases: %d}\n"
	        "io: {listen: 'a:1', target: 'a:2', outputs: {duties: [%s], enable: 30},\n"
	        "     inputs: {voltages: [%s], currents: [%s], dc_voltage: 30}}\n"
	        "converter: {neutral: %s, dc_voltage: 780, inductance: 0.5e-3, resistance: "
	        "0.01, " TOLD "}\n"
	        "control: {current_limit: 135, %s}\n%s\n",
	        phases, first, first, second, neutral ? "true" : "false", control, more);
}

void meter_start(struct experiment *exp, double seconds, const char *scenario)
{
	bench_begin_in(exp, "{%s}", scenario);
	bench_command(COMMAND_START);
	bench_run(seconds);
}

void meter_fault(double a, double b, double c)
{
	for (int k = 0; k < sim.exp->grid.phases; k++)
		sim.plant.grid.amplitude.value[k] = (double[]){ a, b, c }[k % 3];
}
