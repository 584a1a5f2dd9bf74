#include "study/folder.h"

#include <dirent.h>
#include <errno.h>
#include <fnmatch.h>
#include <string.h>
#include <sys/stat.h>

#include "util/clock.h"
#include "util/file.h"
#include "util/log.h"

static int create_dated(char out[PATH_MAX], const char *stem, struct error *err)
{
	char when[CLOCK_STAMP_SIZE];
	int failed = path_format(out, "%s-%s", stem, clock_stamp(clock_read(CLOCK_REALTIME), when));

	for (int attempt = 2; !failed && mkdir(out, 0777); attempt++)
		failed = errno != EEXIST || path_format(out, "%s-%s-%d", stem, when, attempt);
	return failed ? error_system(err, "cannot create %s: %s", out, strerror(errno)) : 0;
}

int folder_create(char folder[PATH_MAX], const char *kind, const char *named, struct error *err)
{
	if (!named)
		return create_dated(folder, kind, err);
	if (path_format(folder, "%s", named))
		return error_input(err, "%.80s: too long", named);
	return directory_create(named, err);
}

static bool matches(const char *const *patterns, const char *name)
{
	while (*patterns && fnmatch(*patterns, name, 0))
		patterns++;
	return *patterns;
}

static int move_aside(const char *folder, const char *name, char aside[PATH_MAX], struct error *err)
{
	char from[PATH_MAX], to[PATH_MAX];

	if (!*aside &&
	    (path_format(to, "%s/earlier", folder) ? error_input(err, "%.80s: too long", folder)
	                                           : create_dated(aside, to, err)))
		return -1;
	if (path_format(from, "%s/%s", folder, name) || path_format(to, "%s/%s", aside, name) ||
	    rename(from, to))
		return error_system(err, "cannot move %s aside: %s", from, strerror(errno));
	return 0;
}

int folder_clear(const char *folder, const char *const *patterns, struct error *err)
{
	struct dirent **entries;
	const int count = scandir(folder, &entries, NULL, NULL);
	char aside[PATH_MAX] = "";
	int result = 0;

	if (count < 0)
		return error_system(err, "%s: %s", folder, strerror(errno));
	for (int k = 0; k < count; k++) {
		if (!result && matches(patterns, entries[k]->d_name))
			result = move_aside(folder, entries[k]->d_name, aside, err);
		free(entries[k]);
	}
	free(entries);
	if (*aside)
		log_warning("%s had earlier results; they are now in %s", folder, aside);
	return result;
}

int folder_write(const char *folder, const char *name, void (*put)(FILE *, const json_t *),
                 const json_t *data, struct error *err)
{
	char path[PATH_MAX], *text = NULL;
	size_t size = 0;
	FILE *out = open_memstream(&text, &size);

	if (out)
		put(out, data);

	const int result = !out || fclose(out) ? error_system(err, "out of memory")
	                   : path_format(path, "%s/%s", folder, name)
	                           ? error_input(err, "%s: too long", folder)
	                           : file_replace(path, text, size, 0644, err);

	free(text);
	return result;
}

void folder_put_json(FILE *out, const json_t *data)
{
	json_dumpf(data, out, JSON_INDENT(2) | JSON_REAL_PRECISION(10));
	putc('\n', out);
}

/* An apostrophe keeps a spreadsheet from taking text for a formula. */
void folder_put_text(FILE *out, const char *text)
{
	const bool formula = *text && strchr("=+-@", *text),
	           quoted = formula || strpbrk(text, "\",; ");

	fputs(formula ? "\"'" : quoted ? "\"" : "", out);
	for (; *text; text++)
		fputs(*text == '"' ? "\"\"" : (const char[]){ *text, '\0' }, out);
	fputs(quoted ? "\"" : "", out);
}

void folder_put_cell(FILE *out, const json_t *value)
{
	putc(',', out);
	if (json_is_number(value))
		fprintf(out, "%.10g", json_number_value(value));
	else if (json_is_string(value))
		folder_put_text(out, json_string_value(value));
}
