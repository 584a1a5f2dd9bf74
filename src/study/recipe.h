/*
 * What made a result: the command, its options, the version, and each file that it read.
 * docs/results.md describes it. Experiments and scenarios are kept whole, a law on request, and
 * recordings by their hash.
 */
#ifndef STUDY_RECIPE_H
#define STUDY_RECIPE_H

#include "sim/simulation.h"

#define RECIPE_FORMAT 1
#define RECIPE_SUFFIX ".json" /* after the name of a simulation's samples */

/* Takes over the options: an object of texts, lists of texts and true. The operands end with NULL.
 */
json_t *recipe_create(const char *command, const char *const *operands, json_t *options);

/* For those. The first gives NULL for NaN, and the second for an empty list. */
json_t *recipe_number(double value);
json_t *recipe_list(const char *const *texts);

void recipe_add_file(json_t *recipe, const char *path);

/* Every file that it has read. `scenario` may be NULL. */
void recipe_add_simulation(json_t *recipe, const struct simulation *first, const char *scenario,
                           bool with_law);
void recipe_add_experiment(json_t *recipe, const struct experiment *exp, bool with_law);

/* Gives it its `hash`, which covers all but the files' paths. Returns it. */
json_t *recipe_seal(json_t *recipe);

/* Sealed, for `rotorctl simulate`. `window` is that option's text, or NULL. */
json_t *recipe_of_simulation(const struct simulation *sim, const struct simulation_input *in,
                             const char *window, bool with_law);

/*
 * Puts each file at its own path below `root`, where they find each other as they did. Later
 * recipes of this process name the original paths.
 */
int recipe_unpack(const json_t *recipe, const char *root, struct error *err);

/* The hash of the last one that was sealed since then, or "". */
const char *recipe_repeated_hash(void);

#endif
