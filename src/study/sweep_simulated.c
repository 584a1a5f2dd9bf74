/* A sweep's points against the simulator's plant. */
#include <ctype.h>
#include <string.h>

#include "message/obstacle_text.h"
#include "message/trip_text.h"
#include "study/outcome.h"
#include "study/recipe.h"
#include "study/sweep.h"
#include "util/file.h"
#include "util/json.h"
#include "util/text.h"

#define LONGEST_NAME 100

/* Named after its label, of which only the harmless characters are kept. */
static int name_samples(const struct sweep *s, int point, char path[PATH_MAX], struct error *err)
{
	char label[SWEEP_LABEL_SIZE];

	for (char *c = sweep_label(&s->plan, point, label); *c; c++)
		if (!isalnum((unsigned char)*c) && !strchr("=.-", *c))
			*c = '_';
	if (path_format(path, "%s/%03d-%.*s.csv", s->folder, point + 1, LONGEST_NAME, label))
		return error_input(err, "%s: too long", s->folder);
	return 0;
}

static int run(struct sweep *s, int point, struct source *source, const struct simulation_input *in,
               struct error *err)
{
	struct period window;
	char path[PATH_MAX];

	if (period_parse(&window, "window", s->window, err) ||
	    source_plan_stages(source, window, err) ||
	    (s->keep ? name_samples(s, point, path, err) || source_write(source, path, err)
	             : source_drain(source, NULL, NULL, err)) ||
	    source_find_stages(source, NULL, err))
		return -1;

	json_t *outcome =
	        outcome_of(source, recipe_of_simulation(source->simulation, in, s->window, false));
	const int result = s->keep ? outcome_write(outcome, path, err) : 0;

	text_format(s->point[point].recipe_hash, sizeof(s->point->recipe_hash), "%s",
	            json_string_at(outcome, "recipe.hash"));
	json_decref(outcome);
	return result;
}

static void share_findings(struct sweep *s, const struct source *source, const json_t *figures)
{
	const json_t *figure;
	size_t k;

	pthread_mutex_lock(&s->mutex);
	recipe_add_simulation(s->recipe, source->simulation, s->plan.scenario, true);
	json_array_foreach (figures, k, figure)
		if (json_at(figure, "stage") && !json_at(s->staged, json_string_at(figure, "name")))
			json_object_set_new(s->staged, json_string_at(figure, "name"),
			                    json_deep_copy(figure));
	pthread_mutex_unlock(&s->mutex);
}

static void judge(struct sweep *s, int point, const struct source *source)
{
	const struct engine *e = &source->simulation->engine;
	json_t *figures = source_figures(source), *by_name = merit_by_name(figures);
	char text[TRIP_TEXT_SIZE], reason[TRIP_TEXT_SIZE];

	share_findings(s, source, figures);
	if (e->state == STATE_TRIPPED)
		sweep_conclude(s, point, VERDICT_TRIPPED,
		               trip_text(&e->trip, NULL, text, sizeof(text)), by_name);
	else if (e->state != STATE_RUNNING && !e->exp->monitor)
		sweep_conclude(s, point, VERDICT_NOT_STARTED,
		               e->exp->too_slow
		                       ? "the sample rate is too slow to control the current"
		                       : text_format(reason, sizeof(reason), "still waiting for %s",
		                                     obstacle_text(engine_status(e).obstacle,
		                                                   e->exp, text)),
		               by_name);
	else
		sweep_conclude(s, point, VERDICT_PASSED, NULL, by_name);
	json_decref(figures);
}

static void simulate(void *sweep, int point)
{
	struct sweep *s = sweep;
	sweep_changes changes;
	const struct simulation_input in = { .experiment = s->plan.experiment,
		                             .scenario = s->plan.scenario,
		                             .duration = s->duration,
		                             .changes = changes };
	struct source source;
	struct error err;

	(void)sweep_changes_at(&s->plan, point, changes);
	if (source_simulate(&source, &in, &err)) {
		sweep_conclude(s, point, VERDICT_REFUSED, err.text, NULL);
		return;
	}
	source.quiet = true;
	s->point[point].warnings = experiment_offline_warnings(source.simulation->exp);
	memcpy(s->point[point].hash, source.simulation->exp->hash, sizeof(s->point->hash));
	if (run(s, point, &source, &in, &err))
		sweep_conclude(s, point, VERDICT_NOT_RUN, err.text, NULL);
	else
		judge(s, point, &source);
	source_close(&source);
}

void sweep_simulate(struct sweep *s)
{
	sweep_share(s, "simulating", simulate);
	sweep_warn(s);
}
