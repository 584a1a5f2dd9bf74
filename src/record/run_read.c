/* Reads a run's folder, even one that a full disk has torn. */
#include <glob.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "record/run.h"
#include "util/file.h"
#include "util/json.h"
#include "util/log.h"

#define MOST_JOURNAL (256 * MIB)
#define NOTE_OPENING "{\"event\""
#define MOST_TORN 64 /* notes in one line */

/* Where a note was cut short, the next one follows in the same line. Returns whether none was. */
static bool read_line(json_t *journal, const char *line, const char *end)
{
	const char *at = line;

	for (int k = 0; at && k < MOST_TORN; k++) {
		if (!json_array_append_new(journal, json_loadb(at, (size_t)(end - at), 0, NULL)))
			return at == line;
		at = at < end ? memmem(at + 1, (size_t)(end - at - 1), NOTE_OPENING,
		                       strlen(NOTE_OPENING))
		              : NULL;
	}
	return false;
}

json_t *run_read_journal(const char *folder, size_t *torn, struct error *err)
{
	char path[PATH_MAX];
	size_t size, number = 1;

	(void)path_format(path, "%s/" RUN_JOURNAL, folder);

	char *text = file_read(path, MOST_JOURNAL, &size, err);
	json_t *journal = text ? json_array() : NULL;

	*torn = 0;
	for (char *line = text, *end;
	     journal && (end = memchr(line, '\n', size - (size_t)(line - text)));
	     line = end + 1, number++)
		if (!read_line(journal, line, end) && !*torn)
			*torn = number;
	free(text);
	return journal;
}

void run_warn_if_torn(const char *folder, size_t torn)
{
	if (torn)
		log_warning(
		        "%s/" RUN_JOURNAL
		        ":%zu: a note is cut short, as by a full disk, so events may be missing",
		        folder, torn);
}

/* By the files' names, since the journal may lack their notes. */
int run_find_recording(const char *folder, char path[PATH_MAX], struct error *err)
{
	char data[PATH_MAX];
	off_t longest = -1;
	glob_t found = { 0 };

	path_glob(folder, "/[0-9][0-9][0-9]*-*.csv", &found);
	path_glob(folder, "/[0-9][0-9][0-9]*-*.cfg", &found);

	const bool is_run = !path_format(data, "%s/" RUN_JOURNAL, folder) && !access(data, F_OK);

	for (size_t k = 0; is_run && k < found.gl_pathc; k++) {
		const char *each = found.gl_pathv[k];
		struct stat status;

		if (stat(path_sibling(data, each, "dat") ? each : data, &status) ||
		    status.st_size <= longest)
			continue;
		longest = status.st_size;
		(void)path_format(path, "%s", each);
	}
	globfree(&found);
	if (longest < 0)
		return error_input(err,
		                   is_run ? "%s: holds no recording"
		                          : "%s: is no run's folder, since it has no " RUN_JOURNAL,
		                   folder);
	return 0;
}
