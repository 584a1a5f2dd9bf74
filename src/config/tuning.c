#include "config/tuning.h"

#include <string.h>

#include "config/gains.h"
#include "design/design.h"
#include "util/text.h"

#define HARMONIC_LAG 0.5 /* rad: the most loop delay at a default resonator's frequency */

/* A filter that is not stated is taken to be a textbook's: 2 % of the rating, and well damped. */
#define ASSUMED_CAPACITANCE 0.02
#define ASSUMED_DAMPING (1.0 / 3) /* of sqrt(L / C) */

#define THIN_PHASE_MARGIN 30 /* degrees; half of that is usual at a stated filter's resonance */
#define THIN_GAIN_MARGIN 2   /* dB */
#define LEAST_DAMPER 0.025   /* of sqrt(L / C): the first to try */
#define GENTLER 10           /* by which droops are divided, to see whether they are at fault */
#define PLAIN_REACTANCE 0.2  /* pu, where nothing is designed */

struct bench tuning_bench(const struct experiment *exp)
{
	const double base = experiment_peak(exp) / exp->control.current_limit;
	struct rotor_current_params params;

	experiment_current_params(exp, &params);

	struct bench b = { .plant = params.pr.plant,
		           .filter = exp->converter.filter,
		           .assumed = !experiment_has_filter(exp),
		           .sensor_bandwidth = fmax(exp->converter.sensor_bandwidth, 0),
		           .frequency = exp->grid.frequency,
		           .frequency_min = exp->protection.frequency_min,
		           .frequency_max = exp->protection.frequency_max,
		           .base = base,
		           .scr_min = exp->grid.scr_min,
		           .scr_max = exp->grid.scr_max,
		           .stiff = exp->stated.any_strength };

	if (b.assumed) {
		b.filter.capacitance = ASSUMED_CAPACITANCE / (2 * M_PI * b.frequency * base);
		b.filter.damping =
		        ASSUMED_DAMPING * sqrt(b.plant.inductance / b.filter.capacitance);
	}
	return b;
}

/* With the gains and harmonics that are stated, and the others still open. */
static void open_params(const struct experiment *exp, struct rotor_current_params *p)
{
	const double lag = 2 * M_PI * (experiment_delay(exp) + 0.5) / experiment_cycle(exp);
	const double highest = exp->grid.frequency * (1 + ROTOR_TRACKER_RANGE);
	const bool modelled = experiment_has_filter(exp);

	experiment_current_params(exp, p);
	p->pr.kp = exp->stated.kp;
	p->pr.ki = exp->stated.ki;
	p->feedforward = exp->stated.feedforward;
	p->reference_bandwidth =
	        exp->control.reference == REFERENCE_SINUSOIDAL && !experiment_forms(exp) ? NAN : 0;
	if (exp->stated.harmonics)
		return;
	p->pr.harmonic_count = 0;
	for (int order = 3; order <= 7; order += 2)
		if (modelled ? 4 * order * highest < exp->sample_rate : order * lag <= HARMONIC_LAG)
			p->pr.harmonics[p->pr.harmonic_count++] = order;
}

static void adopt(struct experiment *exp, const struct rotor_current_params *p)
{
	struct control_config *control = &exp->control;

	control->kp = p->pr.kp;
	control->ki = p->pr.ki;
	control->feedforward = p->feedforward;
	control->harmonic_count = p->pr.harmonic_count;
	memcpy(control->harmonics, p->pr.harmonics, sizeof(control->harmonics));
	memcpy(exp->design.lead, p->pr.lead, sizeof(exp->design.lead));
	exp->design.damping = p->damping;
	exp->design.integral = p->integral;
	exp->design.reference_bandwidth = p->reference_bandwidth;
}

/* Returns `params`, or NULL if it follows the grid. */
static struct rotor_forming_params *forming_of(const struct experiment *exp,
                                               struct rotor_forming_params *params)
{
	experiment_forming_params(exp, params);
	return experiment_forms(exp) ? params : NULL;
}

int tuning_verdict(const struct experiment *exp, struct verdict *verdict)
{
	const struct bench bench = tuning_bench(exp);
	struct rotor_current_params params;
	struct rotor_forming_params forming;

	experiment_current_params(exp, &params);
	return verdict_find(verdict, &bench, &params, forming_of(exp, &forming));
}

void tuning_margins(const struct experiment *exp, struct rotor_margins *margins)
{
	const struct bench bench = tuning_bench(exp);
	struct rotor_current_params params;

	experiment_current_params(exp, &params);
	verdict_margins(&bench, &params, bench.stiff ? INFINITY : bench.scr_max, margins);
}

/* From the full load down, as far as all hold. */
static void describe_islands(const struct verdict *v, bool tolerant, char out[TUNING_TEXT_SIZE])
{
	int from = v->islands;

	while (from && (tolerant ? v->island[from - 1].tolerant : v->island[from - 1].holds))
		from--;
	if (!v->islands)
		return;
	if (from == v->islands)
		text_append(out, TUNING_TEXT_SIZE, ", but not in an island at full load");
	else if (from)
		text_append(out, TUNING_TEXT_SIZE,
		            ", and in an island with a load of %.0f %% or more",
		            100 * v->island[from].load);
	else
		text_append(out, TUNING_TEXT_SIZE, ", and in an island from no load to full");
}

char *tuning_describe_grids(const struct verdict *v, bool tolerant, char out[TUNING_TEXT_SIZE])
{
	bool holds[FAMILY_GRIDS + 2] = { false };

	*out = '\0';
	for (int k = 0; k < v->grids; k++)
		holds[k] = tolerant ? v->grid[k].tolerant : v->grid[k].holds;
	for (int k = 0, from = 0; k < FAMILY_GRIDS; k++) {
		from = k && holds[k - 1] ? from : k;
		if (!holds[k] || (k + 1 < FAMILY_GRIDS && holds[k + 1]))
			continue;
		text_append(out, TUNING_TEXT_SIZE, "%s%.3g", *out ? ", " : "short-circuit ratios ",
		            v->grid[from].scr);
		if (v->grid[k].scr > v->grid[from].scr)
			text_append(out, TUNING_TEXT_SIZE, " to %.3g", v->grid[k].scr);
	}
	if (holds[FAMILY_GRIDS])
		text_append(out, TUNING_TEXT_SIZE, "%sa stiff grid", *out ? " and " : "");
	if (!*out)
		text_format(out, TUNING_TEXT_SIZE, "no grid");
	describe_islands(v, tolerant, out);
	return out;
}

/* Whether a design for this bench, from these open parameters, would do better. */
static bool would_hold(const struct experiment *exp, const struct bench *bench,
                       struct rotor_current_params params, enum extent now)
{
	struct rotor_forming_params storage, *forming = forming_of(exp, &storage);
	struct verdict verdict;

	params.pr.plant = bench->plant;
	return !design_loop(bench, !exp->stated.harmonics, &params,
	                    forming ? &forming->admittance : NULL) &&
	       !verdict_find(&verdict, bench, &params, forming) &&
	       verdict.extent > MAX(now, HOLDS_IN_PART);
}

static void suggest(char *out, size_t size, int *count, const char *text)
{
	text_append(out, size, "%s %s", (*count)++ ? ", or" : "; it would hold with", text);
}

static bool gentler_droops_hold(const struct experiment *exp, enum extent now)
{
	const struct bench bench = tuning_bench(exp);
	struct rotor_current_params params;
	struct rotor_forming_params forming;
	struct verdict verdict;

	experiment_current_params(exp, &params);
	experiment_forming_params(exp, &forming);
	forming.droop /= GENTLER;
	forming.volt_droop /= GENTLER;
	return !verdict_find(&verdict, &bench, &params, &forming) &&
	       verdict.extent > MAX(now, HOLDS_IN_PART);
}

/* Tries each remedy on the model, and adds those that work. */
static void add_remedies(const struct experiment *exp, enum extent now, char *out, size_t size)
{
	const struct bench stated = tuning_bench(exp);
	const double ohms = sqrt(stated.plant.inductance / stated.filter.capacitance);
	struct rotor_current_params open, trial;
	struct bench bench = stated;
	char text[TUNING_TEXT_SIZE];
	int count = 0;

	if (experiment_forms(exp) && gentler_droops_hold(exp, now)) {
		suggest(out, size, &count, "more inertia, or smaller droops");
		return;
	}
	open_params(exp, &open);
	trial = open;
	trial.pr.kp = trial.pr.ki = trial.feedforward = NAN;
	if (!(isnan(open.pr.kp) && isnan(open.pr.ki) && isnan(open.feedforward)) &&
	    would_hold(exp, &bench, trial, now)) {
		suggest(out, size, &count,
		        "kp, ki and feedforward left out, so that they are derived");
		return;
	}
	trial = open;
	trial.pr.harmonic_count = 0;
	if (exp->stated.harmonics && open.pr.harmonic_count &&
	    would_hold(exp, &bench, trial, now)) {
		suggest(out, size, &count, "fewer control.harmonics");
		return;
	}
	for (int step = 0; !stated.assumed && step < 6 && !count; step++) {
		bench.filter.damping = ldexp(LEAST_DAMPER * ohms, step);
		if (bench.filter.damping > stated.filter.damping &&
		    would_hold(exp, &bench, open, now))
			suggest(out, size, &count,
			        text_format(text, sizeof(text),
			                    "%.2g ohm in series with each capacitor",
			                    bench.filter.damping));
	}
	bench = stated;
	for (int delay = exp->converter.delay; delay > 0;) {
		delay -= (delay + 3) / 4;
		bench.plant.delay = delay + experiment_link_delay(exp);
		if (would_hold(exp, &bench, open, now)) {
			suggest(out, size, &count,
			        text_format(text, sizeof(text), "a delay of %d sample(s)", delay));
			break;
		}
	}
	if (stated.assumed)
		text_append(out, size, "; with converter.filter, the gains are designed for it");
	else if (!count)
		text_append(out, size,
		            "; neither damping nor less delay mends that, so raise the sample rate "
		            "or narrow grid.scr_min and grid.scr_max");
}

static const char *suspect(struct document *doc)
{
	static const char *const keys[] = { "control.kp",          "control.ki",
		                            "control.feedforward", "converter.filter",
		                            "control.harmonics",   "converter.delay" };

	if (!doc)
		return "control";
	for (int k = 0; k < COUNT_OF(keys); k++)
		if (document_has(doc, keys[k]))
			return keys[k];
	return "sample_rate";
}

const char *tuning_warning(const struct experiment *exp, struct document *doc, char *out,
                           size_t size)
{
	char grids[TUNING_TEXT_SIZE];
	struct rotor_margins m;
	struct verdict v;

	if (!exp->design.searched || tuning_verdict(exp, &v))
		return NULL;
	if (v.extent == HOLDS_EVERYWHERE) {
		tuning_margins(exp, &m);
		text_format(out, size,
		            "the margins are thin, %.1f deg and %.1f dB: try it with 'rotorctl "
		            "simulate' first",
		            m.phase, m.gain);
		return m.phase < THIN_PHASE_MARGIN / (1.0 + experiment_has_filter(exp)) ||
		                       m.gain < THIN_GAIN_MARGIN
		               ? suspect(doc)
		               : NULL;
	}
	if (v.extent == HOLDS_AS_STATED)
		text_format(out, size, "the margins are thin: with the inductance %.0f %% off, ",
		            100 * BENCH_TOLERANCE);
	else
		*out = '\0';
	text_append(out, size, "the current loop holds on %s, and elsewhere rings at %.0f Hz",
	            tuning_describe_grids(&v, v.extent == HOLDS_AS_STATED, grids), v.rings_at);
	add_remedies(exp, v.extent, out, size);
	return suspect(doc);
}

static int check_islands(const struct experiment *exp, const struct verdict *v,
                         struct document *doc, struct error *err)
{
	char text[2 * TUNING_TEXT_SIZE];

	for (int k = 0; k < v->islands; k++)
		if (v->island[k].holds)
			return 0;
	text_format(text, sizeof(text),
	            "no island would be stable, whatever its load: it rings at %.0f Hz",
	            v->rings_at);
	add_remedies(exp, HOLDS_IN_PART, text, sizeof(text));
	return document_fail(doc, err, "control.forming.black_start", "%s", text);
}

/* A capacitor that nobody has stated makes any grid a stiff one at the loop's crossover. */
static int check(const struct experiment *exp, struct document *doc, struct error *err)
{
	char text[2 * TUNING_TEXT_SIZE];
	struct verdict v;

	if (tuning_verdict(exp, &v))
		return error_system(err, "out of memory");

	const bool on_stiff = !experiment_has_filter(exp) && !v.grid[v.grids - 1].holds;

	if (v.extent > HOLDS_NOWHERE && !on_stiff)
		return exp->control.forming.black_start ? check_islands(exp, &v, doc, err) : 0;
	text_format(text, sizeof(text),
	            "the current loop is unstable on %s, and rings at %.0f Hz, with kp %.4g, ki "
	            "%.4g and "
	            "%d resonator(s), for %g H and a delay of %d sample(s)",
	            on_stiff ? "a strong grid" : "every grid", v.rings_at, exp->control.kp,
	            exp->control.ki, 1 + exp->control.harmonic_count, exp->converter.inductance,
	            experiment_delay(exp));
	add_remedies(exp, HOLDS_IN_PART, text, sizeof(text));
	return document_fail(doc, err, suspect(doc), "%s", text);
}

void tuning_by_rule(struct experiment *exp)
{
	struct rotor_current_params p;

	open_params(exp, &p);
	schema_derive(&p.pr.kp, rotor_pr_default_kp(&p.pr.plant));
	schema_derive(&p.pr.ki, rotor_pr_default_ki(&p.pr.plant, p.pr.kp));
	schema_derive(&p.feedforward, 0.5);
	p.reference_bandwidth = 0;
	adopt(exp, &p);
	exp->design.reactance = PLAIN_REACTANCE * tuning_bench(exp).base;
}

int tuning_restore(struct experiment *exp, const json_t *kept, struct error *err)
{
	struct rotor_current_params params;

	open_params(exp, &params);
	if (gains_load(&params, kept, err))
		return -1;
	adopt(exp, &params);
	gains_load_admittance(exp, kept);
	return 0;
}

int tuning_design(struct experiment *exp, struct document *doc, struct error *err)
{
	const struct bench bench = tuning_bench(exp);
	struct rotor_forming_params forming;
	struct rotor_current_params params;

	open_params(exp, &params);
	if (design_loop(&bench, !exp->stated.harmonics, &params,
	                forming_of(exp, &forming) ? &forming.admittance : NULL))
		return error_system(err, "out of memory");
	adopt(exp, &params);
	exp->design.reactance = forming.admittance.reactance;
	exp->design.conductance = forming.admittance.conductance;
	return check(exp, doc, err);
}
