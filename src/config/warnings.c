/* What an experiment is allowed to say, but probably does not mean. */
#include "config/experiment.h"

#include <string.h>

#include "config/law_model.h"
#include "config/tuning.h"
#include "config/wiring.h"
#include "util/json.h"
#include "util/log.h"
#include "util/text.h"

#define PATH_SIZE WIRE_PATH_SIZE

/*
 * Impedances in pu of the nominal peak voltage over the current limit. Filters lie between 0.02 and
 * 0.3, and a slip of a prefix is a factor of a thousand.
 */
#define MOST_REACTANCE 2.0
#define LEAST_REACTANCE 0.001
#define MOST_RESISTANCE 0.5
#define LEAST_CAPACITANCE 2e-4 /* of the inverse of that */
#define LEAST_BANDWIDTH 4      /* times the grid's frequency */

#define LEAST_STORED 1e-3 /* s of the rated power, in a DC link */
#define MOST_STORED 10.0

#define MOST_DC 10          /* times what the grid's voltage needs */
#define MOST_OVERCURRENT 20 /* times the limit */
#define LEAST_POWER 0.002   /* of what the limit allows */
#define COARSEST_STEP 0.05  /* of the current limit or the nominal voltage */

struct review {
	const struct experiment *exp;
	struct document doc;
	json_t *warnings;
};

static PRINTF_LIKE(3) void warn(struct review *r, const char *path, const char *format, ...)
{
	struct error placed;
	char text[1024];
	va_list args;

	va_start(args, format);
	text_vformat(text, sizeof(text), format, args);
	va_end(args);
	document_blame(&r->doc, &placed, path, "%s", text);
	json_array_append_new(r->warnings, json_text(placed.text));
}

/* Returns whether there is a warning. One is enough for all the phases. */
static bool review_input(struct review *r, const struct wire *wire)
{
	const struct experiment *exp = r->exp;
	const double span = experiment_line_factor(exp);
	const struct {
		const char *key, *unit;
		double level, nominal;
	} kinds[] = {
		[QUANTITY_VOLTAGE] = { "overvoltage", "V", span * exp->protection.overvoltage, span * experiment_peak(exp) },
		[QUANTITY_CURRENT] = { "overcurrent", "A", exp->protection.overcurrent, exp->control.current_limit },
		[QUANTITY_DC] = { "dc_overvoltage", "V", exp->protection.dc_overvoltage, exp->converter.dc_voltage },
	}, *kind = &kinds[wire->quantity];
	const struct range range = signal_range(&wire->signal);
	const double reach =
	        wire->quantity == QUANTITY_DC ? range.high : fmin(range.high, -range.low);
	const double step =
	        encoding_is_float(wire->signal.encoding) || wire->signal.exponent != UNSET
	                ? 0
	                : fabs(wire->signal.scale);
	char path[PATH_SIZE];

	wire_path(wire, &r->exp->io, path);
	if (reach < kind->level)
		warn(r, path,
		     "reads from %.4g to %.4g %s, so it cannot show protection.%s (%.4g %s); the "
		     "end "
		     "of its range trips instead%s",
		     range.low, range.high, kind->unit, kind->key, kind->level, kind->unit,
		     reach < kind->nominal ? ", and normal running reaches that" : "");
	else if (step > COARSEST_STEP * kind->nominal)
		warn(r, path,
		     "one count is %g %s, which is coarse for %.4g %s; is the scale right?", step,
		     kind->unit, kind->nominal, kind->unit);
	else
		return false;
	return true;
}

static void review_inputs(struct review *r)
{
	bool warned[QUANTITY_DC + 1] = { false };
	struct wiring inputs;

	wiring_inputs(&r->exp->io, &inputs);
	for (const struct wire *w = inputs.wire; w < inputs.wire + inputs.count; w++)
		if (w->quantity <= QUANTITY_DC && !warned[w->quantity])
			warned[w->quantity] = review_input(r, w);
}

/* The bridge must give U = V (1 + jX (p - jq) / (n V² / 2)). */
bool experiment_exceeds(const struct experiment *exp, const struct set_point *point, char *out,
                        size_t size)
{
	const double peak = experiment_peak(exp), apparent = hypot(point->p, point->q);
	const double drop = 2 * M_PI * exp->grid.frequency * exp->converter.inductance /
	                    (exp->grid.phases * peak * peak / 2);
	const double needed =
	        experiment_least_dc(exp) * hypot(1 + drop * point->q, drop * point->p);
	const double dc = point->dc_voltage > 0 ? point->dc_voltage : exp->converter.dc_voltage;
	const bool is_slip =
	        drop * experiment_rating(exp) > MOST_REACTANCE; /* which has its own warning */

	if (apparent <= experiment_rating(exp) && (needed <= dc || is_slip))
		return false;
	if (apparent > experiment_rating(exp))
		text_format(out, size,
		            "asks for %.6g VA, but at the nominal voltage control.current_limit "
		            "allows %.0f VA",
		            apparent, floor(experiment_rating(exp)));
	else
		text_format(out, size, "needs a DC voltage of %.0f V, but has %g V%s", ceil(needed),
		            dc,
		            point->q > 0 && exp->control.give_way ? "; reactive power will give way"
		                                                  : "");
	return true;
}

/* Of the entries that ask for too much, the largest is named. */
static void review_schedule(struct review *r)
{
	const struct control_config *control = &r->exp->control;
	const double rating = experiment_rating(r->exp);
	double most = 0, worst = 0, dc_voltage = control->dc_link.voltage;
	char path[PATH_SIZE] = "", excess[160];

	for (int k = 0; k < control->schedule_count; k++) {
		struct set_point point = control->schedule[k];
		const double apparent = hypot(point.p, point.q);

		dc_voltage = point.dc_voltage =
		        point.dc_voltage > 0 ? point.dc_voltage : dc_voltage;

		const bool is_worst = apparent > worst &&
		                      experiment_exceeds(r->exp, &point, excess, sizeof(excess));

		if (is_worst || (worst == 0 && apparent > most))
			text_format(path, sizeof(path), "control.schedule.%d", k);
		worst = is_worst ? apparent : worst;
		most = fmax(most, apparent);
	}
	if (worst > 0)
		warn(r, path, "%s", excess);
	else if (most > 0 && most < LEAST_POWER * rating)
		warn(r, path,
		     "asks for no more than %.6g VA of %.0f; powers are in W and var, not kW", most,
		     floor(rating));
}

/* All at once, beside the last set-point, on a stiff grid. */
static void review_tones(struct review *r)
{
	const struct experiment *exp = r->exp;
	const struct tones *tones = &exp->control.inject;
	const struct set_point last = experiment_last_set_point(exp);
	const double spare_amperes =
	        exp->control.current_limit * (1 - hypot(last.p, last.q) / experiment_rating(exp));
	const double spare_volts =
	        experiment_peak(exp) * (exp->converter.dc_voltage / experiment_least_dc(exp) - 1);
	double amperes = 0, volts = 0;

	for (const struct tone *t = tones->tone; t < tones->tone + tones->count; t++) {
		const double own = isnan(t->until) ? t->amplitude : 0;

		amperes += own;
		volts += own * 2 * M_PI * fabs(tone_frequency(t, exp->grid.frequency)) *
		         exp->converter.inductance;
	}
	if (amperes > fmax(spare_amperes, 0))
		warn(r, "control.inject",
		     "asks for %.4g A, but the set-point leaves %.3g A of the limit, so the tones "
		     "will give way",
		     amperes, fmax(spare_amperes, 0));
	else if (volts > spare_volts)
		warn(r, "control.inject",
		     "needs up to %.0f V across the inductor, but the DC voltage leaves %.0f V, so "
		     "the tones may give way",
		     volts, spare_volts);
}

static void review_converter(struct review *r)
{
	const struct experiment *exp = r->exp;
	const double peak = experiment_peak(exp), limit = exp->control.current_limit;
	const double reactance = 2 * M_PI * exp->grid.frequency * exp->converter.inductance;

	if (reactance * limit > MOST_REACTANCE * peak || reactance * limit < LEAST_REACTANCE * peak)
		warn(r, "converter.inductance",
		     "%g H drops %.3g V at the current limit, against a grid of %.4g V peak; the "
		     "unit is "
		     "H, so 2.5 mH is 2.5e-3",
		     exp->converter.inductance, reactance * limit, peak);
	if (exp->converter.resistance * limit > MOST_RESISTANCE * peak)
		warn(r, "converter.resistance",
		     "%g ohm drops %.3g V at the current limit, against a grid of %.4g V peak; the "
		     "unit "
		     "is ohm, so 50 mohm is 0.05",
		     exp->converter.resistance, exp->converter.resistance * limit, peak);
	if (exp->converter.dc_voltage > MOST_DC * 2 * peak)
		warn(r, "grid.voltage",
		     "%g V is very low for a DC link of %g V; the unit is V, not kV or pu",
		     exp->grid.voltage, exp->converter.dc_voltage);
	if (exp->protection.overcurrent > MOST_OVERCURRENT * limit)
		warn(r, "protection.overcurrent",
		     "%g A is far above the current limit of %g A; both are in A",
		     exp->protection.overcurrent, limit);
	if (fabs(exp->grid.frequency - 2 * M_PI * 50) < 1 ||
	    fabs(exp->grid.frequency - 2 * M_PI * 60) < 1)
		warn(r, "grid.frequency", "%g looks like rad/s; the unit is Hz",
		     exp->grid.frequency);
}

/* Times that people think of in milliseconds, and the longest that is meant in seconds. */
static void review_times(struct review *r)
{
	const struct experiment *exp = r->exp;
	const struct {
		const char *path;
		double value, most;
	} times[] = {
		{ "io.timeout", exp->io.timeout, 1 },
		{ "protection.swell_time", exp->protection.swell_time, 10 },
		{ "protection.ride_through", exp->protection.ride_through, 60 },
		{ "protection.frequency_time", exp->protection.frequency_time, 10 },
		{ "protection.frozen_time", exp->protection.frozen_time, 1 },
		{ "protection.tracking_time", exp->protection.tracking_time, 10 },
		{ "protection.saturation_time", exp->protection.saturation_time, 10 },
		{ "protection.oscillation_time", exp->protection.oscillation_time, 10 },
		{ "protection.latency", exp->protection.latency, 0.5 },
	};

	for (int k = 0; k < COUNT_OF(times); k++)
		if (times[k].value > times[k].most && document_has(&r->doc, times[k].path))
			warn(r, times[k].path,
			     "%g s is long for a protection; the unit is s, so %g ms is %g",
			     times[k].value, times[k].value, times[k].value / 1000);
}

static void review_filter(struct review *r)
{
	const struct experiment *exp = r->exp;
	const double peak = experiment_peak(exp), limit = exp->control.current_limit;
	const double omega = 2 * M_PI * exp->grid.frequency;
	const double drawn = omega * exp->converter.filter.capacitance * peak;

	if (drawn > limit || drawn < LEAST_CAPACITANCE * limit)
		warn(r, "converter.filter.capacitance",
		     "%g F draws %.3g A from the grid, against a limit of %g A; the unit is F, so "
		     "50 uF is 50e-6",
		     exp->converter.filter.capacitance, drawn, limit);
	if (omega * exp->converter.filter.inductance * limit > MOST_REACTANCE * peak)
		warn(r, "converter.filter.inductance",
		     "%g H is out of all proportion; the unit is H, so 0.2 mH is 0.2e-3",
		     exp->converter.filter.inductance);
	if (exp->converter.sensor_bandwidth < LEAST_BANDWIDTH * exp->grid.frequency)
		warn(r, "converter.sensor_bandwidth",
		     "%g Hz is too slow for a grid of %g Hz; the unit is Hz, not kHz",
		     exp->converter.sensor_bandwidth, exp->grid.frequency);
}

static void review_droop(struct review *r, const struct droop_config *droop, const char *path)
{
	const double least = experiment_droop_time(r->exp, droop);

	if (droop->time < least)
		warn(r, path,
		     "under %.2g s this droop may swing on a grid with a short-circuit ratio of "
		     "%g; "
		     "raise it, or grid.scr_min",
		     least, r->exp->grid.scr_min);
}

static void review_dc_link(struct review *r)
{
	const struct experiment *exp = r->exp;
	const double capacitance = exp->control.dc_link.capacitance,
	             voltage = exp->control.dc_link.voltage;
	const double stored = capacitance * voltage * voltage / 2 / experiment_rating(exp);

	if (stored > MOST_STORED || stored < LEAST_STORED)
		warn(r, "control.dc_link.capacitance",
		     "%g F holds %.3g s of the rated power; the unit is F, so 4 mF is 4e-3",
		     capacitance, stored);
	if (exp->control.dc_link.bandwidth > M_PI * exp->grid.frequency)
		warn(r, "control.dc_link.bandwidth",
		     "%g rad/s is too near the notch at twice the grid's frequency, and may ring",
		     exp->control.dc_link.bandwidth);
}

static void review_loop(struct review *r)
{
	char text[2 * TUNING_TEXT_SIZE];
	const char *path = tuning_warning(r->exp, &r->doc, text, sizeof(text));

	if (path)
		warn(r, path, "%s", text);
}

static void review_stalls(struct review *r)
{
	const struct experiment *exp = r->exp;

	if (exp->io.type != IO_REPLAY && !exp->too_slow && !experiment_coasts(exp) &&
	    exp->io.timeout > experiment_holding_time(exp))
		warn(r, "io.timeout",
		     "a stall of %.3g ms is not yet a trip, but held duties can pass "
		     "protection.overcurrent in %.2g ms; "
		     "map io.outputs.coast, or have the far end's watchdog turn off by then",
		     1e3 * exp->io.timeout, 1e3 * experiment_holding_time(exp));
}

/* The standard's character has 11 bits. Many devices take 10 all the same. */
static void review_line(struct review *r)
{
	const struct io_config *io = &r->exp->io;

	if (io->type == IO_MODBUS_RTU && (io->parity == PARITY_NONE) != (io->stop_bits == 2))
		warn(r, io->stop_bits == 2 ? "io.stop_bits" : "io.parity",
		     "in the Modbus standard %s, but io.stop_bits is %d; set it as the device is "
		     "set",
		     io->stop_bits == 2 ? "parity goes with one stop bit"
		                        : "no parity means two stop bits",
		     io->stop_bits);
}

static void review_law(struct review *r)
{
	static const char *const papers[] = { "control.reference", "control.support" };
	const struct law_config *law = &r->exp->control.law;

	if (!experiment_has_law(r->exp)) {
		if (law->parameter_count || law->name_count || law->timeout > 0)
			warn(r, "control.law", "has no file, so the paper's law runs");
		return;
	}
	for (int k = 0; k < COUNT_OF(papers); k++)
		if (document_has(&r->doc, papers[k]))
			warn(r, papers[k], "is for the paper's law, and has no effect on %s",
			     law->file);
	for (int k = 0; law->model && k < law->model->remark_count; k++)
		warn(r, "control.law.file", "%s", law->model->remark[k]);
}

static void review_control(struct review *r)
{
	review_law(r);
	review_inputs(r);
	review_schedule(r);
	review_tones(r);
	review_converter(r);
	review_filter(r);
	review_loop(r);
	review_dc_link(r);
	review_droop(r, &r->exp->control.frequency_watt, "control.frequency_watt.time");
	review_droop(r, &r->exp->control.volt_var, "control.volt_var.time");
	if (r->exp->control.self_test &&
	    experiment_pulse_current(r->exp, INFINITY) > r->exp->protection.overcurrent)
		warn(r, "control.self_test",
		     "its pulses of one period can drive %.3g A, which is past "
		     "protection.overcurrent (%.4g A)",
		     experiment_pulse_current(r->exp, INFINITY), r->exp->protection.overcurrent);
	review_times(r);
	if (!r->exp->protection.plausibility && r->exp->io.type != IO_REPLAY)
		warn(r, "protection.plausibility", "is off, so a dead sensor goes unnoticed");
}

static void add(json_t *warnings, const char *text)
{
	json_array_append_new(warnings, json_text(text));
}

static json_t *review_all(const struct experiment *exp, bool stalls)
{
	struct review r = { .exp = exp, .warnings = json_array() };
	char encoding[ENCODING_NAME_SIZE];
	struct error err;

	(void)encoding_detect(exp->bytes, exp->size, encoding);
	if (strncmp(encoding, "UTF-", 4) != 0)
		add(r.warnings, text_format(err.text, sizeof(err.text),
		                            "%s is not UTF-8, and is read as %s; if its names look "
		                            "wrong, save it as UTF-8",
		                            exp->path, encoding));
	if (exp->too_slow)
		add(r.warnings,
		    text_format(
		            err.text, sizeof(err.text),
		            "%g Hz gives %.3g samples in a grid cycle, so values are only passed "
		            "through to be watched: the transform needs %d, and control needs %d",
		            exp->sample_rate, experiment_cycle(exp), ROTOR_MIN_CYCLE,
		            CONTROL_MIN_CYCLE));
	if (document_parse(&r.doc, exp->path, exp->bytes, exp->size, &err))
		return r.warnings;
	review_line(&r);
	if (!exp->monitor)
		review_control(&r);
	if (!exp->monitor && stalls)
		review_stalls(&r);
	document_close(&r.doc);
	return r.warnings;
}

json_t *experiment_warnings(const struct experiment *exp)
{
	return review_all(exp, true);
}

json_t *experiment_loop_warnings(const struct experiment *exp)
{
	json_t *warnings = json_array();
	char text[2 * TUNING_TEXT_SIZE];

	if (tuning_warning(exp, NULL, text, sizeof(text)))
		add(warnings, text);
	return warnings;
}

void experiment_log_warnings(const json_t *warnings)
{
	const json_t *warning;
	size_t k;

	json_array_foreach (warnings, k, warning)
		log_warning("%s", json_string_value(warning));
}

json_t *experiment_offline_warnings(const struct experiment *exp)
{
	return review_all(exp, false);
}

void experiment_warn(const struct experiment *exp)
{
	json_t *warnings = experiment_offline_warnings(exp);

	experiment_log_warnings(warnings);
	json_decref(warnings);
}
