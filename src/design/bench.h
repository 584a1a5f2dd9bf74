/* What is known of a converter's circuit and of the grids that it may meet. Each phase alike. */
#ifndef DESIGN_BENCH_H
#define DESIGN_BENCH_H

#include <math.h>
#include <rotor/pr.h>

#define BENCH_X_OVER_R 10.0   /* of every grid; a lower one only damps more */
#define BENCH_TOLERANCE 0.3   /* by which the true inductance may be off, either way */
#define BENCH_STRONGEST 200.0 /* the short-circuit ratio past which a grid is as good as stiff */

struct filter {
	double capacitance; /* F */
	double damping;     /* ohm, in series with it */
	double inductance;  /* H, on the grid's side */
};

/* What the design takes as given. */
struct bench {
	struct rotor_plant plant;
	struct filter filter;
	bool assumed;            /* the filter is a guess, so the gains must not lean on it */
	double sensor_bandwidth; /* Hz; 0 for no lag */
	double frequency, frequency_min, frequency_max; /* Hz */
	double base; /* ohm: the grid that has a short-circuit ratio of 1 */
	double scr_min, scr_max;
	bool stiff; /* the grid may also have no impedance at all */
};

struct impedance {
	double inductance, resistance;
};

/* The grid whose impedance has this magnitude, in ohm, at this frequency, in Hz. */
static inline struct impedance bench_grid(double magnitude, double frequency)
{
	const double resistance = magnitude / hypot(1, BENCH_X_OVER_R);

	return (struct impedance){ resistance * BENCH_X_OVER_R / (2 * M_PI * frequency),
		                   resistance };
}

/* Of a capacitor between two inductors, in Hz. */
static inline double bench_resonance(double l1, double c, double l2)
{
	return sqrt((1 / l1 + 1 / l2) / c) / (2 * M_PI);
}

#endif
