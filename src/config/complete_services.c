/* Defaults and contradictions of what stands above the current loop: support, DC link and droops.
 */
#include "config/complete.h"

#include "util/text.h"

#define PATH_SIZE 64
#define DEAD_BAND 0.1
#define RIDE_THROUGH 0.6
#define CURVE_MARGIN 0.1    /* s: the curve itself allows the tracker some cycles */
#define NEUTRAL_MARGIN 0.25 /* of the current limit, as for the tracking error */

/* The loop on energy crosses over at twice its bandwidth, which must be well under both of these.
 */
#define UNDER_NOTCH 0.3          /* of the grid's omega */
#define UNDER_CURRENT_LOOP 0.125 /* of kp / L */
#define CHARGING_POWER 0.2       /* of the rating */

#define LEAST_DROOP_TIME 0.1
#define MEASURING_CYCLES 1.5 /* from a change of reactive power until the voltage shows it */

int experiment_check_dc_voltage(const struct experiment *exp, double voltage, struct error *err)
{
	const struct protection_config *p = &exp->protection;

	if (!experiment_has_dc_link(exp))
		return error_input(err, "a DC voltage to hold needs control.dc_link.capacitance");
	if (voltage < experiment_least_dc(exp))
		return error_input(err, "%g V cannot match the grid, which takes %.0f V", voltage,
		                   ceil(experiment_least_dc(exp)));
	if (voltage <= p->dc_undervoltage || voltage >= p->dc_overvoltage)
		return error_input(err,
		                   "%g V is not between protection.dc_undervoltage (%g V) and "
		                   "protection.dc_overvoltage (%g V)",
		                   voltage, p->dc_undervoltage, p->dc_overvoltage);
	return 0;
}

static int check_dc_voltage(const struct experiment *exp, double voltage, const char *path,
                            struct document *doc, struct error *err)
{
	struct error cause;

	if (isnan(voltage) || !experiment_check_dc_voltage(exp, voltage, &cause))
		return 0;
	return document_fail(doc, err, path, "%s", cause.text);
}

static int require(const char *section, const char *key, struct document *doc, struct error *err)
{
	char path[PATH_SIZE];

	text_format(path, sizeof(path), "%s.%s", section, key);
	if (!document_has(doc, section) || document_has(doc, path))
		return 0;
	return document_fail(doc, err, path, "missing; %s means nothing without it", section);
}

static int complete_dc_link(struct experiment *exp, struct document *doc, struct error *err)
{
	struct control_config *c = &exp->control;
	const double nominal = exp->converter.dc_voltage;
	char path[PATH_SIZE];

	if (require("control.dc_link", "capacitance", doc, err))
		return -1;
	for (int k = 0; k < c->schedule_count; k++)
		if (check_dc_voltage(
		            exp, c->schedule[k].dc_voltage,
		            text_format(path, sizeof(path), "control.schedule.%d.dc_voltage", k),
		            doc, err))
			return -1;
	if (!experiment_has_dc_link(exp))
		return 0;
	if (exp->io.type != IO_REPLAY && exp->io.dc_voltage.position == UNSET)
		return document_fail(doc, err, "control.dc_link",
		                     "needs the measured voltage, in io.inputs.dc_voltage");
	if (c->frequency_watt.droop > 0)
		return document_fail(doc, err, "control.frequency_watt",
		                     "cannot change the power, which control.dc_link sets");
	schema_derive(&c->dc_link.voltage, nominal);
	schema_derive(&c->dc_link.slew, fmin(nominal, CHARGING_POWER * experiment_rating(exp) /
	                                                      (c->dc_link.capacitance * nominal)));
	return check_dc_voltage(exp, c->dc_link.voltage, "control.dc_link.voltage", doc, err);
}

/*
 * Both close a loop through the grid's reactance X. Reactive power moves the voltage by X, and a
 * change of active power turns it by X, which reads as a frequency.
 */
double experiment_droop_time(const struct experiment *exp, const struct droop_config *droop)
{
	const double gain = 1 / (exp->grid.scr_min * droop->droop), cycle = 1 / exp->grid.frequency;

	return 2 * gain * cycle * (droop == &exp->control.volt_var ? MEASURING_CYCLES : 1 / M_PI);
}

static int complete_droop(struct experiment *exp, struct droop_config *droop, const char *section,
                          struct document *doc, struct error *err)
{
	if (droop->droop > 0) {
		schema_derive(&droop->dead_band, 0);
		schema_derive(&droop->limit, experiment_rating(exp));
		schema_derive(&droop->time,
		              fmax(experiment_droop_time(exp, droop), LEAST_DROOP_TIME));
	}
	return require(section, "droop", doc, err);
}

static int complete_curve(struct protection_config *p, struct document *doc, struct error *err)
{
	const struct rotor_curve_point *point = p->curve.point, *end = point + p->curve.count;
	char path[PATH_SIZE];

	for (int k = 1; k < p->curve.count; k++)
		if (point[k].time < point[k - 1].time || point[k].voltage < point[k - 1].voltage)
			return document_fail(doc, err,
			                     text_format(path, sizeof(path),
			                                 "protection.ride_through_curve.%d", k),
			                     "is earlier or lower than the point before it");
	if (p->curve.count && end[-1].voltage == 0)
		return document_fail(doc, err, "protection.ride_through_curve",
		                     "never rises from 0, so it can never trip");
	schema_derive(&p->ride_through,
	              fmax(RIDE_THROUGH, p->curve.count ? end[-1].time + CURVE_MARGIN : 0));
	return 0;
}

static int complete_neutral(struct experiment *exp, struct document *doc, struct error *err)
{
	const double limit = exp->control.neutral_limit;
	double *level = &exp->protection.neutral_current;

	if (!exp->converter.neutral && (limit > 0 || *level > 0))
		return document_fail(doc, err,
		                     limit > 0 ? "control.neutral_limit"
		                               : "protection.neutral_current",
		                     "this converter has no neutral");
	schema_derive(level, limit + NEUTRAL_MARGIN * exp->control.current_limit);
	if (*level <= limit)
		return document_fail(doc, err, "protection.neutral_current",
		                     "%g is not above control.neutral_limit (%g)", *level, limit);
	return 0;
}

bool experiment_balances(const struct experiment *exp)
{
	const struct control_config *c = &exp->control;

	return c->reference == REFERENCE_BALANCED || c->support.gain > 0 || c->neutral_limit > 0 ||
	       experiment_forms(exp);
}

int experiment_complete_services(struct experiment *exp, struct document *doc, struct error *err)
{
	struct control_config *c = &exp->control;

	schema_derive_int(&c->give_way, exp->io.type != IO_REPLAY && !exp->first_release);
	if (c->support.gain >= 0)
		schema_derive(&c->support.dead_band, DEAD_BAND);
	if (experiment_balances(exp) && !c->out_of_plane)
		return document_fail(doc, err, "control.out_of_plane",
		                     "must be true: balanced current, support and a neutral limit "
		                     "lie outside the voltage's plane");
	if (require("control.support", "gain", doc, err) ||
	    complete_droop(exp, &c->frequency_watt, "control.frequency_watt", doc, err) ||
	    complete_droop(exp, &c->volt_var, "control.volt_var", doc, err) ||
	    complete_dc_link(exp, doc, err) || complete_neutral(exp, doc, err))
		return -1;
	return complete_curve(&exp->protection, doc, err);
}

void experiment_complete_outer_loop(struct experiment *exp)
{
	if (experiment_has_dc_link(exp))
		schema_derive(
		        &exp->control.dc_link.bandwidth,
		        fmin(UNDER_NOTCH * 2 * M_PI * exp->grid.frequency,
		             UNDER_CURRENT_LOOP * exp->control.kp / exp->converter.inductance));
}
