#include "ctl/amend.h"

#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "config/experiment.h"
#include "ctl/spelling.h"
#include "util/clock.h"
#include "util/encoding.h"
#include "util/file.h"
#include "util/log.h"
#include "util/text.h"
#include "yaml/splice.h"

#define MOST_CHANGES 32

struct amendment {
	const char *path;
	char *text;
	int count;
	char *change[MOST_CHANGES + 1]; /* as for --set */
};

static int put_value(struct amendment *a, const char *key, const json_t *value, struct error *err)
{
	size_t size;
	FILE *out = a->count < MOST_CHANGES ? open_memstream(&a->change[a->count++], &size) : NULL;

	if (out) {
		fprintf(out, "%s=", key);
		spelling_print(out, value, NULL);
	}
	if (!out || fclose(out))
		return error_system(err, "out of memory");

	char *text =
	        splice_key(a->path, a->text, key, a->change[a->count - 1] + strlen(key) + 1, err);

	free(a->text);
	a->text = text;
	return text ? 0 : -1;
}

static int put_section(struct amendment *a, const char *prefix, json_t *section, struct error *err)
{
	char path[160];
	const char *key;
	json_t *value;

	json_object_foreach (section, key, value) {
		text_format(path, sizeof(path), "%s%s%s", prefix, *prefix ? "." : "", key);
		if (json_is_object(value) ? put_section(a, path, value, err)
		                          : put_value(a, path, value, err))
			return -1;
	}
	return 0;
}

/* The new text must mean just what the old one does with those values set. */
static int check(const struct amendment *a, const char *bytes, size_t size, struct error *err)
{
	struct experiment *wanted =
	        experiment_parse_changed(a->path, bytes, size, (const char *const *)a->change, err);
	struct error unused;
	struct experiment *got =
	        wanted && a->text ? experiment_parse(a->path, a->text, strlen(a->text), &unused)
	                          : NULL;
	json_t *settings[] = { wanted ? experiment_settings(wanted) : NULL,
		               got ? experiment_settings(got) : NULL };
	const int result = !wanted ? -1
	                   : json_equal(settings[0], settings[1])
	                           ? 0
	                           : error_system(err, "its anchors or its layout do not let the "
	                                               "lines be changed in place");

	json_decref(settings[0]);
	json_decref(settings[1]);
	experiment_destroy(wanted);
	experiment_destroy(got);
	return result;
}

/* Through a link, the file that it leads to is the one to change. */
static int save(const struct amendment *a, const char *bytes, size_t size, struct error *err)
{
	char real[PATH_MAX], copy[PATH_MAX], when[CLOCK_STAMP_SIZE];
	struct stat status;

	if (!realpath(a->path, real) || stat(real, &status))
		return error_system(err, "%s", strerror(errno));

	int failed = path_format(copy, "%s.before-%s", real,
	                         clock_stamp(clock_read(CLOCK_REALTIME), when));

	for (int attempt = 2; !failed && !access(copy, F_OK); attempt++)
		failed = path_format(copy, "%s.before-%s-%d", real, when, attempt);
	if (failed)
		return error_input(err, "its path is too long");
	if (file_replace(copy, bytes, size, status.st_mode & 0777, err) ||
	    file_replace(real, a->text, strlen(a->text), status.st_mode & 0777, err))
		return -1;
	if (chown(real, status.st_uid, status.st_gid))
		log_warning("%s now belongs to you", real);
	log_info("%s has the new lines, and the old file is %s. Now run 'rotorctl check' on it.",
	         a->path, copy);
	return 0;
}

int amend_experiment(const char *path, json_t *settings, struct error *err)
{
	size_t size, length;
	char *bytes = file_read(path, DOCUMENT_MAX_SIZE, &size, err);
	struct amendment a = { .path = path,
		               .text = bytes ? encoding_decode(bytes, size, NULL, &length, err)
		                             : NULL };
	const bool failed = !a.text || put_section(&a, "", settings, err) ||
	                    check(&a, bytes, size, err) || save(&a, bytes, size, err);

	for (int k = 0; k < a.count; k++)
		free(a.change[k]);
	free(a.text);
	free(bytes);
	return failed ? error_place(err, "%s is left as it was", path) : 0;
}
