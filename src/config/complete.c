/* Derives the defaults that depend on other keys, and finds contradictions. The link has its own.
 */
#include "config/complete.h"

#include <string.h>

#include "util/text.h"

/*
 * Dead time costs that share of each switching period, and without a neutral a phase can get a
 * third more. The bridge is taken to switch at the sample rate, within the usual range for IGBTs.
 */
#define DEAD_TIME 3e-6
#define SLOWEST_SWITCHING 10e3
#define FASTEST_SWITCHING 20e3

static void derive_name(struct experiment *exp)
{
	const char *slash = strrchr(exp->path, '/'), *base = slash ? slash + 1 : exp->path;
	const char *dot = strrchr(base, '.');

	if (!*exp->name)
		text_format(exp->name, sizeof(exp->name), "%.*s",
		            (int)(dot && dot > base ? (size_t)(dot - base) : strlen(base)), base);
}

static int complete_frame(struct experiment *exp, struct document *doc, struct error *err)
{
	const double cycle = experiment_cycle(exp);
	const int least = exp->monitor ? ROTOR_MIN_CYCLE : CONTROL_MIN_CYCLE;

	/* Many Modbus links can go no faster, and are still worth reading. */
	exp->too_slow = cycle < least;
	if (exp->too_slow && !(experiment_scope(exp) & ONLY_MODBUS))
		return document_fail(doc, err, "sample_rate",
		                     "%g Hz gives %.3g samples in a cycle of %g Hz; %s needs %d",
		                     exp->sample_rate, cycle, exp->grid.frequency,
		                     exp->monitor ? "the transform" : "control", least);
	schema_derive_int(&exp->frame.lag, rotor_plane_default_lag(cycle));
	if (exp->frame.estimator == ROTOR_TWO_SAMPLE && cycle >= ROTOR_MIN_CYCLE &&
	    2 * exp->frame.lag >= cycle)
		return document_fail(
		        doc, err, "frame.lag",
		        "%d samples is not under half a cycle (%.4g samples), where the two "
		        "samples are collinear",
		        exp->frame.lag, cycle / 2);
	return 0;
}

static int complete_converter(struct experiment *exp, struct document *doc, struct error *err)
{
	static const char *const needed[] = { "converter.dc_voltage", "converter.inductance",
		                              "control.current_limit" };

	for (int k = 0; k < COUNT_OF(needed); k++)
		if (!document_has(doc, needed[k]))
			return document_fail(doc, err, needed[k], "missing; control needs it");
	schema_derive_int(&exp->converter.injection, !exp->converter.neutral);
	if (exp->converter.injection && exp->converter.neutral)
		return document_fail(
		        doc, err, "converter.injection",
		        "would drive current through the neutral; it needs 'neutral: false'");

	const double least = experiment_least_dc(exp);

	if (exp->converter.dc_voltage < least)
		return document_fail(
		        doc, err, "converter.dc_voltage",
		        "%g V cannot match a grid of %g V rms to neutral, which takes %.0f V",
		        exp->converter.dc_voltage, exp->grid.voltage, ceil(least));
	return 0;
}

static int complete_schedule(struct control_config *control, struct document *doc,
                             struct error *err)
{
	struct set_point before = { .at = -1 };
	char path[48];

	for (int k = 0; k < control->schedule_count; k++) {
		struct set_point *point = &control->schedule[k];

		if (point->at <= before.at)
			return document_fail(
			        doc, err,
			        text_format(path, sizeof(path), "control.schedule.%d.at", k),
			        "%g s is not after the entry before it, at %g s", point->at,
			        before.at);
		schema_derive(&point->p, before.p);
		schema_derive(&point->q, before.q);
		before = *point;
	}
	return 0;
}

static int check_harmonics(const struct experiment *exp, struct document *doc, struct error *err)
{
	const struct control_config *control = &exp->control;
	const double highest = exp->grid.frequency * (1 + ROTOR_TRACKER_RANGE);
	char path[48];

	for (int k = 0; k < control->harmonic_count; k++) {
		const int order = control->harmonics[k];

		text_format(path, sizeof(path), "control.harmonics.%d", k);
		if (2 * order * highest >= exp->sample_rate && !exp->too_slow)
			return document_fail(
			        doc, err, path,
			        "harmonic %d can reach %g Hz, which a rate of %g Hz cannot carry",
			        order, order * highest, exp->sample_rate);
		for (int earlier = 0; earlier < k; earlier++)
			if (control->harmonics[earlier] == order)
				return document_fail(doc, err, path, "harmonic %d is listed twice",
				                     order);
	}
	return 0;
}

/* Blames whichever of the two keys the file has, the first for choice. */
static int check_order(struct document *doc, struct error *err, const char *low_key, double low,
                       const char *high_key, double high)
{
	if (low < high)
		return 0;
	if (document_has(doc, high_key) &&
	    (strstr(high_key, "protection") || !document_has(doc, low_key)))
		return document_fail(doc, err, high_key, "%g is not above %s (%g)", high, low_key,
		                     low);
	return document_fail(doc, err, low_key, "%g is not below %s (%g)", low, high_key, high);
}

static int complete_protection(struct experiment *exp, struct document *doc, struct error *err)
{
	struct protection_config *p = &exp->protection;
	const double dc = exp->converter.dc_voltage, frequency = exp->grid.frequency;
	const double limit = exp->control.current_limit, reach = ROTOR_TRACKER_RANGE * frequency;
	const double switching = fmin(fmax(exp->sample_rate, SLOWEST_SWITCHING), FASTEST_SWITCHING);

	schema_derive(&p->overcurrent, limit * 5 / 3);
	schema_derive(&p->overvoltage, 2.2 * experiment_peak(exp));
	schema_derive(&p->dc_overvoltage, 1.2 * dc);
	schema_derive(&p->dc_undervoltage, 0.75 * dc);
	schema_derive(&p->frequency_min, 0.9 * frequency);
	schema_derive(&p->frequency_max, 1.1 * frequency);
	schema_derive(&p->frozen_time, 0.5 / frequency);
	schema_derive_int(&p->plausibility, exp->io.type != IO_REPLAY && !exp->first_release);
	schema_derive(&p->voltage_error, dc * DEAD_TIME * switching * 4 / 3);
	schema_derive(&p->tracking_time, 10 / frequency);
	schema_derive(&p->oscillation_time, 3 / frequency);
	schema_derive(&p->saturation_time, 15 / frequency);
	if (document_has(doc, "protection.overruns") && isnan(p->latency))
		return document_fail(doc, err, "protection.overruns",
		                     "has no effect without a budget in protection.latency");
	if (check_order(doc, err, "control.current_limit", limit, "protection.overcurrent",
	                p->overcurrent) ||
	    check_order(doc, err, "the grid's peak", experiment_peak(exp), "protection.overvoltage",
	                p->overvoltage) ||
	    check_order(doc, err, "converter.dc_voltage", dc, "protection.dc_overvoltage",
	                p->dc_overvoltage) ||
	    check_order(doc, err, "protection.dc_undervoltage", p->dc_undervoltage,
	                "converter.dc_voltage", dc) ||
	    check_order(doc, err, "protection.frequency_min", p->frequency_min, "grid.frequency",
	                frequency) ||
	    check_order(doc, err, "grid.frequency", frequency, "protection.frequency_max",
	                p->frequency_max) ||
	    check_order(doc, err, "the tracker's range", frequency - reach,
	                "protection.frequency_min", p->frequency_min) ||
	    check_order(doc, err, "protection.frequency_max", p->frequency_max,
	                "the tracker's range", frequency + reach))
		return -1;
	return 0;
}

static int complete_filter(struct experiment *exp, struct document *doc, struct error *err)
{
	const struct filter *filter = &exp->converter.filter;

	if (!experiment_has_filter(exp) && (filter->damping > 0 || filter->inductance > 0))
		return document_fail(doc, err, "converter.filter.capacitance",
		                     "missing; the rest of the filter means nothing without it");
	exp->stated.any_strength = isnan(exp->grid.scr_max);
	schema_derive(&exp->grid.scr_max, fmax(BENCH_STRONGEST, exp->grid.scr_min));
	if (exp->grid.scr_min > exp->grid.scr_max)
		return check_order(doc, err, "grid.scr_min", exp->grid.scr_min, "grid.scr_max",
		                   exp->grid.scr_max);
	return 0;
}

static int complete_control(struct experiment *exp, struct document *doc, struct error *err)
{
	exp->conduct.bounds_ramps = exp->conduct.learns_offsets = !exp->first_release;
	exp->conduct.counts_samples = !exp->first_release && exp->io.type != IO_REPLAY;
	exp->stated.kp = exp->control.kp;
	exp->stated.ki = exp->control.ki;
	exp->stated.feedforward = exp->control.feedforward;
	exp->stated.harmonics = document_has(doc, "control.harmonics");
	if (complete_converter(exp, doc, err) || complete_filter(exp, doc, err) ||
	    complete_schedule(&exp->control, doc, err) || check_harmonics(exp, doc, err) ||
	    complete_protection(exp, doc, err) || experiment_complete_forming(exp, doc, err) ||
	    experiment_complete_services(exp, doc, err) ||
	    tones_check(&exp->control.inject, exp, "control.inject", doc, err))
		return -1;
	return experiment_complete_switchgear(exp, doc, err);
}

static void complete_realtime(struct experiment *exp)
{
	static const int below[THREAD_COUNT] = { [THREAD_ACQUISITION] = 1, [THREAD_TRANSFORM] = 2 };
	struct realtime_config *realtime = &exp->realtime;

	schema_derive(&realtime->deadline, exp->protection.latency);
	schema_derive(&realtime->deadline, 1 / exp->sample_rate);
	for (int role = 0; role < THREAD_COUNT; role++) {
		schema_derive_int(&realtime->thread[role].priority,
		                  realtime->priority - below[role]);
		schema_derive_int(&realtime->thread[role].cpu, realtime->cpu);
	}
}

static int complete_record(struct experiment *exp, struct document *doc, struct error *err)
{
	const double most = RECORD_MAX_BEFORE / exp->sample_rate;

	if (document_has(doc, "record"))
		schema_derive_int(&exp->record.on_trip, true);
	schema_derive(&exp->record.before, MIN(0.2, most));
	if (exp->record.before > most)
		return document_fail(doc, err, "record.before",
		                     "at this rate the history of %d samples holds %.4g s",
		                     RECORD_MAX_BEFORE, most);
	return 0;
}

int experiment_complete(struct experiment *exp, struct document *doc, struct error *err)
{
	derive_name(exp);
	complete_realtime(exp);
	if (complete_frame(exp, doc, err) || (!exp->monitor && complete_control(exp, doc, err)))
		return -1;
	return complete_record(exp, doc, err);
}
