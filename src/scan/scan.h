/*
 * A converter's admittance or a grid's impedance, over frequency. Both are seen from where the
 * voltage and the current are measured, so a filter's capacitor is a part of the grid.
 */
#ifndef SCAN_SCAN_H
#define SCAN_SCAN_H

#include <complex.h>

#include "config/experiment.h"

#define SCAN_MAX_FREQUENCIES 1000
#define SCAN_TEXT_SIZE 160
#define SCAN_UNKNOWN (NAN + NAN * I)

enum scan_subject { SCAN_CONVERTER, SCAN_GRID };

extern const char *const scan_subject_names[];

/*
 * Between space vectors at f and at its mirror 2 f1 - f, with the fundamental's angle as zero:
 *
 *   [ I(f)  conj I(mirror) ] = x [ V(f)  conj V(mirror) ]
 */
struct coupled {
	double complex x[2][2];
};

/* What is not known is NaN. */
struct scan_point {
	double frequency;    /* Hz; a converter's is negative for a negative sequence */
	double uncertainty;  /* as a share of the result */
	const char *doubt;   /* NULL; or why the point is no good */
	double complex zero; /* the zero sequence's admittance or impedance, at |frequency| */

	/* Of a converter. The last two are from the current's reference to the current. */
	struct coupled admittance;
	double complex response, predicted;

	/* Of a grid. */
	double complex impedance[ROTOR_MAX_PHASES][ROTOR_MAX_PHASES];
	double complex positive, negative;
	double current; /* A peak, of the tones as they came out */
};

struct scan {
	enum scan_subject subject;
	char name[SCAN_TEXT_SIZE];
	bool live, neutral, reversed;
	int phases;
	double sample_rate;
	double fundamental;   /* Hz */
	double voltage;       /* V rms: at which the converter ran, or the grid's with no current */
	double p, q;          /* W and var, likewise */
	double peak, limit;   /* nominal: V, and A */
	struct filter filter; /* as stated */
	int count;
	struct scan_point *point;
};

struct frequencies {
	int count;
	double hertz[SCAN_MAX_FREQUENCIES];
};

/* Fills in what the experiment says. It has no points yet. */
void scan_init(struct scan *s, enum scan_subject subject, const struct experiment *exp);
void scan_free(struct scan *s);

/* Returns the first of so many new points, in which all is unknown; or NULL. */
struct scan_point *scan_grow(struct scan *s, int count, struct error *err);

/* By frequency. */
void scan_sort(struct scan *s);

/* exp(j 2 pi h k / n): what takes phase k into the sequence h. */
double complex scan_twiddle(const struct scan *s, int h, int k);

/* One sequence's voltage over another's current. 1 is the positive sequence, and -1 the negative.
 */
double complex scan_between_sequences(const struct scan *grid, const struct scan_point *p,
                                      int of_voltage, int of_current);

/*
 * From a grid's good points, in any order: the impedance that a space vector meets at a frequency
 * of either sign, and the zero sequence's. They are unknown above the highest point.
 */
double complex scan_impedance_at(const struct scan *grid, double frequency);
double complex scan_zero_impedance_at(const struct scan *grid, double frequency);

/* The grid's at f and at its mirror. */
struct coupled scan_coupled_impedance(const struct scan *grid, double fundamental,
                                      double frequency);

/* Beyond the stated filter, against the current limit; NaN without a point near the fundamental. */
double scan_short_circuit_ratio(const struct scan *grid);

/* The least power that an admittance takes in, for each V^2: the least eigenvalue of its Hermitian
 * part. */
double coupled_passivity(const struct coupled *y);

/* The same relation seen from the mirror. */
struct coupled coupled_mirrored(const struct coupled *x);

/* To and from [d q], at f - f1. d lies along the fundamental, and q leads it. */
struct coupled coupled_to_dq(const struct coupled *x);
struct coupled coupled_from_dq(const struct coupled *dq);

struct coupled coupled_product(const struct coupled *a, const struct coupled *b);

static inline bool scan_is_known(double complex z)
{
	return isfinite(creal(z)) && isfinite(cimag(z));
}

#endif
