#include "study/digest.h"

#include <string.h>
#include <sys/stat.h>

#include "record/run.h"
#include "study/excerpt.h"
#include "study/recipe.h"
#include "study/story.h"
#include "util/file.h"
#include "util/json.h"
#include "util/text.h"

/* What the first pass over the rows gathers. */
struct pass {
	struct excerpt whole;
	int major_at, minor_at;
	int state;      /* of the last row */
	double tripped; /* s: when the rows first show a trip that is new, or NaN */
	double ellipse; /* (major - minor) / (major + minor), when the converter last ran */
};

static int take_row(void *context, const struct snapshot *snapshot, const double *row)
{
	struct pass *p = context;

	excerpt_add(&p->whole, snapshot, row);
	if (snapshot->state == STATE_TRIPPED && p->state != STATE_TRIPPED && isnan(p->tripped))
		p->tripped = snapshot->time;
	p->state = snapshot->state;
	if (snapshot->state == STATE_RUNNING)
		p->ellipse = (row[p->major_at] - row[p->minor_at]) /
		             (row[p->major_at] + row[p->minor_at]);
	return 0;
}

/* A run is transformed as it was when it ran, unless another frame is asked for. */
static json_t *open_run(const char *path, struct playback_options *options)
{
	char folder[PATH_MAX], file[PATH_MAX];
	struct error absent;
	struct stat status;
	size_t torn;

	if (!stat(path, &status) && S_ISDIR(status.st_mode))
		(void)path_format(folder, "%s", path);
	else
		(void)path_beside(folder, path, ".");

	json_t *journal = run_read_journal(folder, &torn, &absent);
	struct experiment *exp = journal && !path_format(file, "%s/" RUN_EXPERIMENT, folder)
	                                 ? experiment_read(file, &absent)
	                                 : NULL;

	run_warn_if_torn(folder, torn);
	options->as_recorded = options->estimator == UNSET && !(options->lag > 0) &&
	                       !options->channels && !options->currents && !options->to_phases;
	if (exp && options->estimator == UNSET) {
		options->estimator = exp->frame.estimator;
		options->lag = options->lag > 0 ? options->lag : exp->frame.lag;
	}
	schema_derive_int(&options->estimator, ROTOR_AVERAGED);
	experiment_destroy(exp);
	return journal;
}

static json_t *unit_of(const struct source *s, const struct group *group, const char *usual)
{
	const char *unit = group && group->count && !group->converted
	                           ? s->playback->recording->channels[group->channel[0]].unit
	                           : "";

	return json_string(*unit ? unit : usual);
}

static json_t *percentages(const struct wave_means *w, int orders)
{
	json_t *list = json_array();

	for (int order = 1; order <= orders; order++)
		json_array_append_new(list, json_measure(100 * w->spectrum[order]));
	return list;
}

static json_t *spectrum_of(const struct source *s, const json_t *figures)
{
	struct means m;

	if (!merit_means(s->merit, &m))
		return json_null();
	return json_pack("{sf sf so so}", "from", m.from, "to", m.to, "voltage_pct",
	                 percentages(&m.v, m.orders), "current_pct",
	                 json_at(figures, "distortion_pct") ? percentages(&m.i, m.orders)
	                                                    : json_null());
}

/* On an ellipse, v / |v|^2 has the harmonics 3, 5, 7 ... at r, r^2, r^3 ... of its fundamental. */
static void explain_distortion(json_t *notes, const json_t *figures, double r)
{
	const double measured = json_number_at(figures, "distortion_pct"),
	             expected = 100 * r / sqrt(1 - r * r);
	char text[640];

	if (!(expected > 2 && fabs(measured - expected) < expected / 3 &&
	      json_number_at(figures, "ripple_pct") < expected))
		return;
	json_array_append_new(
	        notes,
	        json_string(text_format(
	                text, sizeof(text),
	                "The current's %.0f %% distortion is the price of constant power, and no "
	                "fault of the regulator. "
	                "The unbalanced voltage runs on an ellipse, so its size swings twice in a "
	                "cycle, and the current must swing against it. "
	                "With r = (major - minor) / (major + minor) = %.3f, that takes harmonics "
	                "3, 5, 7 at r, r^2, r^3 of the fundamental, or %.0f %% together. "
	                "'control.reference: sinusoidal' gives a clean current, and a power that "
	                "ripples.",
	                measured, r, expected)));
}

/* A law's other outputs, which have units of their own. */
static json_t *law_columns_of(const struct columns *c)
{
	json_t *list = json_array();

	for (int k = 0; k < c->count; k++)
		if (c->source[k].kind->list == LIST_LAW)
			json_array_append_new(list, json_pack("{ss ss}", "name", c->column[k].name,
			                                      "unit", c->column[k].unit));
	return list;
}

static void describe(json_t *digest, const struct source *s, const struct pass *pass)
{
	const struct survey *survey = s->playback ? &s->playback->survey : NULL;
	json_t *figures = source_figures(s), *by_name = merit_by_name(figures),
	       *notes = json_array();

	explain_distortion(notes, by_name, pass->ellipse);
	json_object_update_new(
	        digest, json_pack("{si sf sf sf so so so so so so}", "phases", s->columns.phases,
	                          "frequency", s->frequency, "from", pass->whole.first, "to",
	                          pass->whole.last, "volt",
	                          unit_of(s, survey ? &survey->voltages : NULL, "V"), "ampere",
	                          unit_of(s, survey ? &survey->currents : NULL, "A"), "figures",
	                          figures, "spectrum", spectrum_of(s, by_name), "notes", notes,
	                          "stages", source_stages(s)));
	json_object_set_new(digest, "law_columns", law_columns_of(&s->columns));
	json_decref(by_name);
}

static int first_pass(json_t *digest, struct source *s, const json_t *journal, bool samples,
                      struct error *err)
{
	struct pass pass = { .state = STATE_TRIPPED,
		             .tripped = NAN,
		             .major_at = columns_find(&s->columns, "major"),
		             .minor_at = columns_find(&s->columns, "minor") };
	int result = excerpt_begin(&pass.whole, s, -INFINITY, INFINITY, err) ||

	                             source_drain(s, take_row, &pass, err)
	                     ? -1
	                     : 0;

	if (!result && !pass.whole.rows)
		result = error_input(err, "no sample lies between --from and --to");
	if (!result) {
		json_object_set_new(digest, "events", overview_events(pass.whole.overview));
		result = source_find_stages(s, json_at(digest, "events"), err);
	}
	if (!result) {
		story_tell(digest, s, journal, pass.tripped);
		describe(digest, s, &pass);
		if (samples)
			json_object_update_new(digest, excerpt_json(&pass.whole));
		source_warn(s);
	}
	excerpt_end(&pass.whole);
	return result;
}

static struct period shifted(struct period p, double epoch)
{
	return (struct period){ p.from - epoch, p.to - epoch };
}

json_t *digest_create(const struct input *input, const struct digest_options *o, struct error *err)
{
	struct playback_options playback = o->playback;
	json_t *journal = input->simulated ? NULL : open_run(*input->path, &playback);
	json_t *digest = json_pack("{ss sb}", "label", input->label, "simulated", input->simulated);
	struct source s;
	const struct simulation_input simulation = {
		.experiment = input->path[0],
		.scenario = input->simulated ? input->path[1] : NULL,
		.changes = o->changes,
		.no_law = "has control.law, and a report never runs a law; save its samples with "
		          "`rotorctl simulate --output FILE.csv`, and report on that",
	};
	bool failed = input->simulated ? source_simulate(&s, &simulation, err)
	                               : source_play(&s, input->path, &playback, err);

	if (!failed) {
		const double epoch = (double)source_epoch(&s);

		s.from = o->from - epoch;
		s.to = o->to - epoch;
		if (input->simulated)
			json_object_set_new(
			        digest, "recipe",
			        recipe_of_simulation(s.simulation, &simulation, NULL, false));
		failed = source_plan_stages(&s, shifted(o->window, epoch), err) ||
		         first_pass(digest, &s, journal, o->clips, err) ||
		         (o->clips &&
		          excerpt_clips(digest, &s, shifted(o->view, epoch), o->clips, err));
		source_close(&s);
	}
	json_decref(journal);
	if (!failed)
		return digest;
	json_decref(digest);
	return NULL;
}

json_t *digest_summary(const json_t *digest)
{
	static const char *const fields[] = { "label", "title",  "phases", "frequency", "from",
		                              "to",    "trip",   "marks",  "events",    "spectrum",
		                              "notes", "stages", "recipe" };
	json_t *summary = json_object();

	for (int k = 0; k < COUNT_OF(fields); k++)
		json_object_set(summary, fields[k], json_at(digest, fields[k]));
	json_object_set_new(summary, "figures", merit_by_name(json_at(digest, "figures")));
	return summary;
}
