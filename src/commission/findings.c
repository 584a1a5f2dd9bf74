#include "commission/findings.h"

#include "commission/channels.h"
#include "commission/estimate.h"
#include "util/json.h"
#include "util/text.h"

#define MOST_UNEXPLAINED 0.25
#define DC_TOLERANCE 0.03 /* by which a healthy DC sensor may be off */
#define GRID_RANGE 2.0    /* by which the inductance beyond the capacitor may change, either way */

struct findings {
	const struct experiment *exp;
	struct channel_map map;
	struct estimate circuit;
	double least, most; /* H beyond the capacitor, among the phases */
};

/* To so many figures that it claims no more than was measured. */
static json_t *rounded(double x, int figures)
{
	char text[32];

	return json_real(strtod(text_format(text, sizeof(text), "%.*e", figures - 1, x), NULL));
}

/* The file's word is taken for the grid-side inductor, as far as it can be true. */
static double grid_side(const struct findings *f)
{
	return isnan(f->circuit.capacitance) ? 0
	                                     : MIN(f->exp->converter.filter.inductance, f->least);
}

/* Infinite where the grid-side inductor is all that there is. */
static double ratio_of(const struct findings *f, double beyond)
{
	const double base = experiment_peak(f->exp) / f->exp->control.current_limit;

	return bench_grid(base, f->exp->grid.frequency).inductance / MAX(beyond - grid_side(f), 0);
}

static json_t *list_mistakes(const struct findings *f)
{
	const struct wiring_guess *h = &f->map.wiring_guess;
	json_t *list = json_array();

	for (int group = 0; group < WIRING_GROUPS; group++)
		for (int k = 0; k < f->exp->grid.phases; k++) {
			const struct trip channel = { .channel = (enum trip_channel)group,
				                      .phase = k };
			char name[TRIP_CHANNEL_SIZE];

			if (h->phase[group][k] != k || h->sign[group][k] < 0)
				json_array_append_new(list,
				                      json_pack("{ss si sb}", "channel",
				                                trip_channel_name(&channel, name),
				                                "phase", h->phase[group][k] + 1,
				                                "inverted", h->sign[group][k] < 0));
		}
	return list;
}

static json_t *grid_settings(const struct findings *f)
{
	const struct key *key = schema_find(experiment_keys, "grid.scr_min");
	const double weakest = ratio_of(f, GRID_RANGE * f->most),
	             strongest = ratio_of(f, f->least / GRID_RANGE);

	return json_pack("{so so*}", "scr_min",
	                 rounded(MIN(MAX(weakest, key->min), BENCH_STRONGEST), 2), "scr_max",
	                 strongest < BENCH_STRONGEST ? rounded(MAX(strongest, key->min), 2) : NULL);
}

static json_t *converter_settings(const struct findings *f)
{
	const struct estimate *e = &f->circuit;
	json_t *filter = isnan(e->capacitance) ? NULL
	                                       : json_pack("{so so so}", "capacitance",
	                                                   rounded(e->capacitance, 3), "damping",
	                                                   rounded(e->damping, 2), "inductance",
	                                                   rounded(grid_side(f), 3));

	return json_pack("{so si so* so*}", "inductance", rounded(e->inductance, 3), "delay",
	                 MAX(e->delay - experiment_link_delay(f->exp), 0), "filter", filter,
	                 "sensor_bandwidth",
	                 isnan(e->sensor_bandwidth) ? NULL : rounded(e->sensor_bandwidth, 2));
}

/* NULL if the list is right as it stands. */
static json_t *if_changed(json_t *before, json_t *after, const char *key)
{
	json_t *list = json_object_get(after, key);

	return json_equal(list, json_object_get(before, key)) ? NULL : json_incref(list);
}

static json_t *if_any(json_t *object)
{
	if (json_object_size(object))
		return object;
	json_decref(object);
	return NULL;
}

static json_t *io_settings(const struct findings *f, struct experiment *mended)
{
	channels_rewire(&f->map, f->exp, &mended->io);

	json_t *before = experiment_settings(f->exp), *after = experiment_settings(mended);
	json_t *inputs =
	        json_pack("{so* so*}", "voltages", if_changed(before, after, "io.inputs.voltages"),
	                  "currents", if_changed(before, after, "io.inputs.currents"));
	json_t *coast = json_pack("{so* so*}", "cosines",
	                          if_changed(before, after, "io.outputs.coast.cosines"), "sines",
	                          if_changed(before, after, "io.outputs.coast.sines"));
	json_t *outputs =
	        json_pack("{so* so*}", "duties", if_changed(before, after, "io.outputs.duties"),
	                  "coast", if_any(coast));

	json_decref(before);
	json_decref(after);
	return if_any(json_pack("{so* so*}", "inputs", if_any(inputs), "outputs", if_any(outputs)));
}

static double peak_current(const struct capture *c)
{
	double peak = 0;

	for (int at = 0; at < c->count; at++)
		for (int k = 0; k < c->phases; k++)
			peak = MAX(peak, fabs(c->m[at].i[k]));
	return peak;
}

static json_t *describe(const struct findings *f, const struct capture *c,
                        struct experiment *mended)
{
	const struct estimate *e = &f->circuit;
	double resonance[ROTOR_MAX_PHASES], ratio[ROTOR_MAX_PHASES];

	for (int k = 0; k < c->phases; k++) {
		resonance[k] = bench_resonance(e->inductance, e->capacitance, e->beyond[k]);
		ratio[k] = ratio_of(f, e->beyond[k]);
	}
	return json_pack(
	        "{si sf sf s{so so} so si sf so so so so so so s{so so so* s{sb}}}", "pulses",
	        c->pulses, "peak_current", peak_current(c), "unexplained", e->unexplained,
	        "offsets", "voltages", json_measures(f->map.zero.v, c->phases), "currents",
	        json_measures(f->map.zero.i, c->phases), "mistakes", list_mistakes(f), "delay",
	        e->delay, "inductance", e->inductance, "capacitance", json_measure(e->capacitance),
	        "damping", json_measure(e->damping), "sensor_bandwidth",
	        json_measure(e->sensor_bandwidth), "resonance", json_measures(resonance, c->phases),
	        "inductance_beyond", json_measures(e->beyond, c->phases), "scr",
	        json_measures(ratio, c->phases), "settings", "grid", grid_settings(f), "converter",
	        converter_settings(f), "io", io_settings(f, mended), "control", "self_test", true);
}

static void scale_dc_voltage(struct capture *c, double factor)
{
	for (int at = 0; at < c->count; at++)
		c->m[at].dc_voltage *= factor;
}

/* A factor on the DC voltage's readings with which a filter does fit, or NaN. The nameplate's is
 * tried first. */
static double better_dc_scale(const struct findings *f, struct capture *c)
{
	const double factors[] = {
		f->exp->converter.dc_voltage / c->m->dc_voltage, 0.7, 0.85, 1.15, 1.3, 1.5, 1.8
	};
	struct estimate e;
	struct error unused;

	for (int k = 0; k < COUNT_OF(factors); k++) {
		if (!(fabs(factors[k] - 1) > DC_TOLERANCE))
			continue;
		scale_dc_voltage(c, factors[k]);

		const bool fits = !estimate_find(&e, c, f->exp, f->map.delay, &unused) &&
		                  e.unexplained < MOST_UNEXPLAINED / 2;

		scale_dc_voltage(c, 1 / factors[k]);
		if (fits)
			return factors[k];
	}
	return NAN;
}

static void explain_misfit(const struct findings *f, struct capture *c, struct error *err)
{
	const double factor = better_dc_scale(f, c), stated = c->m->dc_voltage;

	error_set(err, EXIT_FAILURE,
	          "no LCL filter explains the test pulses, which are missed by %.0f %%; ",
	          100 * f->circuit.unexplained);
	if (!isnan(factor))
		text_append(err->text, sizeof(err->text),
		            "one does with a DC voltage of %.0f V in place of %.0f V, so check %s "
		            "with a meter",
		            10 * round(factor * stated / 10), stated,
		            f->exp->io.dc_voltage.position == UNSET
		                    ? "converter.dc_voltage"
		                    : "the DC sensor and its scale");
	else if (c->filled || c->slowest * c->rate > MAX(f->map.delay, 1))
		text_append(err->text, sizeof(err->text),
		            "a stall is the likely cause, since %d samples were lost and an answer "
		            "took up to %.3g ms; "
		            "try again, and 'rotorctl doctor' says what may hold rotord up",
		            c->filled, 1e3 * c->slowest);
	else
		text_append(err->text, sizeof(err->text),
		            "the delay may vary, the currents may be measured beyond the "
		            "capacitor, or another capacitor or converter may be near");
}

json_t *findings_of(struct capture *c, const struct experiment *exp, struct error *err)
{
	struct findings f = { exp, .least = INFINITY };

	if (capture_finish(c, err) || channels_find(&f.map, c, exp, err))
		return NULL;
	channels_straighten(&f.map, c);
	if (estimate_find(&f.circuit, c, exp, f.map.delay, err))
		return NULL;
	if (!(f.circuit.unexplained <= MOST_UNEXPLAINED)) {
		explain_misfit(&f, c, err);
		return NULL;
	}
	for (int k = 0; k < c->phases; k++) {
		f.least = MIN(f.least, f.circuit.beyond[k]);
		f.most = MAX(f.most, f.circuit.beyond[k]);
	}

	struct experiment *mended = experiment_copy(exp, err);
	json_t *all = mended ? describe(&f, c, mended) : NULL;

	experiment_destroy(mended);
	return all;
}
