#include "study/recipe.h"

#include <sha2.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "remote/protocol.h"
#include "sandbox/load.h"
#include "util/file.h"
#include "util/json.h"
#include "util/text.h"

#define LARGEST_COPY (1024 * MIB)
#define HASH_SIZE 65

/* Set once, before any thread. Only the main thread seals the recipe of a whole command. */
static char unpacked[PATH_MAX];
static _Thread_local char last_hash[HASH_SIZE];

/* From the root, without . and .., and without following links. */
static char *plain_path(const char *path, char out[PATH_MAX])
{
	char absolute[PATH_MAX], *rest = absolute, *end = out;

	if (path_absolute(absolute, path))
		*absolute = '\0';
	if (*unpacked && !strncmp(absolute, unpacked, strlen(unpacked)))
		rest += strlen(unpacked);
	*end = '\0';
	for (const char *part; (part = strsep(&rest, "/"));)
		if (!strcmp(part, "..") && end > out)
			*(end = strrchr(out, '/')) = '\0';
		else if (*part && strcmp(part, ".") != 0 && strcmp(part, "..") != 0)
			end = stpcpy(stpcpy(end, "/"), part);
	return out;
}

json_t *recipe_create(const char *command, const char *const *operands, json_t *options)
{
	json_t *paths = json_array();
	char path[PATH_MAX];

	for (; *operands; operands++)
		json_array_append_new(paths, json_text(plain_path(*operands, path)));
	return json_pack("{si ss ss so so s[]}", "format", RECIPE_FORMAT, "version", ROTORD_VERSION,
	                 "command", command, "operands", paths, "options", options, "files");
}

json_t *recipe_number(double value)
{
	return isnan(value) ? NULL : json_sprintf("%.17g", value);
}

json_t *recipe_list(const char *const *texts)
{
	json_t *list = texts && *texts ? json_array() : NULL;

	for (; list && *texts; texts++)
		json_array_append_new(list, json_text(*texts));
	return list;
}

static bool holds(const json_t *recipe, const char *path)
{
	const json_t *file;
	size_t k;

	json_array_foreach (json_at(recipe, "files"), k, file)
		if (!strcmp(json_string_at(file, "path"), path))
			return true;
	return false;
}

/* Without bytes, only the hash is kept. */
static void add(json_t *recipe, const char *named, const char *hash, const char *bytes, size_t size)
{
	char path[PATH_MAX], own[HASH_SIZE];

	if (holds(recipe, plain_path(named, path)))
		return;

	json_t *file = json_pack("{so ss}", "path", json_text(path), "sha256",
	                         hash ? hash : SHA256Data((const uint8_t *)bytes, size, own));
	const bool is_text =
	        bytes && !memchr(bytes, 0, size) && text_valid_length(bytes, size) == size;
	char *hex = bytes && !is_text ? protocol_to_hex(bytes, size) : NULL;

	if (bytes)
		json_object_set_new(file, is_text ? "text" : "hex",
		                    is_text ? json_stringn(bytes, size) : json_string(hex));
	free(hex);
	json_array_append_new(json_at(recipe, "files"), file);
}

void recipe_add_file(json_t *recipe, const char *path)
{
	char hash[HASH_SIZE], plain[PATH_MAX];
	struct stat status;

	if (!holds(recipe, plain_path(path, plain)) && !stat(path, &status) &&
	    S_ISREG(status.st_mode) && SHA256File(path, hash))
		add(recipe, path, hash, NULL, 0);
}

/* A law that comes with rotord is kept as if it lay beside the experiment. */
void recipe_add_experiment(json_t *recipe, const struct experiment *exp, bool with_law)
{
	const struct law_model *model = exp->control.law.model;
	char path[PATH_MAX], copy[PATH_MAX];
	struct error unused;
	size_t size = 0;

	add(recipe, exp->path, NULL, exp->bytes, exp->size);
	if (!model || path_beside(path, exp->path, exp->control.law.file) ||
	    holds(recipe, plain_path(path, copy)) ||
	    path_format(copy, "/proc/self/fd/%d", model->file))
		return;

	char *bytes = with_law || access(path, F_OK) ? file_read(copy, LAW_MAX_SIZE, &size, &unused)
	                                             : NULL;

	add(recipe, path, model->hash, bytes, size);
	free(bytes);
}

/* With what belongs to it: a .cfg's data, PSCAD's names, or all of a run's folder. */
static void add_recording(json_t *recipe, const char *path)
{
	char sibling[PATH_MAX];
	glob_t found = { 0 };

	recipe_add_file(recipe, path);
	for (const char *const *extension = (const char *const[]){ "cfg", "dat", NULL }; *extension;
	     extension++)
		if (!path_sibling(sibling, path, *extension))
			recipe_add_file(recipe, sibling);
	path_glob(path, "/*", &found);
	if (text_ends_with(path, ".out") && strrchr(path, '_') &&
	    !path_format(sibling, "%.*s", (int)(strrchr(path, '_') - path), path))
		path_glob(sibling, ".[iI][nN][fF]", &found);
	for (size_t k = 0; k < found.gl_pathc; k++)
		recipe_add_file(recipe, found.gl_pathv[k]);
	globfree(&found);
}

void recipe_add_simulation(json_t *recipe, const struct simulation *first, const char *scenario,
                           bool with_law)
{
	const struct scenario *s = &first->scenario;
	char path[PATH_MAX];

	recipe_add_experiment(recipe, first->exp, with_law);
	for (const struct simulation *sim = first->next; sim; sim = sim->next)
		recipe_add_experiment(recipe, sim->exp, with_law);
	if (scenario)
		add(recipe, scenario, NULL, s->bytes, s->size);
	if (*s->recording.file && !path_beside(path, scenario ? scenario : "", s->recording.file))
		add_recording(recipe, path);
}

json_t *recipe_seal(json_t *recipe)
{
	json_t *hashes = json_object(); /* in no order, since a sweep's threads bring them */
	json_t *covered = json_pack("[oOOO]", hashes, json_at(recipe, "version"),
	                            json_at(recipe, "command"), json_at(recipe, "options")),
	       *file;
	size_t k;

	json_array_foreach (json_at(recipe, "files"), k, file)
		json_object_set(hashes, json_string_at(file, "sha256"), json_true());

	char *text = json_dumps(covered, JSON_COMPACT | JSON_SORT_KEYS);

	if (text)
		json_object_set_new(
		        recipe, "hash",
		        json_string(SHA256Data((const uint8_t *)text, strlen(text), last_hash)));
	free(text);
	json_decref(covered);
	return recipe;
}

json_t *recipe_of_simulation(const struct simulation *sim, const struct simulation_input *in,
                             const char *window, bool with_law)
{
	json_t *recipe = recipe_create(
	        "simulate", (const char *const[]){ in->experiment, in->scenario, NULL },
	        json_pack("{so* so* ss*}", "set", recipe_list(in->changes), "duration",
	                  recipe_number(in->duration > 0 ? in->duration : NAN), "window", window));

	recipe_add_simulation(recipe, sim, in->scenario, with_law);
	return recipe_seal(recipe);
}

static char *contents_of(const json_t *file, size_t *size, struct error *err)
{
	*size = json_string_length(json_at(file, "text"));
	if (!json_at(file, "text") && !json_at(file, "hex"))
		return file_read(json_string_at(file, "path"), LARGEST_COPY, size, err);

	char *bytes = json_at(file, "text") ? strdup(json_string_at(file, "text"))
	                                    : protocol_from_hex(json_string_at(file, "hex"), size);

	if (!bytes)
		error_set(err, EXIT_BAD_INPUT, "its copy of %s is damaged",
		          json_string_at(file, "path"));
	return bytes;
}

static int unpack(const json_t *file, const char *root, struct error *err)
{
	const char *path = json_string_at(file, "path");
	char plain[PATH_MAX], copy[PATH_MAX], folder[PATH_MAX], hash[HASH_SIZE];
	size_t size;

	if (*path != '/' || strcmp(plain_path(path, plain), path) != 0 ||
	    path_format(copy, "%s%s", root, path) || path_beside(folder, copy, "."))
		return error_input(err, "'%.200s' is no plain path from the root", path);

	char *bytes = contents_of(file, &size, err);
	int result = bytes ? 0 : -1;

	if (bytes && strcmp(SHA256Data((const uint8_t *)bytes, size, hash),
	                    json_string_at(file, "sha256")) != 0)
		result = error_input(err, "%s has changed since: its sha256 is %.12s, not %.12s",
		                     path, hash, json_string_at(file, "sha256"));
	if (!result &&
	    (directory_create(folder, err) || file_replace(copy, bytes, size, 0600, err)))
		result = -1;
	free(bytes);
	return result;
}

int recipe_unpack(const json_t *recipe, const char *root, struct error *err)
{
	const json_t *file;
	size_t k;

	json_array_foreach (json_at(recipe, "files"), k, file)
		if (unpack(file, root, err))
			return -1;
	return path_absolute(unpacked, root) ? error_system(err, "%s: too long", root) : 0;
}

const char *recipe_repeated_hash(void)
{
	return last_hash;
}
