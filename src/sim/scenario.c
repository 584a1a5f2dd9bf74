#include "sim/scenario.h"

#include <stdlib.h>
#include <string.h>

#include "sim/circuit.h"
#include "util/file.h"
#include "util/text.h"
#include "yaml/override.h"

/* The default circuit is that of a 60 kVA converter at 230 V, and scales with the base impedance.
 */
#define BASE_CURRENT 120.0
#define BASE_IMPEDANCE (230 * M_SQRT2 / BASE_CURRENT)
#define SETTLING_CYCLES 20
#define SETTLING_LAGS 4
#define CONTACT_MOVES 3 /* that a start waits for, besides the precharge */
#define MOST_DEAD_SHARE 0.25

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

static int complete_order(struct order_of_phases *order, int n, struct document *doc,
                          const char *path, struct error *err)
{
	unsigned seen = 0, all = 0;

	for (int k = 1; k <= n; k++)
		all |= 1U << k;
	if (!order->count)
		for (; order->count < n; order->count++)
			order->phase[order->count] = order->count + 1;
	for (int k = 0; k < order->count; k++)
		seen |= 1U << order->phase[k];
	if (order->count != n || seen != all)
		return document_fail(doc, err, path, "must hold each of 1 to %d once", n);
	return 0;
}

static int complete_channels(struct channels *c, const char *name, int n, struct document *doc,
                             struct error *err)
{
	char path[3][32];

	text_format(path[0], sizeof(path[0]), "sensors.%s.order", name);
	text_format(path[1], sizeof(path[1]), "sensors.%s.gain", name);
	text_format(path[2], sizeof(path[2]), "sensors.%s.offset", name);
	return complete_order(&c->order, n, doc, path[0], err) ||
	       spread(&c->gain, n, 1, 1, doc, path[1], err) ||
	       spread(&c->offset, n, 0, 0, doc, path[2], err);
}

static int complete_flaws(struct scenario *s, const struct experiment *exp, struct document *doc,
                          struct error *err)
{
	const int n = exp->grid.phases;

	schema_derive_int(&s->bridge.delay, exp->converter.delay);
	schema_derive(&s->bridge.frequency, exp->sample_rate);
	schema_derive(&s->sensors.bandwidth, exp->converter.sensor_bandwidth);
	schema_derive(&s->sensors.bandwidth, 0);
	if (s->bridge.dead_time * s->bridge.frequency > MOST_DEAD_SHARE)
		return document_fail(doc, err, "bridge.dead_time",
		                     "%g s is over a quarter of the switching period; 3 us is 3e-6",
		                     s->bridge.dead_time);
	if (s->load.power > 0 && s->voltage == 0)
		return document_fail(doc, err, "load.power", "needs a grid.voltage above 0");
	return complete_order(&s->bridge.order, n, doc, "bridge.order", err) ||
	       complete_channels(&s->sensors.voltages, "voltages", n, doc, err) ||
	       complete_channels(&s->sensors.currents, "currents", n, doc, err);
}

/* `z` is the base impedance against that of the default circuit. */
static int complete_grid(struct scenario *s, const struct experiment *exp, double z,
                         struct document *doc, struct error *err)
{
	const int n = exp->grid.phases;
	double l[2] = { 0.5e-3 * z, 1.1e-3 * z }, r[2] = { 0.1 * z, 0.2 * z };

	if (!isnan(s->scr)) {
		const struct impedance grid =
		        bench_grid(z * BASE_IMPEDANCE / s->scr, exp->grid.frequency);

		if (s->grid_inductance.count)
			return document_fail(doc, err, "grid.scr",
			                     "and grid.inductance say the same; keep one");
		l[0] = l[1] = grid.inductance;
		r[0] = r[1] = grid.resistance;
	}
	return spread(&s->grid_inductance, n, l[0], l[1], doc, "grid.inductance", err) ||
	       spread(&s->grid_resistance, n, r[0], r[1], doc, "grid.resistance", err);
}

static int complete_dc(struct scenario *s, const struct experiment *exp, struct document *doc,
                       struct error *err)
{
	schema_derive(&s->dc.capacitance, exp->control.dc_link.capacitance);
	schema_derive(&s->dc.capacitance, 0);
	if (s->dc.capacitance > 0 ? exp->monitor
	                          : s->dc.power != 0 || s->dc.voltage >= 0 || s->dc.resistance > 0)
		return document_fail(
		        doc, err, "dc", "%s",
		        exp->monitor ? "an experiment that only monitors has no DC link"
		                     : "a stiff link has no use for this; give dc.capacitance");
	if (s->dc.capacitance > 0 && io_has_contact(&exp->io, ROTOR_PRECHARGE))
		schema_derive(&s->dc.voltage, 0);
	if (s->dc.capacitance > 0 && experiment_has_dc_link(exp))
		schema_derive(&s->dc.voltage,
		              experiment_rectified(exp) * s->voltage / exp->grid.voltage);
	schema_derive(&s->dc.voltage, exp->converter.dc_voltage);
	schema_derive(&s->dc.resistance, INFINITY);
	return 0;
}

static int check_input(const struct grid_event *e, const struct io_config *io, const char *path,
                       struct document *doc, struct error *err)
{
	if ((*e->input != 0) == (isnan(e->value) != 0))
		return document_fail(doc, err, path, "input and value go together");
	for (int k = 0; k < io->extra_count; k++)
		if (!strcmp(io->extras[k].name, e->input))
			return 0;
	for (int k = 0; k < io->external_count; k++)
		if (!strcmp(io->externals[k].named.name, e->input))
			return 0;
	return *e->input ? document_fail(doc, err, path, "io.inputs.extras has no '%s'", e->input)
	                 : 0;
}

static int complete_short(struct short_circuit *x, const struct experiment *exp, int event,
                          struct document *doc, struct error *err)
{
	char path[48];
	unsigned seen = 0;

	if (!document_has(doc, text_format(path, sizeof(path), "events.%d.short", event)))
		return 0;
	for (int k = 0; k < x->phases.count; k++) {
		if (x->phases.phase[k] > exp->grid.phases || seen >> x->phases.phase[k] & 1)
			return document_fail(doc, err, path,
			                     "its phases are from 1 to %d, each once",
			                     exp->grid.phases);
		seen |= 1U << x->phases.phase[k];
	}
	if (!seen || isnan(x->inductance))
		return document_fail(doc, err, path, "needs phases and an inductance");
	schema_derive_int(&x->ground, x->phases.count == 1);
	schema_derive(&x->resistance,
	              2 * M_PI * exp->grid.frequency * x->inductance / BENCH_X_OVER_R);
	if (x->phases.count == 1 && !x->ground)
		return document_fail(doc, err, path, "one phase can only be shorted to ground");
	return 0;
}

/* The recording is the whole source, so these would do nothing. */
static int refuse_beside_recording(const struct scenario *s, struct document *doc,
                                   struct error *err)
{
	static const char *const of_grid[] = { "harmonics", "reversed" };
	static const char *const of_event[] = { "shift", "frequency", "ramp" };
	char path[48];

	for (int k = 0; k < COUNT_OF(of_grid) + s->event_count * COUNT_OF(of_event); k++) {
		const int at = k - COUNT_OF(of_grid);

		if (at < 0)
			text_format(path, sizeof(path), "grid.%s", of_grid[k]);
		else
			text_format(path, sizeof(path), "events.%d.%s", at / COUNT_OF(of_event),
			            of_event[at % COUNT_OF(of_event)]);
		if (document_has(doc, path))
			return document_fail(doc, err, path,
			                     "does not go with grid.recording, which gives that");
	}
	return 0;
}

static int load_recording(struct scenario *s, const struct experiment *exp, struct document *doc,
                          struct error *err)
{
	const double period = 1 / exp->sample_rate;
	const struct recorded_fit fit = { .phases = exp->grid.phases,
		                          .step = period / circuit_substeps(period),
		                          .frequency = s->frequency };
	char path[PATH_MAX];
	struct error cause;

	if (!document_has(doc, "grid.recording"))
		return 0;
	if (!*s->recording.file || path_beside(path, doc->name, s->recording.file))
		return document_fail(doc, err, "grid.recording.file", "missing, or too long");
	if (refuse_beside_recording(s, doc, err))
		return -1;
	s->recorded = recorded_load(&s->recording, path, &fit, &cause);
	return s->recorded ? 0 : document_fail(doc, err, "grid.recording", "%s", cause.text);
}

static bool needs_bus(const struct grid_event *e, int n)
{
	double power = e->rectifier;

	for (int k = 0; k < n; k++)
		power += e->resistors.value[k] + e->inductors.value[k];
	return power > 0 || e->scr > 0 || e->shorted.phases.count;
}

static int find_neighbours(struct scenario *s, struct document *doc, struct error *err)
{
	char path[PATH_MAX];

	s->has_bus = s->neighbour_count;
	for (struct neighbour *x = s->neighbours; x < s->neighbours + s->neighbour_count; x++) {
		if (path_beside(path, doc->name, x->experiment) ||
		    strlen(path) >= sizeof(x->experiment))
			return document_fail(doc, err, "converters", "a path is too long");
		memcpy(x->experiment, path, strlen(path) + 1);
	}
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
		           text_format(path, sizeof(path), "events.%d.shift", k), err) ||
		    spread(&e->resistors, n, 0, 0, doc,
		           text_format(path, sizeof(path), "events.%d.resistors", k), err) ||
		    spread(&e->inductors, n, 0, 0, doc,
		           text_format(path, sizeof(path), "events.%d.inductors", k), err) ||
		    complete_short(&e->shorted, exp, k, doc, err) ||
		    check_input(e, &exp->io, text_format(path, sizeof(path), "events.%d", k), doc,
		                err))
			return -1;
		if (!isnan(s->dc.capacitance > 0 ? e->dc_voltage : e->dc_power))
			return document_fail(
			        doc, err, path, "%s",
			        s->dc.capacitance > 0
			                ? "a capacitor's voltage cannot be set; use dc_power"
			                : "dc_power needs dc.capacitance");
		e->clears = document_count(doc, path) == 1;
		s->has_bus |= needs_bus(e, n);
		schema_derive(&e->dc_power, s->dc.power);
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
	s->base_voltage = experiment_peak(exp);
	s->base_frequency = exp->grid.frequency;

	const double z = experiment_peak(exp) / s->base_current / BASE_IMPEDANCE;

	schema_derive(&s->voltage, exp->grid.voltage);
	schema_derive(&s->frequency, exp->grid.frequency);
	schema_derive(&s->inductance, exp->monitor ? 2e-3 * z : exp->converter.inductance);
	schema_derive(&s->resistance, exp->converter.resistance);
	if (experiment_has_filter(exp)) {
		schema_derive(&s->capacitance, exp->converter.filter.capacitance);
		schema_derive(&s->damping, exp->converter.filter.damping);
	}
	schema_derive(&s->capacitance, 20e-6 / z);
	schema_derive(&s->damping, 2 * z);
	schema_derive(&s->grid_side, exp->converter.filter.inductance);
	schema_derive(&s->switchgear.resistance, 10 * z);
	if (complete_grid(s, exp, z, doc, err) || complete_flaws(s, exp, doc, err) ||
	    complete_dc(s, exp, doc, err) || find_neighbours(s, doc, err))
		return -1;
	return complete_lists(s, exp, doc, err) ? -1 : load_recording(s, exp, doc, err);
}

int scenario_load(struct scenario *s, const char *path, const struct experiment *exp,
                  struct error *err)
{
	const int result = scenario_load_changed(s, path, NULL, exp, err);

	free(s->bytes);
	s->bytes = NULL;
	return result;
}

int scenario_load_changed(struct scenario *s, const char *path, const char *const *changes,
                          const struct experiment *exp, struct error *err)
{
	struct document doc;
	size_t size = 2;

	s->recorded = NULL;
	s->stiff = false;

	char *bytes = path ? file_read(path, DOCUMENT_MAX_SIZE, &size, err) : NULL;
	const bool parsed =
	        (bytes || !path) && !document_parse(&doc, path ? path : "the default scenario",
	                                            bytes ? bytes : "{}", size, err);
	const bool failed = !parsed ||
	                    override_apply(&doc, scenario_keys, changes, NULL, err) < 0 ||
	                    schema_read(scenario_keys, &doc, s, err) || complete(s, exp, &doc, err);

	if (parsed)
		document_close(&doc);
	s->bytes = bytes;
	s->size = size;
	return failed ? -1 : 0;
}

void scenario_free(struct scenario *s)
{
	free(s->bytes);
	s->bytes = NULL;
	recorded_destroy(s->recorded);
	s->recorded = NULL;
}

/* In an island the frequency settles with 2H (R + D), and D is about 0.02. */
static double swing_time(const struct experiment *exp)
{
	const struct forming_config *f = &exp->control.forming;

	return SETTLING_LAGS * 2 * f->inertia * (f->droop + 0.02) +
	       SETTLING_CYCLES / exp->grid.frequency;
}

double scenario_duration(const struct scenario *s, const struct experiment *exp)
{
	double last = s->event_count ? s->events[s->event_count - 1].at : 0;

	last = fmax(last, experiment_schedule_end(exp));
	for (const struct tone *t = exp->control.inject.tone;
	     t < exp->control.inject.tone + exp->control.inject.count; t++)
		last = fmax(last, isnan(t->until) ? t->at + SETTLING_CYCLES / exp->grid.frequency
		                                  : t->until);
	if (s->recorded)
		last = fmax(last, recorded_end(s->recorded));
	for (int k = 0; k < s->neighbour_count; k++)
		last = fmax(last, s->neighbours[k].start);
	if (experiment_forms(exp))
		last = fmax(last, exp->control.forming.rise_time) + swing_time(exp);
	if (experiment_has_dc_link(exp))
		last = fmax(last, fabs(exp->control.dc_link.voltage - s->dc.voltage) /
		                          exp->control.dc_link.slew);
	if (io_has_contact(&exp->io, ROTOR_CONTACTOR))
		last = fmax(last, fmax(exp->control.switchgear.precharge_time, 0) +
		                          CONTACT_MOVES * exp->control.switchgear.contact_time);
	return isnan(s->duration) ? last + SETTLING_CYCLES / exp->grid.frequency : s->duration;
}
