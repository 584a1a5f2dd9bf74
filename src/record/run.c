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
#define JOURNAL_RESERVE (64 * KIB) /* past the limit, so that the journal can say what was lost */
#define MOST_JOURNAL (256 * MIB)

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

static int write_file(struct run *run, const char *name, int flags, const char *bytes, size_t size,
                      struct error *err)
{
	char path[PATH_MAX];

	if (run->used + size > size_limit(run) + JOURNAL_RESERVE && run_check_room(run, err))
		return -1;

	const int fd = path_format(path, "%s/%s", run->path, name)
	                       ? -1
	                       : open(path, O_WRONLY | O_CREAT | O_CLOEXEC | flags, 0666);
	const bool failed = fd < 0 || file_write_all(fd, bytes, size);

	if (failed)
		error_set(err, EXIT_FAILURE, "%s: %s", path, strerror(errno));
	if (fd >= 0)
		close(fd);
	run->used += size;
	return failed ? -1 : 0;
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

	const int result = write_file(run, RUN_JOURNAL, O_APPEND, line, length + 1, err);

	free(line);
	return result;
}

/* A run has one law, since a swap to another ends it. Notes the copy and its hash. */
static int save_law(struct run *run, json_t *note, struct error *err)
{
	const struct law_model *model = run->exp->control.law.model;
	char chunk[16 * KIB];
	ssize_t got;

	if (!model)
		return 0;

	const char *name = model->kind == LAW_C ? "law.so" : "law.fmu";

	json_object_set_new(note, "law", json_pack("{ss ss}", "file", name, "hash", model->hash));
	for (off_t at = 0; (got = pread(model->file, chunk, sizeof(chunk), at)) > 0; at += got)
		if (write_file(run, name, O_APPEND, chunk, (size_t)got, err))
			return -1;
	return 0;
}

/* Saves the experiment in force, and notes its file and its gains. */
static int save_experiment(struct run *run, json_t *note, struct error *err)
{
	char name[32] = RUN_EXPERIMENT;

	if (run->experiments++)
		text_format(name, sizeof(name), "experiment-%d.yaml", run->experiments);
	json_object_set_new(note, "file", json_string(name));
	(void)json_object_set_new(note, "gains", gains_dump(run->exp));
	if (!write_file(run, name, O_EXCL, run->exp->bytes, run->exp->size, err))
		return run_note(run, note, err);
	json_decref(note);
	return -1;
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
	const bool lacks_law = save_law(run, first, err);
	int result = save_experiment(run, first, err) || lacks_law ? -1 : 0;

	run->waiting = NULL;
	json_array_foreach (waiting, k, note)
		result = result ? result : run_note(run, json_incref(note), err);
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
	memset(run, 0, sizeof(*run));
}

json_t *run_read_journal(const char *folder, struct error *err)
{
	char path[PATH_MAX];
	size_t size;

	(void)path_format(path, "%s/" RUN_JOURNAL, folder);

	char *text = file_read(path, MOST_JOURNAL, &size, err);
	json_t *journal = text ? json_array() : NULL;

	for (char *line = text, *end; journal && (end = strchr(line, '\n')); line = end + 1) {
		json_error_t problem;

		if (json_array_append_new(journal,
		                          json_loadb(line, (size_t)(end - line), 0, &problem))) {
			error_set(err, EXIT_BAD_INPUT, "%s:%zu: %s", path,
			          json_array_size(journal) + 1, problem.text);
			json_decref(journal);
			journal = NULL;
		}
	}
	free(text);
	return journal;
}

int run_find_recording(const char *folder, char path[PATH_MAX], struct error *err)
{
	json_t *journal = run_read_journal(folder, err), *note;
	char each[PATH_MAX], data[PATH_MAX];
	off_t longest = -1;
	size_t k;

	if (!journal)
		return -1;
	json_array_foreach (journal, k, note) {
		struct stat status;

		if (strcmp(json_string_at(note, "event"), "recording") != 0 ||

		    path_format(each, "%s/%s", folder, json_string_at(note, "file")) ||
		    stat(path_sibling(data, each, "dat") ? each : data, &status) ||
		    status.st_size <= longest)
			continue;
		longest = status.st_size;
		(void)path_format(path, "%s", each);
	}
	json_decref(journal);
	if (longest < 0)
		return error_input(err, "%s: holds no recording", folder);
	return 0;
}
