/*
 * These loops treat the voltage's length and angle differently, so they couple a deviation at
 * omega + d with the conjugate of one at omega - d. Such a pair goes round the loops by a 2 x 2
 * matrix M, and they are stable if det(1 - M) does not circle the origin as d rises (Nyquist).
 */
#include "design/outer.h"

#include "design/winding.h"
#include "util/common.h"

#define FIRST 0.005 /* d, as a multiple of omega */

struct setting {
	const struct rotor_current_params *params;
	const struct plant_model *plant;
	struct controller_model controller;
	struct polynomial closed;
	double step, tracker,
	        steady;           /* in a sample: the grid's angle, and the two filters' gains */
	double conductance;       /* A/V of the reference */
	double complex impedance; /* that is fed forward */
};

/* The responses at one signed frequency. Those to a turn are to that of the tracked phasors. */
struct side {
	double complex error; /* of the tracker, to the voltage */
	double complex steady,
	        turned;             /* of the reference's phasor: to the voltage, and to a turn */
	double complex reversed;    /* of the same, to the voltage as a negative sequence */
	double complex driven, fed; /* of the voltage: to the reference, and to a turn */
};

static double complex ratio(const struct polynomial *over, const struct polynomial *under,
                            double angle)
{
	return polynomial_at(over, angle) / polynomial_at(under, angle);
}

static double complex second_filter(const struct setting *s, double angle)
{
	return s->steady / (1 - (1 - s->steady) * cexp(I * (s->step - angle)));
}

static double complex both_filters(const struct setting *s, double angle, double complex error)
{
	return second_filter(s, angle) * s->tracker / 2 * error / (cexp(I * (angle - s->step)) - 1);
}

static struct side side_at(const struct setting *s, double angle)
{
	const struct controller_model *c = &s->controller;
	const double complex error = ratio(&c->error, &c->tracked, angle);
	const double complex plant = ratio(&s->plant->bv, &s->closed, angle);
	const double complex added = plant * polynomial_at(&c->injection, angle);

	return (struct side){
		.error = error,
		.steady = both_filters(s, angle, error),
		.turned = 1 - second_filter(s, angle) * (1 - error),
		.reversed = conj(both_filters(s, -angle, conj(error))),
		.driven = plant * polynomial_at(&c->si, angle) + added * s->impedance,
		.fed = added * (1 - s->params->feedforward) * error,
	};
}

/* The angle that the frequency's loop makes of the tracker's error: twice a cycle, on a mean. */
static double complex frequency_loop(const struct setting *s, double offset)
{
	const double half_cycle = M_PI / s->step, x = offset * half_cycle / 2;
	const double complex held = cexp(-2 * I * x) * pow(sin(x) / x, 2);

	return -s->tracker / 2 * ROTOR_TRACKER_FREQUENCY_GAIN / half_cycle * held /
	       (offset * offset);
}

/* `offset` is d, as an angle in a sample. With i* = conductance v, constant power gives di* =
 * -conductance conj(dv). */
static double complex determinant(const void *context, double multiple)
{
	const struct setting *s = context;
	const double offset = multiple * s->step;
	const struct side a = side_at(s, s->step + offset), b = side_at(s, s->step - offset);
	const double complex k = frequency_loop(s, offset);
	const double complex follows = k / (2 + k * (a.error + conj(b.error)));
	double complex m[2][2];

	for (int column = 0; column < 2; column++) {
		const double v = column == 0, mirror = column == 1;
		const double complex turn = follows * (a.error * v - conj(b.error) * mirror);
		const double complex above = a.steady * v + a.turned * turn;
		const double complex below = conj(b.steady) * mirror - conj(b.turned) * turn;

		m[0][column] = a.driven * s->conductance * (a.reversed * v - below) + a.fed * turn;
		m[1][column] =
		        conj(b.driven) * s->conductance * (conj(b.reversed) * mirror - above) -
		        conj(b.fed) * turn;
	}
	return (1 - m[0][0]) * (1 - m[1][1]) - m[0][1] * m[1][0];
}

bool outer_holds(const struct bench *bench, const struct member *member,
                 const struct rotor_current_params *params, double load, double *rings_at)
{
	const double omega = 2 * M_PI * bench->frequency;
	const struct impedance grid = bench_grid(load / member->variant.scr, bench->frequency);
	const double reactance =
	        omega * (grid.inductance + load * bench->filter.inductance / bench->base);
	const struct rotor_phasor z = rotor_plant_impedance(&bench->plant, omega);
	struct setting s = { params, &member->plant, .step = omega * bench->plant.period,
		             .impedance = z.re + I * z.im };
	double nearest = 0;

	*rings_at = bench->frequency;
	if (reactance >= 1 ||
	    model_controller(&s.controller, params, bench->frequency, DETAIL_WHOLE, 1))
		return false;
	model_close(&s.closed, s.plant, &s.controller);
	s.tracker = s.controller.tracker_gain;
	for (int sign = -1; sign <= 1; sign += 2) {
		const double level = sqrt(1 - reactance * reactance) + sign * grid.resistance;

		s.conductance = sign * load / (bench->base * level);
		s.steady = s.step * rotor_reference_bandwidth(params->reference_bandwidth,
		                                              MIN(level * level, 1));
		if (level <= 0 || !winding_is_zero(determinant, &s, FIRST, &nearest)) {
			*rings_at = bench->frequency * (1 + nearest);
			return false;
		}
	}
	return true;
}
