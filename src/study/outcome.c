#include "study/outcome.h"

#include <string.h>
#include <sys/stat.h>

#include "message/trip_text.h"
#include "study/folder.h"
#include "study/recipe.h"
#include "util/file.h"
#include "util/json.h"

#define LARGEST_OUTCOME (256 * MIB)

static json_t *list_neighbours(const struct simulation *first)
{
	json_t *list = json_array();

	for (const struct simulation *sim = first->next; sim; sim = sim->next) {
		const struct engine *e = &sim->engine;
		struct means m;
		const bool found = means_find(sim->trail, MEANS_CYCLES, 1, &m);

		json_array_append_new(
		        list, json_pack("{ss ss so so so sf}", "experiment", sim->exp->name,
		                        "state", state_names[e->state], "trip",
		                        e->trip.cause ? trip_json(&e->trip, NULL) : json_null(),
		                        "p", json_measure(found ? m.p : NAN), "q",
		                        json_measure(found ? m.q : NAN), "true_peak_current",
		                        sim->plant.peak_current));
	}
	return list;
}

json_t *outcome_of(const struct source *source, json_t *recipe)
{
	const struct simulation *sim = source->simulation;
	const struct engine *e = &sim->engine;
	const struct engine_status status = engine_status(e);
	json_t *figures = source_figures(source);
	json_t *all =
	        json_pack("{ss ss so sI sf so sb sb so so so}", "experiment", sim->exp->name,
	                  "state", state_names[e->state], "trip",
	                  e->trip.cause ? trip_json(&e->trip, NULL) : json_null(), "samples",
	                  (json_int_t)sim->length, "duration", plant_time(&sim->plant), "figures",
	                  merit_by_name(figures), "giving_way", status.ceiling > 0, "dc_limited",
	                  !isnan(status.q_ceiling), "converters", list_neighbours(sim), "stages",
	                  source_stages(source), "recipe", recipe);

	json_decref(figures);
	return all;
}

int outcome_write(const json_t *outcome, const char *samples, struct error *err)
{
	char folder[PATH_MAX], name[PATH_MAX];
	struct stat status;

	if (!samples || !strcmp(samples, "-") || lstat(samples, &status) ||
	    !S_ISREG(status.st_mode))
		return 0;
	if (path_beside(folder, samples, ".") ||
	    path_format(name, "%s" RECIPE_SUFFIX, basename(samples)))
		return error_input(err, "%.80s: too long", samples);

	json_t *saved = json_copy((json_t *)outcome);

	json_object_set_new(saved, "bytes", json_integer(status.st_size));

	const int result = folder_write(folder, name, folder_put_json, saved, err);

	json_decref(saved);
	return result;
}

/* Something else may have written over the samples since. */
json_t *outcome_read(const struct playback *p)
{
	char path[PATH_MAX];
	struct error absent;
	struct stat status;
	json_t *outcome =
	        p->survey.own && !path_format(path, "%s" RECIPE_SUFFIX, p->recording->name)
	                ? json_read_file(path, LARGEST_OUTCOME, &absent)
	                : NULL;

	if (outcome && !stat(p->recording->name, &status) &&
	    json_integer_at(outcome, "bytes") == status.st_size)
		return outcome;
	json_decref(outcome);
	return NULL;
}
