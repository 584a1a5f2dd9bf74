#include "sim/scenario.h"

#include <stdlib.h>

#include "util/file.h"
#include "util/text.h"

/* The default circuit is that of a 60 kVA converter at 230 V, and scales with the base impedance.
 */
#define BASE_CURRENT 120.0
#define BASE_IMPEDANCE (230 * M_SQRT2 / BASE_CURRENT)
#define SETTLING_CYCLES 20

/* clang-format off */
#define PHASES(type, field) KEY_LIST(type, field.value, field.count)

#define AT(field) KEY_FIELD(struct harmonic, field)
const struct key harmonic_keys[] = {
	{ "amplitude", KEY_REAL, AT(amplitude), "pu", .max = 1, .required = true, .help = "its amplitude" },
	{ "order", KEY_INTEGER, AT(order), .min = 2, .max = 50, .required = true, .help = "its order" },
	{ 0 },
};
#undef AT

#define AT(field) KEY_FIELD(struct grid_event, field)
const struct key event_keys[] = {
	{ "at", KEY_REAL, AT(at), "s", .max = 1e7, .required = true,
	  .help = "when the grid becomes as described; what is left out returns to normal" },
	{ "amplitude", KEY_REAL, PHASES(struct grid_event, amplitude), .unit = "pu", .max = 10, .derived = "1",
	  .help = "the source's amplitude, for each phase or one for all" },
	{ "shift", KEY_REAL, PHASES(struct grid_event, shift), .unit = "rad", .min = -7, .max = 7, .derived = "0",
	  .help = "the source's phase shift, for each phase or one for all" },
	{ "frequency", KEY_REAL, AT(frequency), "Hz", .min = 0.1, .max = 2000, .derived = "`grid.frequency`",
	  .help = "the source's frequency" },
	{ "dc_voltage", KEY_REAL, AT(dc_voltage), "V", .max = 1e8, .derived = "nominal", .help = "the DC voltage" },
	{ "freeze", KEY_BOOLEAN, AT(freeze), .preset = "false", .help = "the voltage measurements stand still" },
	{ 0 },
};
#undef AT

#define AT(field) KEY_FIELD(struct link_fault, field)
const struct key fault_keys[] = {
	{ "at", KEY_REAL, AT(at), "s", .max = 1e7, .required = true, .help = "when, in simulated time" },
	{ "kind", KEY_CHOICE, AT(kind), .required = true,
	  .choices = (const char *const[]){ "none", "drop", "delay", "duplicate", "truncate", "restart", "exception", NULL },
	  .help = "what happens to the frame or the reply; restart renumbers the frames or closes the connections; exception is for Modbus" },
	{ "count", KEY_INTEGER, AT(count), .preset = "1", .min = 1, .max = 1e9, .help = "how many in a row" },
	{ "time", KEY_REAL, AT(time), "s", .preset = "0", .max = 60, .help = "how long a delay or a restart takes" },
	{ 0 },
};
#undef AT

#define AT(field) KEY_FIELD(struct scenario, field)
#define LIST(field, count) KEY_LIST(struct scenario, field, count)
const struct key scenario_keys[] = {
	{ "name", KEY_TEXT, AT(name), .help = "shown in reports" },
	{ "duration", KEY_REAL, AT(duration), "s", .min = 1e-4, .max = 1e7,
	  .derived = "`simulate`: until all has settled; rotorsim: no end", .help = "how long to run" },
	{ "noise", KEY_REAL, AT(noise), "pu", .preset = "0", .max = 1,
	  .help = "the standard deviation on each measurement, against the nominal peak and the current limit" },
	{ "seed", KEY_INTEGER, AT(seed), .preset = "1", .max = 2e9, .help = "of the noise" },
	{ "grid.voltage", KEY_REAL, AT(voltage), "V", .max = 1e7, .derived = "the experiment's", .help = "the source's rms voltage" },
	{ "grid.frequency", KEY_REAL, AT(frequency), "Hz", .min = 0.1, .max = 2000, .derived = "the experiment's",
	  .help = "the source's frequency" },
	{ "grid.reversed", KEY_BOOLEAN, AT(reversed), .preset = "false", .help = "the phase sequence is negative" },
	{ "grid.inductance", KEY_REAL, PHASES(struct scenario, grid_inductance), .unit = "H", .min = 1e-8, .max = 100,
	  .derived = "0.5 to 1.1 mH, scaled", .help = "in series with the source, for each phase or one for all" },
	{ "grid.resistance", KEY_REAL, PHASES(struct scenario, grid_resistance), .unit = "ohm", .max = 1e5,
	  .derived = "0.1 to 0.2 ohm, scaled", .help = "likewise" },
	{ "grid.harmonics", KEY_RECORD, LIST(harmonics, harmonic_count), .unit = "harmonic", .record = harmonic_keys,
	  .help = "the source's distortion" },
	{ "filter.inductance", KEY_REAL, AT(inductance), "H", .min = 1e-8, .max = 100, .derived = "the experiment's",
	  .help = "the converter's true inductance" },
	{ "filter.resistance", KEY_REAL, AT(resistance), "ohm", .max = 1e5, .derived = "the experiment's",
	  .help = "its true resistance" },
	{ "filter.capacitance", KEY_REAL, AT(capacitance), "F", .min = 1e-11, .max = 1, .derived = "20 µF, scaled",
	  .help = "from each phase to neutral" },
	{ "filter.damping", KEY_REAL, AT(damping), "ohm", .max = 1e5, .derived = "2 ohm, scaled",
	  .help = "in series with the capacitor" },
	{ "events", KEY_RECORD, LIST(events, event_count), .unit = "event", .record = event_keys, .help = "changes of the grid" },
	{ "faults", KEY_RECORD, LIST(faults, fault_count), .unit = "fault", .record = fault_keys,
	  .help = "faults of the link, for rotorsim" },
	{ 0 },
};
/* clang-format on */

/* Without values, they run evenly from `first` to `last`. */
static int spread(struct per_phase *x, int n, double first, double last, struct document *doc,
                  const char *path, struct error *err)
{
	if (x->count > 1 && x->count != n)
		return document_fail(doc, err, path,
		                     "has %d values, but the experiment has %d phases", x->count,
		                     n);
	if (x->count == 1)
		first = last = x->value[0];
	for (int k = 0; x->count != n && k < n; k++)
		x->value[k] = first + (last - first) * k / (n - 1);
	x->count = n;
	return 0;
}

static int complete_lists(struct scenario *s, const struct experiment *exp, struct document *doc,
                          struct error *err)
{
	const int n = exp->grid.phases;
	char path[48];

	for (int k = 0; k < s->event_count; k++) {
		struct grid_event *e = &s->events[k];

		if (k && e->at <= e[-1].at)
			return document_fail(doc, err,
			                     text_format(path, sizeof(path), "events.%d.at", k),
			                     "is not after the event before it");
		if (spread(&e->amplitude, n, 1, 1, doc,
		           text_format(path, sizeof(path), "events.%d.amplitude", k), err) ||
		    spread(&e->shift, n, 0, 0, doc,
		           text_format(path, sizeof(path), "events.%d.shift", k), err))
			return -1;
		schema_derive(&e->frequency, s->frequency);
		schema_derive(&e->dc_voltage, exp->converter.dc_voltage);
	}
	for (int k = 0; k < s->fault_count; k++) {
		text_format(path, sizeof(path), "faults.%d", k);
		if (k && s->faults[k].at < s->faults[k - 1].at)
			return document_fail(doc, err, path, "is earlier than the fault before it");
		if (s->faults[k].kind == FAULT_EXCEPTION && exp->io.type == IO_UDP)
			return document_fail(doc, err, path,
			                     "only a Modbus node raises exceptions");
	}
	return 0;
}

static int complete(struct scenario *s, const struct experiment *exp, struct document *doc,
                    struct error *err)
{
	s->base_current = exp->monitor ? BASE_CURRENT : exp->control.current_limit;

	const double z = experiment_peak(exp) / s->base_current / BASE_IMPEDANCE;
	const int n = exp->grid.phases;

	schema_derive(&s->voltage, exp->grid.voltage);
	schema_derive(&s->frequency, exp->grid.frequency);
	schema_derive(&s->inductance, exp->monitor ? 2e-3 * z : exp->converter.inductance);
	schema_derive(&s->resistance, exp->converter.resistance);
	schema_derive(&s->capacitance, 20e-6 / z);
	schema_derive(&s->damping, 2 * z);
	if (spread(&s->grid_inductance, n, 0.5e-3 * z, 1.1e-3 * z, doc, "grid.inductance", err) ||
	    spread(&s->grid_resistance, n, 0.1 * z, 0.2 * z, doc, "grid.resistance", err))
		return -1;
	return complete_lists(s, exp, doc, err);
}

int scenario_load(struct scenario *s, const char *path, const struct experiment *exp,
                  struct error *err)
{
	struct document doc;
	size_t size;

	if (!path) {
		schema_preset(scenario_keys, s);
		return complete(s, exp, NULL, err);
	}

	char *bytes = file_read(path, DOCUMENT_MAX_SIZE, &size, err);
	const bool parsed = bytes && !document_parse(&doc, path, bytes, size, err);
	const bool failed =
	        !parsed || schema_read(scenario_keys, &doc, s, err) || complete(s, exp, &doc, err);

	if (parsed)
		document_close(&doc);
	free(bytes);
	return failed ? -1 : 0;
}

double scenario_duration(const struct scenario *s, const struct experiment *exp)
{
	double last = s->event_count ? s->events[s->event_count - 1].at : 0;

	for (int k = 0; k < exp->control.schedule_count; k++)
		last = fmax(last, exp->control.schedule[k].at + exp->control.schedule[k].ramp);
	return isnan(s->duration) ? last + SETTLING_CYCLES / exp->grid.frequency : s->duration;
}
