#include "sim/circuit.h"

#include <string.h>

#define LONGEST_STEP 100.5e-6 /* s over which the inputs are held */
#define BISECTIONS 50
#define CABLE 0.002          /* pu: from each converter to a bus */
#define LEAST_GRID_SIDE 1e-3 /* of Lg: what stands between the capacitors of filter and load */

/* A circuit uses the first few. Its two inputs, the pole and the source, come after those. */
enum { I1, VC, I2, V_SENSED, I_SENSED, V_LOAD, I_LOAD, I_GRID };

static bool has_load(const struct scenario *s)
{
	return s->load.power > 0 && !s->has_bus;
}

static bool has_lag(const struct scenario *s)
{
	return s->sensors.bandwidth > 0;
}

/* Adds `factor` times the measured voltage, vc + Rd (i1 - i2), to a row. */
static void add_voltage(double *row, double rd, double factor)
{
	row[VC] += factor;
	row[I1] += factor * rd;
	row[I2] -= factor * rd;
}

static void describe_grid(struct matrix *a, const struct circuit *c, int k)
{
	const struct scenario *s = c->values;
	const struct impedance cable =
	        bench_grid(CABLE * s->base_voltage / s->base_current, s->base_frequency);
	const double lg = s->has_bus ? cable.inductance : s->grid_inductance.value[k];
	const double rg = (s->has_bus ? cable.resistance : s->grid_resistance.value[k]) + c->series;
	const int source = c->states + 1;

	if (!has_load(s)) {
		const double inverse = c->breaker_open ? 0 : 1 / (s->grid_side + lg);

		add_voltage(a->x[I2], s->damping, inverse);
		a->x[I2][I2] -= rg * inverse;
		a->x[I2][source] = -inverse;
		return;
	}

	const double l2 = MAX(s->grid_side, LEAST_GRID_SIDE * lg), omega = 2 * M_PI * s->frequency;
	const double r = c->phases * s->voltage * s->voltage / s->load.power;
	const double elastance = omega * r / s->load.quality;

	add_voltage(a->x[I2], s->damping, 1 / l2);
	a->x[I2][V_LOAD] = -1 / l2;
	a->x[V_LOAD][I2] = elastance;
	a->x[V_LOAD][I_LOAD] = a->x[V_LOAD][I_GRID] = -elastance;
	a->x[V_LOAD][V_LOAD] = -elastance / r;
	a->x[I_LOAD][V_LOAD] = omega * s->load.quality / r;
	if (c->breaker_open)
		return;
	a->x[I_GRID][V_LOAD] = 1 / lg;
	a->x[I_GRID][I_GRID] = -rg / lg;
	a->x[I_GRID][source] = -1 / lg;
}

/* The rates of change of one phase. */
static struct matrix describe(const struct circuit *c, int k, bool conducts)
{
	const struct scenario *s = c->values;
	struct matrix a = { c->states + 2 };

	if (conducts) {
		add_voltage(a.x[I1], s->damping, -1 / s->inductance);
		a.x[I1][I1] -= s->resistance / s->inductance;
		a.x[I1][c->states] = 1 / s->inductance;
	}
	if (has_lag(s)) {
		const double corner = 2 * M_PI * s->sensors.bandwidth;

		add_voltage(a.x[V_SENSED], s->damping, corner);
		a.x[I_SENSED][I1] = corner;
		a.x[V_SENSED][V_SENSED] = a.x[I_SENSED][I_SENSED] = -corner;
	}
	if (s->stiff) {
		a.x[VC][c->states + 1] = 1;
		return a;
	}
	a.x[VC][I1] = 1 / s->capacitance;
	a.x[VC][I2] = -1 / s->capacitance;
	describe_grid(&a, c, k);
	return a;
}

static void discretise(struct circuit *c)
{
	for (int k = 0; k < c->phases; k++)
		for (int conducts = 0; conducts < 2; conducts++) {
			const struct matrix rates = describe(c, k, conducts);

			c->change[k][false][conducts] = matrix_change(&rates, c->step);
			c->change[k][true][conducts] =
			        matrix_change(&rates, c->step / CIRCUIT_FINE_STEPS);
		}
}

int circuit_substeps(double period)
{
	return (int)ceil(period / LONGEST_STEP);
}

void circuit_init(struct circuit *c, const struct scenario *s, int phases, bool neutral,
                  double step)
{
	memset(c->state, 0, sizeof(c->state));
	c->values = s;
	c->phases = phases;
	c->states = has_load(s) ? CIRCUIT_STATES : has_lag(s) ? V_LOAD : V_SENSED;
	c->neutral = neutral;
	c->breaker_open = false;
	c->series = 0;
	c->step = step;
	discretise(c);
}

/* It cuts the current at once, with no arc. */
void circuit_set_breaker(struct circuit *c, bool open, double series)
{
	if (open == c->breaker_open && series == c->series)
		return;
	c->breaker_open = open;
	c->series = series;
	discretise(c);
	for (int k = 0; open && k < c->phases; k++)
		c->state[k][has_load(c->values) ? I_GRID : I2] = 0;
}

double poles_excess(const struct poles *poles, const struct drive *d, int k, double star)
{
	const double rest = d[k].rest + star;

	return MAX(poles->low[k], MIN(rest, poles->high[k])) - rest;
}

double poles_star_point(int n, const struct poles *poles, const struct drive *d)
{
	double floor = -INFINITY, ceiling = INFINITY, sum = 0, gains = 0;
	bool switching = true;

	for (int k = 0; k < n; k++) {
		floor = MAX(floor, poles->low[k] - d[k].rest);
		ceiling = MIN(ceiling, poles->high[k] - d[k].rest);
		sum += d[k].gain * (poles->low[k] - d[k].rest);
		gains += d[k].gain;
		switching &= poles->low[k] == poles->high[k];
	}
	if (switching)
		return sum / gains;
	for (int left = floor > ceiling ? BISECTIONS : 0; left; left--) {
		const double star = (floor + ceiling) / 2;

		sum = 0;
		for (int k = 0; k < n; k++)
			sum += d[k].gain * poles_excess(poles, d, k, star);
		*(sum > 0 ? &ceiling : &floor) = star;
	}
	return (floor + ceiling) / 2;
}

double circuit_step(struct circuit *c, const struct poles *poles, const double *source, bool fine)
{
	const int size = c->states;
	struct drive d[ROTOR_MAX_PHASES];

	for (int k = 0; k < c->phases; k++) {
		const double *row = c->change[k][fine][true].x[I1], *x = c->state[k];
		const double unforced = x[I1] + rotor_dot(size, row, x) + row[size + 1] * source[k];

		d[k] = (struct drive){ -unforced / row[size], row[size] };
	}

	const double star = c->neutral ? 0 : poles_star_point(c->phases, poles, d);

	for (int k = 0; k < c->phases; k++) {
		const double push = poles_excess(poles, d, k, star);
		const struct matrix *change =
		        &c->change[k][fine][push != 0 || c->state[k][I1] != 0];
		double terms[CIRCUIT_STATES + 2];

		memcpy(terms, c->state[k], sizeof(c->state[k]));
		terms[size] = d[k].rest + push;
		terms[size + 1] = source[k];
		for (int r = VC; r < size; r++)
			c->state[k][r] += rotor_dot(size + 2, change->x[r], terms);
		c->state[k][I1] = d[k].gain * push;
	}
	return fine ? c->step / CIRCUIT_FINE_STEPS : c->step;
}

double circuit_slope_to(const struct circuit *c, int phase, double volts)
{
	return (volts - c->state[phase][VC]) / c->step;
}

static const struct matrix *last_fine_change(const struct circuit *c, int phase)
{
	return &c->change[phase][true][c->state[phase][I1] != 0];
}

double circuit_conductance(const struct circuit *c, int phase)
{
	return -last_fine_change(c, phase)->x[I2][c->states + 1];
}

/* What reaches the bridge's current within the step is of the third order. */
void circuit_raise_source(struct circuit *c, int phase, double volts)
{
	const struct matrix *change = last_fine_change(c, phase);

	for (int r = VC; r < c->states; r++)
		c->state[phase][r] += change->x[r][c->states + 1] * volts;
}

void circuit_measure(const struct circuit *c, double *v, double *i)
{
	for (int k = 0; k < c->phases; k++) {
		const double *x = c->state[k];

		i[k] = x[I1];
		v[k] = x[VC] + c->values->damping * (x[I1] - x[I2]);
	}
}

void circuit_sense(const struct circuit *c, double *v, double *i)
{
	circuit_measure(c, v, i);
	for (int k = 0; has_lag(c->values) && k < c->phases; k++) {
		v[k] = c->state[k][V_SENSED];
		i[k] = c->state[k][I_SENSED];
	}
}

double circuit_current(const struct circuit *c, int phase)
{
	return c->state[phase][I1];
}

double circuit_grid_side_current(const struct circuit *c, int phase)
{
	return c->state[phase][I2];
}
