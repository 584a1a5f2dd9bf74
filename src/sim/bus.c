#include "sim/bus.h"

#include <string.h>

#include "design/bench.h"

#define BUS_LEAK 1e-6       /* pu: so that a bus with nothing on it has a voltage */
#define FLOATING_PASSES 3   /* over the rectifier, where a floating star ties the phases together */
#define INDUCTOR_QUALITY 20 /* X / R */

/* In pu of the rectifier's own power: a usual line reactor, and a capacitor with an RC of one
 * cycle. */
#define RECTIFIER_REACTANCE 0.04
#define RECTIFIER_CYCLES 1
#define RECTIFIER_SAG 0.93 /* its DC voltage under load, against the lines' peak */

/* L di/dt = v - R i, solved for a held v: the current ends at `current` + `conductance` v. */
static struct norton series(double current, struct impedance z, double seconds)
{
	const double x = z.resistance * seconds / z.inductance;

	return (struct norton){ current * exp(-x),
		                seconds / z.inductance * (x > 0 ? -expm1(-x) / x : 1) };
}

static double end_of(struct norton branch, double voltage)
{
	return branch.current + branch.conductance * voltage;
}

static struct norton grid_branch(const struct bus *b, const struct bus_input *in, int k)
{
	const struct scenario *s = in->scenario;
	const struct impedance stated = { s->grid_inductance.value[k],
		                          s->grid_resistance.value[k] };
	const double base = s->base_voltage / s->base_current;
	const struct norton line = series(
	        b->grid[k],
	        in->event->scr > 0 ? bench_grid(base / in->event->scr, s->base_frequency) : stated,
	        in->seconds);

	if (in->event->breaker_open)
		return (struct norton){ 0, 0 };
	return (struct norton){ end_of(line, -in->source[k]), line.conductance };
}

/* The conductance that takes this power in a phase, at the nominal voltage. */
static double conductance_of(const struct scenario *s, double power)
{
	return 2 * power / (s->base_voltage * s->base_voltage);
}

/* The share that is switched off takes its current along. */
static struct norton inductor_branch(struct bus *b, const struct bus_input *in, int k)
{
	const double power = in->event->inductors.value[k],
	             omega = 2 * M_PI * in->scenario->base_frequency;
	const double kept = power < b->reactive[k] ? power / b->reactive[k] : 1;

	b->reactive[k] = power;
	if (power == 0)
		return (struct norton){ 0, 0 };

	const double reactance = 1 / conductance_of(in->scenario, power);

	return series(kept * b->inductor[k],
	              (struct impedance){ reactance / omega, reactance / INDUCTOR_QUALITY },
	              in->seconds);
}

/* The scenario's R||L||C. Of that, `inductor` is the part through L. */
static struct norton tank_branch(const struct bus *b, const struct bus_input *in, int k,
                                 struct norton *inductor)
{
	const struct scenario *s = in->scenario;
	const double g =
	        s->load.power > 0 ? s->load.power / (in->phases * s->voltage * s->voltage) : 0;
	const double radians = 2 * M_PI * s->frequency * in->seconds,
	             charging = g * s->load.quality / radians;

	*inductor = (struct norton){ b->tank_current[k], g * s->load.quality * radians };
	return (struct norton){ inductor->current - charging * b->tank_voltage[k],
		                g + inductor->conductance + charging };
}

static bool is_fired(const struct short_circuit *x, int k)
{
	for (int j = 0; j < x->phases.count; j++)
		if (x->phases.phase[j] == k + 1)
			return true;
	return false;
}

/* A thyristor that is no longer fired conducts until its current passes zero. */
static struct norton short_branch(const struct bus *b, const struct bus_input *in, int k)
{
	if (!is_fired(&in->event->shorted, k) && b->shorted[k] == 0)
		return (struct norton){ 0, 0 };
	return series(b->shorted[k],
	              (struct impedance){ b->reactors.inductance, b->reactors.resistance },
	              in->seconds);
}

/* V: the rectifier's DC voltage under its load. */
static double loaded_dc(const struct bus_input *in)
{
	return RECTIFIER_SAG * 2 * (in->phases % 2 ? cos(M_PI / (2 * in->phases)) : 1) *
	       in->scenario->base_voltage;
}

/*
 * A bridge of diodes behind a reactor, whose currents were `before`. Improves on their present
 * guess, for which the bus has been solved. The bus's impedance is at most `ohms`.
 */
static void conduct(struct bus *b, const struct bus_input *in, const double *before,
                    const double *ohms)
{
	const struct scenario *s = in->scenario;
	const int n = in->phases;
	const double gain = in->seconds * 2 * M_PI * s->base_frequency *
	                    conductance_of(s, in->event->rectifier / n) / RECTIFIER_REACTANCE;
	struct drive d[ROTOR_MAX_PHASES] = { 0 };
	struct poles poles = { 0 };

	for (int k = 0; k < n; k++) {
		poles.high[k] = b->rectified / 2;
		poles.low[k] = -poles.high[k];
		d[k] = (struct drive){ b->voltage[k] + ohms[k] * b->rectifier[k] + before[k] / gain,
			               gain / (1 + gain * ohms[k]) };
	}

	const double star = poles_star_point(n, &poles, d);

	for (int k = 0; k < n; k++)
		b->rectifier[k] = -d[k].gain * poles_excess(&poles, d, k, star);
}

/* It comes onto the bus precharged. */
static void charge(struct bus *b, const struct bus_input *in)
{
	const double power = in->event->rectifier, full = loaded_dc(in);
	double current = 0;

	if (power == 0) {
		b->rectified = 0;
		memset(b->rectifier, 0, sizeof(b->rectifier));
		return;
	}
	for (int k = 0; k < in->phases; k++)
		current += fabs(b->rectifier[k]) / 2;
	b->rectified = b->rectified > 0 ? b->rectified : full;
	b->rectified += in->seconds * in->scenario->base_frequency / RECTIFIER_CYCLES *
	                (current * full * full / power - b->rectified);
}

/* Where the loads' currents sum to zero. `voltage` is the bus's with the star at 0. */
static double floating_star(int n, const struct norton *load, const struct norton *node,
                            const double *voltage)
{
	double sum = 0, slope = 0;

	for (int k = 0; k < n; k++) {
		sum += end_of(load[k], voltage[k]);
		slope += load[k].conductance * (1 - load[k].conductance / node[k].conductance);
	}
	return slope > 0 ? sum / slope : 0;
}

/* What each phase of the bus has on it. */
struct branches {
	struct norton load[ROTOR_MAX_PHASES], shorted[ROTOR_MAX_PHASES], node[ROTOR_MAX_PHASES];
};

/* V: the common points of the loads and of the short. */
struct stars {
	double load, shorted;
};

/* Sets the voltages for the rectifier's present currents, with the short's common point as given.
 */
static struct stars solve_at(struct bus *b, const struct bus_input *in, const struct branches *x,
                             double shorted)
{
	for (int k = 0; k < in->phases; k++)
		b->voltage[k] = (x->node[k].current - b->rectifier[k] +
		                 x->shorted[k].conductance * shorted) /
		                x->node[k].conductance;

	const double star =
	        in->neutral ? 0 : floating_star(in->phases, x->load, x->node, b->voltage);

	for (int k = 0; k < in->phases; k++)
		b->voltage[k] += x->load[k].conductance * star / x->node[k].conductance;
	return (struct stars){ .load = star, .shorted = shorted };
}

/* What would flow from the short's common point to ground, with that at this voltage. */
static double to_ground(struct bus *b, const struct bus_input *in, const struct branches *x,
                        double shorted)
{
	double sum = 0;

	(void)solve_at(b, in, x, shorted);
	for (int k = 0; k < in->phases; k++)
		sum += end_of(x->shorted[k], b->voltage[k] - shorted);
	return sum;
}

/* A short that floats is where that current is zero, and the current is linear in its voltage. */
static struct stars solve(struct bus *b, const struct bus_input *in, const struct branches *x)
{
	if (!b->reactors.phases.count || b->reactors.ground)
		return solve_at(b, in, x, 0);

	const double trial = in->scenario->base_voltage, grounded = to_ground(b, in, x, 0);
	const double fall = grounded - to_ground(b, in, x, trial);

	return solve_at(b, in, x, fall > 0 ? trial * grounded / fall : 0);
}

/* One phase that is left of a floating short has no way back, and opens too. */
static void follow_short(struct bus *b, const struct bus_input *in, const struct branches *x,
                         double star)
{
	int conducting = 0;

	for (int k = 0; k < in->phases; k++) {
		const double current = end_of(x->shorted[k], b->voltage[k] - star);
		const bool fired = is_fired(&in->event->shorted, k);

		b->shorted[k] = fired || current * b->shorted[k] > 0 ? current : 0;
		conducting += fired || b->shorted[k] != 0;
	}
	if (conducting > !b->reactors.ground)
		return;
	memset(b->shorted, 0, sizeof(b->shorted));
	b->reactors.phases.count = 0;
}

void bus_step(struct bus *b, const struct bus_input *in)
{
	const int n = in->phases;
	const double leak = BUS_LEAK * in->scenario->base_current / in->scenario->base_voltage;
	struct norton grid[ROTOR_MAX_PHASES], inductor[ROTOR_MAX_PHASES], tank[ROTOR_MAX_PHASES];
	double ohms[ROTOR_MAX_PHASES], before[ROTOR_MAX_PHASES];
	struct branches x;

	if (in->event->shorted.phases.count)
		b->reactors = in->event->shorted;
	for (int k = 0; k < n; k++) {
		struct norton *load = &x.load[k];

		grid[k] = grid_branch(b, in, k);
		inductor[k] = inductor_branch(b, in, k);
		x.shorted[k] = short_branch(b, in, k);
		*load = tank_branch(b, in, k, &tank[k]);
		load->current += inductor[k].current;
		load->conductance += inductor[k].conductance +
		                     conductance_of(in->scenario, in->event->resistors.value[k]);
		x.node[k] = (struct norton){
			in->fed[k].current - grid[k].current - load->current - x.shorted[k].current,
			in->fed[k].conductance + grid[k].conductance + load->conductance + leak +
			        x.shorted[k].conductance
		};
		ohms[k] = 1 / (x.node[k].conductance - (in->neutral ? 0 : load->conductance));
	}
	charge(b, in);
	memcpy(before, b->rectifier, sizeof(before));

	struct stars star = solve(b, in, &x);

	for (int left = b->rectified > 0 ? (in->neutral ? 1 : FLOATING_PASSES) : 0; left; left--) {
		conduct(b, in, before, ohms);
		star = solve(b, in, &x);
	}
	for (int k = 0; k < n; k++) {
		b->grid[k] = end_of(grid[k], b->voltage[k]);
		b->tank_voltage[k] = b->voltage[k] - star.load;
		b->tank_current[k] = end_of(tank[k], b->tank_voltage[k]);
		b->inductor[k] = end_of(inductor[k], b->tank_voltage[k]);
	}
	if (b->reactors.phases.count)
		follow_short(b, in, &x, star.shorted);
}
