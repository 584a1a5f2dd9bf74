#include "record/run.h"

#include <ctype.h>
#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "config/gains.h"
#include "config/law_model.h"
#include "util/clock.h"
#include "util/file.h"
#include "util/json.h"
#include "util/text.h"

#define MOST_WAITING 64
#define MOST_OWED 4096
#define JOURNAL_RESERVE (64 * KIB) /* past the limit, so that the journal can say what was lost */

static uint64_t size_limit(const struct run *run)
{
	return (uint64_t)(run->exp->record.max_size * (double)MIB);
}

int run_check_room(const struct run *run, struct error *err)
{
	if (run->used < size_limit(run))
		return 0;
	return error_system(err, "the directory of runs has reached record.max_size, %g MiB",
	                    run->exp->record.max_size);
}

/* The file gets all of the bytes or none. */
static int append(struct run *run, const char *name, const char *bytes, size_t size,
                  struct error *err)
{
	char path[PATH_MAX];

	if (run->used + size > size_limit(run) + JOURNAL_RESERVE && run_check_room(run, err))
		return -1;

	const int fd = path_format(path, "%s/%s", run->path, name)
	                       ? -1
	                       : open(path, O_WRONLY | O_CREAT | O_CLOEXEC | O_APPEND, 0666);
	const off_t before = fd < 0 ? 0 : lseek(fd, 0, SEEK_END);
	const bool failed = fd < 0 || file_write_all(fd, bytes, size);

	if (failed)
		error_set(err, EXIT_FAILURE, "%s: %s", path, strerror(errno));
	if (failed && fd >= 0 && ftruncate(fd, before))
		text_append(err->text, sizeof(err->text), "; its end may be cut short");
	if (fd >= 0)
		close(fd);
	run->used += failed ? 0 : size;
	return failed ? -1 : 0;
}

/* A run has one law, since a swap to another ends it. */
static const char *law_name(const struct law_model *model)
{
	return model->kind == LAW_C ? "law.so" : "law.fmu";
}

static int save_law(struct run *run, struct error *err)
{
	const struct law_model *model = run->exp->control.law.model;
	char chunk[16 * KIB];

	for (ssize_t got;
	     model && (got = pread(model->file, chunk, sizeof(chunk), run->law_saved)) > 0;
	     run->law_saved += got)
		if (append(run, law_name(model), chunk, (size_t)got, err))
			return -1;
	return 0;
}

int run_catch_up(struct run *run, struct error *err)
{
	if (!json_array_size(run->owed))
		return 0;
	if (save_law(run, err))
		return -1;
	for (const json_t *piece; (piece = json_array_get(run->owed, 0));
	     json_array_remove(run->owed, 0))
		if (append(run, json_string_at(piece, "file"), json_string_at(piece, "bytes"),
		           json_string_length(json_at(piece, "bytes")), err))
			return -1;
	return 0;
}

/* What the disk does not take now, it gets later and in order. */
static void owe(struct run *run, const char *name, const char *bytes, size_t size)
{
	if (!run->owed)
		run->owed = json_array();
	if (json_array_size(run->owed) == MOST_OWED ||
	    json_array_append_new(run->owed, json_pack("{ss so}", "file", name, "bytes",
	                                               json_stringn_nocheck(bytes, size))))
		run->notes_lost++;
}

int run_note(struct run *run, json_t *note, struct error *err)
{
	if (!*run->path) {
		if (!run->waiting)
			run->waiting = json_array();
		if (json_array_size(run->waiting) == MOST_WAITING)
			json_array_remove(run->waiting, 0);
		json_array_append_new(run->waiting, note);
		return 0;
	}

	char *line = json_dumps(note, JSON_COMPACT);

	json_decref(note);
	if (!line)
		return error_system(err, "out of memory");

	const size_t length = strlen(line);

	line[length] = '\n';
	owe(run, RUN_JOURNAL, line, length + 1);
	free(line);
	return run_catch_up(run, err);
}

/* Saves the experiment in force, and notes its file and its gains. */
static int save_experiment(struct run *run, json_t *note, struct error *err)
{
	char name[32] = RUN_EXPERIMENT;

	if (run->experiments++)
		text_format(name, sizeof(name), "experiment-%d.yaml", run->experiments);
	json_object_set_new(note, "file", json_string(name));
	(void)json_object_set_new(note, "gains", gains_dump(run->exp));
	owe(run, name, run->exp->bytes, run->exp->size);
	return run_note(run, note, err);
}

int run_set_experiment(struct run *run, struct experiment *exp, json_t *note, struct error *err)
{
	if (run->exp && strcmp(run->exp->record.directory, exp->record.directory) != 0)
		run_free(run);
	experiment_destroy(run->exp);
	run->exp = exp;
	if (!note)
		return 0;
	return *run->path ? save_experiment(run, note, err) : run_note(run, note, err);
}

/* Named after the time and the experiment, of whose name only the harmless characters are kept. */
static int create_folder(struct run *run, const char *directory, struct error *err)
{
	char when[CLOCK_STAMP_SIZE], name[49], suffix[16] = "", path[PATH_MAX];

	clock_stamp(clock_read(CLOCK_REALTIME), when);
	text_format(name, sizeof(name), "%s", run->exp->name);
	for (char *c = name; *c; c++)
		if (!isalnum((unsigned char)*c) && *c != '-')
			*c = '_';
	for (int attempt = 2; !path_format(path, "%s/%s-%s%s", directory, when, name, suffix);
	     attempt++) {
		if (!mkdir(path, 0777) && !path_absolute(run->path, path))
			return 0;
		if (errno != EEXIST)
			break;
		text_format(suffix, sizeof(suffix), "-%d", attempt);
	}
	return error_system(err, "cannot create %s: %s", path, strerror(errno));
}

static int begin(struct run *run, const char *directory, struct error *err)
{
	json_t *waiting = run->waiting, *note;
	size_t k;

	if (create_folder(run, directory, err))
		return -1;

	json_t *first =
	        json_pack("{ss si ss ss ss}", "event", "begin", "format", 1, "version",
	                  ROTORD_VERSION, "experiment", run->exp->name, "hash", run->exp->hash);
	const struct law_model *model = run->exp->control.law.model;

	if (model)
		json_object_set_new(
		        first, "law",
		        json_pack("{ss ss}", "file", law_name(model), "hash", model->hash));

	int result = save_experiment(run, first, err);

	run->waiting = NULL;
	json_array_foreach (waiting, k, note)
		result = run_note(run, json_incref(note), err);
	json_decref(waiting);
	return result;
}

int run_prepare(struct run *run, struct error *err)
{
	const char *state = getenv("STATE_DIRECTORY"), *directory = run->exp->record.directory;

	if (!*directory)
		directory = state ? state : "runs";
	if (directory_create(directory, err))
		return -1;
	run->used = directory_size(directory);
	if (access(run->path, F_OK)) { /* not yet made, or removed to make room */
		*run->path = '\0';
		run->experiments = run->recordings = 0;
		run->law_saved = 0;
		json_array_clear(run->owed);
	}
	return run_check_room(run, err) || (!*run->path && begin(run, directory, err)) ? -1 : 0;
}

int run_next_stem(struct run *run, const char *reason, char stem[PATH_MAX], struct error *err)
{
	if (run_prepare(run, err))
		return -1;
	if (path_format(stem, "%s/%03d-%s", run->path, ++run->recordings, reason))
		return error_system(err, "%s: %s", run->path, strerror(errno));
	return 0;
}

void run_free(struct run *run)
{
	experiment_destroy(run->exp);
	json_decref(run->waiting);
	json_decref(run->owed);
	memset(run, 0, sizeof(*run));
}
