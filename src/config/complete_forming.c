/* Defaults and contradictions of control.forming. */
#include "config/complete.h"

#include "util/text.h"

#define INERTIA 4.0 /* s */
#define DROOP 0.05
#define RISE_CYCLES 10

/* Of the nominal, within which a set-point keeps clear of the protections. */
#define VOLTAGE_MARGIN 0.05

struct range experiment_formed_voltages(const struct experiment *exp)
{
	const struct protection_config *p = &exp->protection;
	const double most = fmin(p->swell - VOLTAGE_MARGIN,
	                         exp->converter.dc_voltage / experiment_least_dc(exp));

	return (struct range){ .low = (p->dip + VOLTAGE_MARGIN) * exp->grid.voltage,
		               .high = most * exp->grid.voltage };
}

int experiment_check_formed(const struct experiment *exp, const struct set_point *point,
                            struct error *err)
{
	const struct protection_config *p = &exp->protection;
	const struct range held = experiment_formed_voltages(exp);

	if ((point->voltage > 0 || point->frequency > 0) && !experiment_forms(exp))
		return error_input(err, "a voltage or a frequency to hold needs control.forming");
	if (point->voltage > 0 && (point->voltage < held.low || point->voltage > held.high))
		return error_input(err,
		                   "a voltage of %g V is not from %.4g to %.4g V rms to neutral, "
		                   "which is what "
		                   "protection.dip, protection.swell and the DC voltage leave",
		                   point->voltage, held.low, held.high);
	if (point->frequency > 0 &&
	    (point->frequency <= p->frequency_min || point->frequency >= p->frequency_max))
		return error_input(
		        err,
		        "a frequency of %g Hz is not between protection.frequency_min (%g Hz) and "
		        "protection.frequency_max (%g Hz)",
		        point->frequency, p->frequency_min, p->frequency_max);
	return 0;
}

static int refuse_following_keys(const struct experiment *exp, struct document *doc,
                                 struct error *err)
{
	const struct control_config *c = &exp->control;
	const struct {
		const char *key;
		bool contradicts;
		const char *reason;
	} keys[] = {
		{ "control.law.file", experiment_has_law(exp), "only one law can run" },
		{ "control.reference", c->reference != REFERENCE_SINUSOIDAL,
		  "its current follows from its voltage" },
		{ "control.support", c->support.gain > 0, "it supports the voltage by itself" },
		{ "control.frequency_watt", c->frequency_watt.droop > 0,
		  "it has control.forming.droop" },
		{ "control.volt_var", c->volt_var.droop > 0, "it has control.forming.volt_droop" },
		{ "control.dc_link", experiment_has_dc_link(exp),
		  "its load sets its power, so a source must hold the link" },
		{ "control.give_way", c->give_way > 0, "it holds a weak grid up instead" },
		{ "control.unfiltered", c->unfiltered, "that is the paper's reference" },
		{ "control.out_of_plane", !c->out_of_plane, "it regulates every phase" },
		{ "protection.islanding", exp->protection.islanding,
		  "it is meant to keep an island up" },
	};

	for (int k = 0; k < COUNT_OF(keys); k++)
		if (keys[k].contradicts)
			return document_fail(doc, err, keys[k].key,
			                     "does not go with control.forming: %s",
			                     keys[k].reason);
	return 0;
}

static int check_schedule(const struct experiment *exp, struct document *doc, struct error *err)
{
	struct error cause;
	char path[48];

	for (int k = 0; k < exp->control.schedule_count; k++)
		if (experiment_check_formed(exp, &exp->control.schedule[k], &cause))
			return document_fail(
			        doc, err, text_format(path, sizeof(path), "control.schedule.%d", k),
			        "%s", cause.text);
	return 0;
}

void experiment_notice_forming(struct experiment *exp, struct document *doc)
{
	if (document_has(doc, "control.forming"))
		schema_derive(&exp->control.forming.droop, DROOP);
}

int experiment_complete_forming(struct experiment *exp, struct document *doc, struct error *err)
{
	struct forming_config *f = &exp->control.forming;

	if (!experiment_forms(exp))
		return check_schedule(exp, doc, err);
	schema_derive(&f->inertia, INERTIA);
	schema_derive(&f->volt_droop, DROOP);
	schema_derive(&f->rise_time, RISE_CYCLES / exp->grid.frequency);
	if (refuse_following_keys(exp, doc, err))
		return -1;
	if (f->black_start && !experiment_has_filter(exp))
		return document_fail(
		        doc, err, "control.forming.black_start",
		        "needs converter.filter, whose capacitor carries an island's voltage");
	if (f->black_start && !exp->protection.plausibility && exp->io.type != IO_REPLAY)
		return document_fail(doc, err, "control.forming.black_start",
		                     "needs protection.plausibility: without it, a dead voltage "
		                     "sensor drives the bus as high as it can go");
	exp->control.give_way = false;
	return check_schedule(exp, doc, err);
}
