#include "scan/converter.h"

#include <stdlib.h>
#include <string.h>

#include "config/law_model.h"
#include "config/tuning.h"
#include "scan/stability.h"
#include "util/crew.h"
#include "util/signals.h"

/* Of the nominal peak and of the current limit: small enough to be linear, and far above rounding.
 */
#define VOLTAGE_SHARE 0.005
#define CURRENT_SHARE 0.01

#define MOST_UNCERTAINTY 0.05

/* The usual offsets from the fundamental: from under a swing's frequency to near half the rate. */
#define LOWEST_ORDER 0.005
#define HIGHEST_SHARE 0.45
#define OFFSETS_PER_DECADE 9
#define LAST_USUAL_HARMONIC 13 /* up to which a user's law may have resonators */
#define REFINEMENTS 5

/* In finding the voltage at which it runs on a grid. */
#define VOLTAGE_ROUNDS 12
#define FIRST_STEP 0.01
#define VOLTAGE_TOLERANCE 2e-4
#define DIP_MARGIN 0.03

/* Each job measures one offset, which gives the points of f1 + offset and f1 - offset. */
struct batch {
	const struct stand *stand;
	const struct scan *scan;
	const double *offset;
	struct scan_point *point;
	double volts;
	bool shown; /* else it is only for a verdict, which needs no response */
};

static const char *doubt_of(const struct stand_reading *r)
{
	if (r->limited)
		return "the tone takes the converter to a limit";
	return r->uncertainty <= MOST_UNCERTAINTY ? NULL : "the converter does not settle";
}

/* Y = -I V^-1, with a column for each of the two tones. */
static struct coupled admittance_of(const struct stand_reading r[2])
{
	const double complex determinant =
	        r[0].voltage[0] * r[1].voltage[1] - r[1].voltage[0] * r[0].voltage[1];
	const struct coupled currents = { { { r[0].current[0], r[1].current[0] },
		                            { r[0].current[1], r[1].current[1] } } };
	const struct coupled inverse = {
		{ { -r[1].voltage[1] / determinant, r[1].voltage[0] / determinant },
		  { r[0].voltage[1] / determinant, -r[0].voltage[0] / determinant } }
	};

	return coupled_product(&currents, &inverse);
}

static double complex predict(const struct experiment *exp, double frequency)
{
	const struct law_model *model = exp->control.law.model;
	const struct bench bench = tuning_bench(exp);
	struct rotor_current_params params;

	experiment_current_params(exp, &params);
	return model && !model->gives_currents ? SCAN_UNKNOWN
	                                       : verdict_response(&bench, &params, frequency);
}

/* To a regulator, sensors that read too little are a reference that is so much more. */
static void measure_response(const struct batch *b, struct scan_point *p)
{
	const struct plant_tone tone = { .frequency = p->frequency,
		                         .current = CURRENT_SHARE * b->scan->limit };
	const int side = p->frequency < b->scan->fundamental;
	struct stand_reading r;
	struct error unused;

	p->predicted = predict(stand_experiment(b->stand), p->frequency);
	if (stand_measure(b->stand, tone, &r, &unused) || doubt_of(&r))
		return;
	p->response = 1 + r.current[side] / r.tone[side];
	p->response = side ? conj(p->response) : p->response;
}

static void measure_offset(void *context, int job)
{
	const struct batch *b = context;
	struct scan_point *p = b->point + (ptrdiff_t)2 * job;
	struct stand_reading r[2];
	struct error unused;
	const char *doubt = b->offset[job] < STAND_LEAST_OFFSET ? "it is the fundamental" : NULL;

	for (int side = 0; side < 2; side++) {
		p[side].frequency = b->scan->fundamental + (side ? -1 : 1) * b->offset[job];

		const struct plant_tone tone = { .frequency = p[side].frequency,
			                         .voltage = b->volts,
			                         .zero = b->scan->neutral ? b->volts : 0 };

		if (!doubt && stand_measure(b->stand, tone, &r[side], &unused))
			doubt = "the tone trips the converter";
	}
	p[0].doubt = p[1].doubt = doubt;
	if (doubt)
		return;
	p[0].admittance = admittance_of(r);
	p[1].admittance = coupled_mirrored(&p[0].admittance);
	for (int side = 0; side < 2; side++) {
		p[side].doubt = doubt_of(&r[0]) ? doubt_of(&r[0]) : doubt_of(&r[1]);
		p[side].uncertainty = fmax(r[0].uncertainty, r[1].uncertainty);
		p[side].zero = r[side].zero_admittance;
		if (b->shown)
			measure_response(b, &p[side]);
	}
}

static int measure(const struct stand *stand, const struct converter_plan *plan,
                   const struct frequencies *offsets, bool shown, struct scan *scan,
                   struct error *err)
{
	struct batch b = { .stand = stand,
		           .scan = scan,
		           .shown = shown,
		           .offset = offsets->hertz,
		           .point = scan_grow(scan, 2 * offsets->count, err),
		           .volts = isnan(plan->amplitude) ? VOLTAGE_SHARE * scan->peak
		                                           : plan->amplitude };

	if (!b.point)
		return -1;
	crew_work(&(struct crew_jobs){ .label = "scanning the converter",
	                               .count = offsets->count,
	                               .threads = plan->threads,
	                               .work = measure_offset,
	                               .context = &b });
	return signals_stop_requested() ? error_system(err, "interrupted") : 0;
}

static void add_offset(struct frequencies *offsets, double offset)
{
	for (int k = 0; k < offsets->count; k++)
		if (offsets->hertz[k] == offset)
			return;
	if (offsets->count < SCAN_MAX_FREQUENCIES)
		offsets->hertz[offsets->count++] = offset;
}

/* A resonator at the harmonic h draws a small, quick circle, at the offsets (h - 1) f1 and (h + 1)
 * f1. */
static void usual_offsets(const struct scan *scan, const struct experiment *exp,
                          struct frequencies *offsets)
{
	static const double beside[] = { -0.2, -0.08, -0.025, 0.025, 0.08, 0.2 };
	const double f1 = scan->fundamental, highest = HIGHEST_SHARE * scan->sample_rate - f1;
	const int steps = (int)ceil(OFFSETS_PER_DECADE * log10(highest / (LOWEST_ORDER * f1)));
	int last = experiment_has_law(exp) ? LAST_USUAL_HARMONIC : 2 * ROTOR_TRACKER_ORDERS - 1;
	bool even = false;

	for (int k = 0; k < exp->control.harmonic_count; k++) {
		last = MAX(last, exp->control.harmonics[k]);
		even |= exp->control.harmonics[k] % 2 == 0;
	}
	offsets->count = 0;
	for (int k = 0; k <= steps; k++)
		add_offset(offsets,
		           highest * pow(LOWEST_ORDER * f1 / highest, 1 - (double)k / steps));
	for (int order = 1; order <= last + 1; order++)
		for (int k = 0; (order == 1 || order % 2 == 0 || even) && k < COUNT_OF(beside); k++)
			if ((order + beside[k]) * f1 < highest)
				add_offset(offsets, (order + beside[k]) * f1);
}

static int scan_densely(const struct stand *stand, const struct converter_plan *plan,
                        struct scan *dense, struct error *err)
{
	struct frequencies offsets;

	usual_offsets(dense, stand_experiment(stand), &offsets);
	for (int round = 0; offsets.count && round <= REFINEMENTS; round++) {
		if (measure(stand, plan, &offsets, !plan->frequencies, dense, err))
			return -1;
		scan_sort(dense);
		offsets.count = 0;
		if (plan->grid)
			stability_lacks(dense, plan->grid, &offsets);
	}
	return 0;
}

/* A frequency and its mirror are one offset, and are measured once. */
static int scan_as_asked(const struct stand *stand, const struct converter_plan *plan,
                         struct scan *asked, struct error *err)
{
	const struct frequencies *f = plan->frequencies;
	struct frequencies offsets = { 0 };
	struct scan pairs = *asked;

	for (int k = 0; k < f->count; k++)
		add_offset(&offsets, fabs(f->hertz[k] - asked->fundamental));

	const bool failed = measure(stand, plan, &offsets, true, &pairs, err) ||
	                    !scan_grow(asked, f->count, err);

	for (int k = 0; !failed && k < f->count; k++) {
		const double offset = f->hertz[k] - asked->fundamental;
		int at = 0;

		while (offsets.hertz[at] != fabs(offset))
			at++;
		asked->point[k] = pairs.point[2 * at + (offset < 0)];
		asked->point[k].frequency = f->hertz[k];
	}
	scan_free(&pairs);
	return failed ? -1 : 0;
}

/* By how much the grid's own voltage would have to be higher, for the converter to have this one.
 */
static int mismatch_at(struct stand *stand, const struct scan *grid, double voltage,
                       struct scan *scan, double *mismatch, struct error *err)
{
	double complex power;

	if (stand_settle(stand, voltage, &power, err))
		return -1;
	scan->voltage = voltage;
	scan->p = creal(power);
	scan->q = cimag(power);
	*mismatch = 0;
	if (grid)
		*mismatch = cabs(voltage - scan_impedance_at(grid, scan->fundamental) *
		                                   conj(power) / (scan->phases * voltage)) -
		            grid->voltage;
	return 0;
}

/* The secant method. Returns whether there is such a voltage, and leaves the stand there if so. */
static bool find_voltage(struct stand *stand, const struct scan *grid, struct scan *scan)
{
	const struct experiment *exp = stand_experiment(stand);
	const double nominal = exp->grid.voltage;
	double voltage = grid->voltage, before = NAN, was = NAN, mismatch;
	struct error unused;

	for (int round = 0; round < VOLTAGE_ROUNDS; round++) {
		if (mismatch_at(stand, grid, voltage, scan, &mismatch, &unused) || isnan(mismatch))
			return false;
		if (fabs(mismatch) < VOLTAGE_TOLERANCE * nominal)
			return true;

		const double step = round ? mismatch * (voltage - before) / (mismatch - was)
		                          : copysign(FIRST_STEP * nominal, mismatch);

		before = voltage;
		was = mismatch;
		voltage = fmax(fmin(voltage - step, (exp->protection.swell - DIP_MARGIN) * nominal),
		               (exp->protection.dip + DIP_MARGIN) * nominal);
		if (voltage == before)
			return false;
	}
	return false;
}

int converter_scan(struct stand *stand, const struct converter_plan *plan, struct scan *asked,
                   struct scan *dense, struct error *err)
{
	const bool densely = plan->grid || !plan->frequencies;
	const double stated = asked->voltage;
	double least = densely ? LOWEST_ORDER * asked->fundamental : INFINITY, unused;

	for (int k = 0; plan->frequencies && k < plan->frequencies->count; k++) {
		const double offset = fabs(plan->frequencies->hertz[k] - asked->fundamental);

		least = offset < STAND_LEAST_OFFSET ? least : fmin(least, offset);
	}
	*dense = *asked;
	if ((!(plan->grid && find_voltage(stand, plan->grid, asked)) &&
	     mismatch_at(stand, NULL, stated, asked, &unused, err)) ||
	    stand_prepare(stand, least, err))
		return -1;
	*dense = *asked;
	if (densely && scan_densely(stand, plan, dense, err))
		return -1;
	if (plan->frequencies)
		return scan_as_asked(stand, plan, asked, err);
	if (!scan_grow(asked, dense->count, err))
		return -1;
	memcpy(asked->point, dense->point, (size_t)dense->count * sizeof(*dense->point));
	return 0;
}
