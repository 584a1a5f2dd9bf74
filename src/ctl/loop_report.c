/* The verdict on the current loop, as JSON and in words. */
#include "ctl/loop_report.h"

#include "config/tuning.h"
#include "util/json.h"
#include "util/text.h"

/* Of the filter's capacitor with both inductors and this grid, in Hz. */
static double resonance(const struct bench *b, double scr)
{
	const double l2 = b->filter.inductance + bench_grid(b->base / scr, b->frequency).inductance;

	return bench_resonance(b->plant.inductance, b->filter.capacitance, l2);
}

static json_t *list_grids(const struct bench *b, const struct verdict *v)
{
	json_t *grids = json_array();

	for (int k = 0; k < v->grids; k++) {
		const double scr = v->grid[k].scr;

		json_array_append_new(
		        grids,
		        json_pack("{so sf so sb sb}", "scr", json_measure(scr), "inductance",
		                  bench_grid(b->base / scr, b->frequency).inductance,
		                  "resonance_hz",
		                  json_measure(b->assumed ? NAN : resonance(b, scr)), "holds",
		                  v->grid[k].holds, "tolerant", v->grid[k].tolerant));
	}
	return grids;
}

static PRINTF_LIKE(2) void assume(json_t *list, const char *format, ...)
{
	char text[TUNING_TEXT_SIZE];
	va_list args;

	va_start(args, format);
	text_vformat(text, sizeof(text), format, args);
	va_end(args);
	json_array_append_new(list, json_text(text));
}

static json_t *list_assumptions(const struct experiment *exp, const struct bench *b,
                                const struct rotor_current_params *params)
{
	json_t *list = json_array();

	if (b->assumed)
		assume(list,
		       "a well damped filter (%.3g uF with %.2g ohm), since converter.filter is "
		       "not given; "
		       "a lightly damped one holds only if it resonates below %.0f Hz",
		       1e6 * b->filter.capacitance, b->filter.damping,
		       verdict_passive_below(b, params));
	if (b->sensor_bandwidth == 0)
		assume(list, "sensors with no lag, since converter.sensor_bandwidth is not given");
	assume(list, "a delay of exactly %d sample(s), which 'rotorctl commission' measures",
	       b->plant.delay);
	assume(list,
	       "a grid of one inductor (%.3g to %.3g mH, X/R %g) at %g to %g Hz, with no other "
	       "capacitor or converter near",
	       b->stiff ? 0 : 1e3 * bench_grid(b->base / b->scr_max, b->frequency).inductance,
	       1e3 * bench_grid(b->base / b->scr_min, b->frequency).inductance, BENCH_X_OVER_R,
	       b->frequency_min, b->frequency_max);
	assume(list,
	       "small deviations from a balanced state %s, and a DC voltage that is high enough",
	       experiment_forms(exp) ? "with little current or a resistive load"
	                             : "at up to the current limit");
	if (exp->control.unfiltered || exp->control.reference == REFERENCE_INSTANTANEOUS)
		assume(list,
		       "a filtered, sinusoidal reference; with %s a weak grid adds loops of its "
		       "own, so try 'rotorctl simulate'",
		       exp->control.unfiltered ? "control.unfiltered" : "constant power");
	if (!exp->control.out_of_plane)
		assume(list, "no current outside the plane, where nothing regulates it");
	return list;
}

static json_t *list_resonators(const struct rotor_current_params *params)
{
	json_t *list = json_array();
	struct rotor_pr pr;

	if (rotor_pr_init(&pr, &params->pr, 2 * M_PI * params->frequency))
		return list;
	for (int h = 0; h < pr.count; h++) {
		const struct rotor_phasor r = pr.residue[h];

		json_array_append_new(
		        list, json_pack("{si sf sf}", "order", h ? params->pr.harmonics[h - 1] : 1,
		                        "ki", hypot(r.re, r.im) / (2 * params->pr.plant.period),
		                        "lead_deg", atan2(r.im, r.re) * 180 / M_PI));
	}
	return list;
}

static json_t *describe_forming(const struct experiment *exp, const struct bench *b,
                                const struct verdict *v)
{
	if (!experiment_forms(exp))
		return json_null();

	json_t *islands = json_array();

	for (int k = 0; k < v->islands; k++)
		json_array_append_new(islands, json_pack("{sf sb sb}", "load", v->island[k].load,
		                                         "holds", v->island[k].holds, "tolerant",
		                                         v->island[k].tolerant));
	return json_pack("{sf sf so}", "reactance_pu", exp->design.reactance / b->base,
	                 "conductance_pu", exp->design.conductance * b->base, "islands", islands);
}

json_t *loop_report(const struct experiment *exp)
{
	struct rotor_current_params p;
	char holds[TUNING_TEXT_SIZE], tolerant[TUNING_TEXT_SIZE];
	struct rotor_margins m;
	struct verdict v;

	if (exp->monitor || exp->too_slow || tuning_verdict(exp, &v))
		return json_null();

	const struct bench b = tuning_bench(exp);
	const struct rotor_damping_params *d = &p.damping;

	experiment_current_params(exp, &p);
	tuning_margins(exp, &m);
	return json_pack(
	        "{sf sf sf sf sf sf sf so sf sf sf so so ss ss so so so}", "kp", p.pr.kp, "ki",
	        p.pr.ki, "damping", p.pr.damping, "delay_samples", p.pr.plant.delay + 0.5,
	        "crossover_hz", m.crossover, "bandwidth_hz", m.bandwidth, "phase_margin_deg",
	        m.phase, "gain_margin_db", json_measure(m.gain), "feedforward", p.feedforward,
	        "integral", p.integral, "reference_bandwidth_hz",
	        exp->grid.frequency * rotor_reference_bandwidth(p.reference_bandwidth, 1),
	        "resonators", list_resonators(&p), "active_damping",
	        b.assumed ? json_null()
	                  : json_pack("{so so so}", "error", json_measures(d->error, d->taps),
	                              "voltage", json_measures(d->voltage, d->taps), "command",
	                              json_measures(d->command, d->taps)),
	        "holds_on", tuning_describe_grids(&v, false, holds), "tolerant_on",
	        tuning_describe_grids(&v, true, tolerant), "grids", list_grids(&b, &v), "assumed",
	        list_assumptions(exp, &b, &p), "forming", describe_forming(exp, &b, &v));
}

void loop_report_print(const json_t *loop)
{
	const json_t *grids = json_at(loop, "grids"), *item;
	const bool modelled = json_is_object(json_at(loop, "active_damping"));
	size_t k;

	printf("\nThe current loop is stable on %s.\n"
	       "With the inductance %.0f %% off, it is on %s.\n"
	       "  gains          kp %.4g V/A, ki %.4g V/(A s), damping %g, feed-forward %.2f%s\n"
	       "  resonators    ",
	       json_string_at(loop, "holds_on"), 100 * BENCH_TOLERANCE,
	       json_string_at(loop, "tolerant_on"), json_number_at(loop, "kp"),
	       json_number_at(loop, "ki"), json_number_at(loop, "damping"),
	       json_number_at(loop, "feedforward"), modelled ? ", active damping" : "");
	json_array_foreach (json_at(loop, "resonators"), k, item)
		printf("%s %d with a lead of %.0f deg", k ? "," : "",
		       (int)json_integer_at(item, "order"), json_number_at(item, "lead_deg"));
	putchar('\n');
	if (json_is_object(json_at(loop, "forming")))
		printf("  forming        a reactance of %.2g pu, beside a conductance of %.2g pu\n",
		       json_number_at(loop, "forming.reactance_pu"),
		       json_number_at(loop, "forming.conductance_pu"));
	if (modelled)
		printf("  resonance      %.0f Hz on the weakest grid, %.0f Hz at a ratio of %.3g\n",
		       json_number_at(json_array_get(grids, 0), "resonance_hz"),
		       json_number_at(json_array_get(grids, FAMILY_GRIDS - 1), "resonance_hz"),
		       json_number_at(json_array_get(grids, FAMILY_GRIDS - 1), "scr"));
	printf("On the strongest grid, with a delay of %g samples:\n"
	       "  bandwidth      %.0f Hz (crossover at %.0f Hz)\n"
	       "  phase margin   %.1f deg\n"
	       "  gain margin    %.1f dB\n"
	       "This assumes:\n",
	       json_number_at(loop, "delay_samples"), json_number_at(loop, "bandwidth_hz"),
	       json_number_at(loop, "crossover_hz"), json_number_at(loop, "phase_margin_deg"),
	       json_number_at(loop, "gain_margin_db"));
	json_array_foreach (json_at(loop, "assumed"), k, item)
		printf("  - %s\n", json_string_value(item));
}
