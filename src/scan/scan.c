#include "scan/scan.h"

#include <stdlib.h>

#include "util/text.h"

#define FURTHEST_ORDER 4 /* from which a point still says what the grid is at the fundamental */

/* |Z| of an inductor and a resistor grows no faster than the frequency, give or take the noise. */
#define INDUCTIVE_GROWTH 1.02

const char *const scan_subject_names[] = { "converter", "grid", NULL };

void scan_init(struct scan *s, enum scan_subject subject, const struct experiment *exp)
{
	*s = (struct scan){ .subject = subject,
		            .neutral = exp->converter.neutral,
		            .phases = exp->grid.phases,
		            .sample_rate = exp->sample_rate,
		            .fundamental = exp->grid.frequency,
		            .voltage = exp->grid.voltage,
		            .peak = experiment_peak(exp),
		            .limit = exp->control.current_limit,
		            .filter = exp->converter.filter };
	text_format(s->name, sizeof(s->name), "%s", exp->name);
}

void scan_free(struct scan *s)
{
	free(s->point);
	s->point = NULL;
	s->count = 0;
}

struct scan_point *scan_grow(struct scan *s, int count, struct error *err)
{
	const double complex unknown = SCAN_UNKNOWN;
	struct scan_point *grown =
	        reallocarray(s->point, (size_t)s->count + (size_t)count + 1, sizeof(*grown));

	if (!grown) {
		error_set(err, EXIT_FAILURE, "out of memory");
		return NULL;
	}
	s->point = grown;
	for (struct scan_point *p = grown + s->count; p < grown + s->count + count; p++) {
		*p = (struct scan_point){ .uncertainty = NAN,
			                  .doubt = "it was not measured",
			                  .zero = unknown,
			                  .admittance = { { { unknown, unknown },
			                                    { unknown, unknown } } },
			                  .response = unknown,
			                  .predicted = unknown,
			                  .positive = unknown,
			                  .negative = unknown,
			                  .current = NAN };
		for (int k = 0; k < s->phases * s->phases; k++)
			p->impedance[k / s->phases][k % s->phases] = unknown;
	}
	s->count += count;
	return grown + s->count - count;
}

static int by_frequency(const void *a, const void *b)
{
	const double x = ((const struct scan_point *)a)->frequency,
	             y = ((const struct scan_point *)b)->frequency;

	return (x > y) - (x < y);
}

void scan_sort(struct scan *s)
{
	if (s->count)
		qsort(s->point, (size_t)s->count, sizeof(*s->point), by_frequency);
}

double complex scan_twiddle(const struct scan *s, int h, int k)
{
	return cexp((s->reversed ? -2 : 2) * M_PI * I * h * k / s->phases);
}

double complex scan_between_sequences(const struct scan *grid, const struct scan_point *p,
                                      int of_voltage, int of_current)
{
	double complex sum = 0;

	for (int row = 0; row < grid->phases; row++)
		for (int column = 0; column < grid->phases; column++)
			sum += scan_twiddle(grid, of_voltage, row) * p->impedance[row][column] *
			       scan_twiddle(grid, -of_current, column);
	return sum / grid->phases;
}

/* The good points on either side of a frequency. Each may be NULL. */
static void bracket(const struct scan *grid, double frequency, const struct scan_point **below,
                    const struct scan_point **above)
{
	*below = *above = NULL;
	for (const struct scan_point *p = grid->point; p < grid->point + grid->count; p++) {
		if (p->doubt)
			continue;
		if (p->frequency < frequency && (!*below || p->frequency > (*below)->frequency))
			*below = p;
		if (p->frequency >= frequency && (!*above || p->frequency < (*above)->frequency))
			*above = p;
	}
}

/*
 * R + jwL is a straight line. So, nearly, is f / Z around a parallel resonance, which then keeps
 * its height even where it falls between two points. `field` is an offset in a point.
 */
static double complex interpolate(const struct scan *grid, size_t field, double f)
{
	const struct scan_point *below, *above;

	bracket(grid, f, &below, &above);
	if (!above)
		return SCAN_UNKNOWN;

	const double complex high = *(const double complex *)((const char *)above + field);

	if (!below)
		return creal(high) + I * cimag(high) * f / above->frequency;

	const double complex low = *(const double complex *)((const char *)below + field);
	const double f0 = below->frequency, f1 = above->frequency, share = (f - f0) / (f1 - f0);

	if (cimag(high) > 0 && cabs(high) * f0 < INDUCTIVE_GROWTH * cabs(low) * f1)
		return low + share * (high - low);
	return f / (f0 / low + (f * f - f0 * f0) / (f1 * f1 - f0 * f0) * (f1 / high - f0 / low));
}

double complex scan_impedance_at(const struct scan *grid, double frequency)
{
	if (frequency >= 0)
		return interpolate(grid, offsetof(struct scan_point, positive), frequency);
	return conj(interpolate(grid, offsetof(struct scan_point, negative), -frequency));
}

double complex scan_zero_impedance_at(const struct scan *grid, double frequency)
{
	return interpolate(grid, offsetof(struct scan_point, zero), frequency);
}

struct coupled scan_coupled_impedance(const struct scan *grid, double fundamental, double frequency)
{
	return (struct coupled){
		{ { scan_impedance_at(grid, frequency), 0 },
		  { 0, conj(scan_impedance_at(grid, 2 * fundamental - frequency)) } }
	};
}

double scan_short_circuit_ratio(const struct scan *grid)
{
	const struct filter *filter = &grid->filter;
	const double complex s = 2 * M_PI * I * grid->fundamental;
	double complex z = scan_impedance_at(grid, grid->fundamental);
	const struct scan_point *below, *above;

	bracket(grid, grid->fundamental, &below, &above);
	if (!above || above->frequency > FURTHEST_ORDER * grid->fundamental)
		return NAN;
	if (filter->capacitance > 0)
		z = 1 / (1 / z - 1 / (filter->damping + 1 / (s * filter->capacitance))) -
		    s * filter->inductance;
	return grid->peak / grid->limit / cabs(z);
}

double coupled_passivity(const struct coupled *y)
{
	const double a = creal(y->x[0][0]), b = creal(y->x[1][1]);

	return (a + b - hypot(a - b, cabs(y->x[0][1] + conj(y->x[1][0])))) / 2;
}

struct coupled coupled_mirrored(const struct coupled *x)
{
	return (struct coupled){ { { conj(x->x[1][1]), conj(x->x[1][0]) },
		                   { conj(x->x[0][1]), conj(x->x[0][0]) } } };
}

struct coupled coupled_product(const struct coupled *a, const struct coupled *b)
{
	struct coupled product;

	for (int row = 0; row < 2; row++)
		for (int column = 0; column < 2; column++)
			product.x[row][column] =
			        a->x[row][0] * b->x[0][column] + a->x[row][1] * b->x[1][column];
	return product;
}

/* [x conj(x)] = [d + jq, d - jq] */
static const struct coupled from_axes = { { { 1, I }, { 1, -I } } };
static const struct coupled to_axes = { { { 0.5, 0.5 }, { -0.5 * I, 0.5 * I } } };

struct coupled coupled_to_dq(const struct coupled *x)
{
	const struct coupled right = coupled_product(x, &from_axes);

	return coupled_product(&to_axes, &right);
}

struct coupled coupled_from_dq(const struct coupled *dq)
{
	const struct coupled right = coupled_product(dq, &to_axes);

	return coupled_product(&from_axes, &right);
}
