/* `rotorctl rerun`: makes a result again, from the recipe that it keeps. */
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "ctl/commands.h"
#include "study/recipe.h"
#include "util/file.h"
#include "util/json.h"
#include "util/log.h"
#include "util/text.h"

#define LARGEST_RESULT (512 * MIB)
#define MOST_WORDS 256

static const char *const command_names_kept[] = { "simulate", "sweep", "scan", NULL };

/* A recipe may come from anyone. None of these reaches a daemon, leaves the sandbox or names an
 * output. */
static const char *const harmless[] = { "set",       "vary", "limit", "duration",
	                                "window",    "keep", "of",    "frequencies",
	                                "amplitude", "name", NULL };

static json_t *read_result(const char *named, char path[PATH_MAX], struct error *err)
{
	static const char *const endings[] = { "/sweep.json", "/scan.json", RECIPE_SUFFIX };

	for (int k = 0; k < COUNT_OF(endings); k++)
		if (!path_format(path, "%s%s", named, endings[k]) && !access(path, F_OK))
			return json_read_file(path, LARGEST_RESULT, err);
	if (text_ends_with(named, ".json") && !path_format(path, "%s", named))
		return json_read_file(path, LARGEST_RESULT, err);
	error_set(err, EXIT_BAD_INPUT,
	          "%s: is no folder of a sweep or a scan, and has no %s" RECIPE_SUFFIX " beside it",
	          named, basename(named));
	return NULL;
}

static int add_option(json_t *words, const char *name, const json_t *value, struct error *err)
{
	const json_t *each;
	size_t k;

	if (!strcmp(name, "live"))
		return error_input(err, "it ran on the real converter, which `rerun` never starts; "
		                        "its `recipe` has the file and the options");
	if (text_choice(harmless, name) < 0)
		return error_input(err, "its recipe has the unknown option '%.40s'", name);
	if (!json_is_array(value))
		json_array_append_new(
		        words, json_is_string(value)
		                       ? json_sprintf("--%s=%s", name, json_string_value(value))
		                       : json_string("--keep"));
	json_array_foreach (value, k, each)
		json_array_append_new(
		        words, json_sprintf("--%s=%s", name,
		                            json_is_string(each) ? json_string_value(each) : ""));
	return 0;
}

static int spell_out(json_t *words, const json_t *recipe, const char *root, struct error *err)
{
	const json_t *value;
	const char *name;
	size_t k;

	if (json_integer_at(recipe, "format") != RECIPE_FORMAT ||
	    text_choice(command_names_kept, json_string_at(recipe, "command")) < 0)
		return error_input(err,
		                   "has no recipe of format %d; results of release 0.2.0 keep none",
		                   RECIPE_FORMAT);
	json_array_insert(words, 0, json_at(recipe, "command"));
	json_object_foreach (json_at(recipe, "options"), name, value)
		if (add_option(words, name, value, err))
			return -1;
	json_array_foreach (json_at(recipe, "operands"), k, value)
		json_array_append_new(
		        words, json_sprintf("%s%s", root,
		                            json_is_string(value) ? json_string_value(value) : ""));
	return json_array_size(words) < MOST_WORDS
	               ? 0
	               : error_input(err, "its recipe has more than the limit of %d words",
	                             MOST_WORDS);
}

static int run(struct client *client, const json_t *recipe, const json_t *words)
{
	static command_function *const commands[] = { command_simulate, command_sweep,
		                                      command_scan };
	char *argv[MOST_WORDS] = { 0 };
	const json_t *word;
	size_t k;

	json_array_foreach (words, k, word)
		argv[k] = (char *)json_string_value(word);

	const int status = commands[text_choice(command_names_kept, *argv)](
	        client, (int)json_array_size(words), argv);

	fflush(stdout);
	if (strcmp(json_string_at(recipe, "version"), ROTORD_VERSION) != 0)
		log_warning("rotord %.20s made the result, and this is " ROTORD_VERSION,
		            json_string_at(recipe, "version"));
	else if (*recipe_repeated_hash() &&
	         strcmp(recipe_repeated_hash(), json_string_at(recipe, "hash")) != 0)
		log_warning("its hash is another now: the recipe has been edited, or a file that "
		            "it names from the root has changed");
	return status;
}

static char root[PATH_MAX];

static void remove_copies(void)
{
	directory_remove(root);
}

int command_rerun(struct client *client, int argc, char **argv)
{
	const char *output = NULL;
	bool json = false;
	const struct usage usage = {
		"rotorctl rerun",
		"RESULT",
		"Runs a simulation, a sweep or a scan again, from the files and options that its "
		"result keeps.\n"
		"RESULT is a simulation's samples, a sweep's or a scan's folder, or what --json "
		"has printed.",
		1,
		1,
		{ { "output", "PATH", "as for the command that made it", 'o', .text = &output },
		  JSON_OPTION(json) },
	};
	char path[PATH_MAX];
	struct error err;
	json_t *result = read_result(options_parse(&usage, argc, argv)[0], path, &err);

	if (!result)
		return error_report(&err);

	const json_t *recipe =
	        json_at(result, "runs")
	                ? json_at(json_array_get(json_at(result, "runs"), 0), "recipe")
	                : json_at(result, "recipe");
	json_t *words =
	        output ? json_pack("[so]", "-o", json_stringn_nocheck(output, strlen(output)))
	               : json_array();
	int status;

	if (json)
		json_array_append_new(words, json_string("--json"));
	if (directory_create_scratch(root, "rotord-rerun", &err) || atexit(remove_copies) ||
	    spell_out(words, recipe, root, &err) || recipe_unpack(recipe, root, &err)) {
		error_add_place(&err, "%s", path);
		status = error_report(&err);
	} else {
		status = run(client, recipe, words);
	}
	json_decref(words);
	json_decref(result);
	return status;
}
