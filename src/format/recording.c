#include "format/recording.h"

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>
#include <sys/stat.h>
#include <unistd.h>

#include "util/file.h"
#include "util/log.h"
#include "util/text.h"

struct recording *recording_create(size_t size, const struct recording_ops *ops, const char *path,
                                   const struct recording_options *options, struct error *err)
{
	struct recording *r = calloc(1, size);

	if (!r) {
		error_set(err, EXIT_FAILURE, "out of memory");
		return NULL;
	}
	r->ops = ops;
	r->options = *options;
	r->rows = -1;
	text_format(r->name, sizeof(r->name), "%s", strcmp(path, "-") ? path : "standard input");
	return r;
}

struct recording *recording_open(const char *path, const struct recording_options *options,
                                 struct error *err)
{
	char header[PATH_MAX];

	/* A .dat with no .cfg beside it is more likely a table of numbers. */
	if (text_ends_with(path, ".cfg") || text_ends_with(path, ".cff"))
		return comtrade_open(path, options, err);
	if (text_ends_with(path, ".dat") && !path_sibling(header, path, "cfg"))
		return comtrade_open(header, options, err);
	return csv_open(path, options, err);
}

void recording_close(struct recording *r)
{
	if (!r)
		return;
	r->ops->close(r);
	free(r->channels);
	free(r);
}

int recording_read(struct recording *r, const int *channels, int count, double *time,
                   double *values, struct error *err)
{
	return r->ops->read(r, channels, count, time, values, err);
}

void recording_rewind(struct recording *r)
{
	r->ops->rewind(r);
}

double recording_progress(const struct recording *r)
{
	return r->ops->progress(r);
}

static int find_by_name(const struct recording *r, const char *word, int *index,
                        int (*compare)(const char *, const char *))
{
	int count = 0;

	for (int k = r->channel_count - 1; k >= 0; k--)
		if (!compare(r->channels[k].name, word)) {
			*index = k;
			count++;
		}
	return count;
}

int recording_find(const struct recording *r, const char *word, struct error *err)
{
	int index = -1, named = find_by_name(r, word, &index, strcmp);

	if (*word && !word[strspn(word, "0123456789")]) {
		const long number = strtol(word, NULL, 10);

		if (number < 1 || number > r->channel_count)
			return error_input(err, "%s: has no channel %s, only 1 to %d", r->name,
			                   word, r->channel_count);
		if (named && index != number - 1 && !r->channels[number - 1].signal)
			return error_input(
			        err,
			        "%s: '%s' is the name of channel %d; give channels by the "
			        "numbers that `rotorctl info` lists",
			        r->name, word, index + 1);
		return (int)number - 1;
	}
	if (!named)
		named = find_by_name(r, word, &index, strcasecmp);
	if (named == 1)
		return index;
	if (named)
		return error_input(err, "%s: %d channels are named '%s'; give one by its number",
		                   r->name, named, word);
	return error_input(err, "%s: has no channel named '%s'; `rotorctl info` lists them",
	                   r->name, word);
}

static int spool(int from, off_t *size)
{
	const char *directory = getenv("TMPDIR");
	char path[PATH_MAX], chunk[16 * KIB];
	ssize_t got;

	if (path_format(path, "%s/rotord-XXXXXX", directory && *directory ? directory : "/tmp"))
		return -1;

	const int fd = mkostemp(path, O_CLOEXEC);

	if (fd < 0)
		return -1;
	unlink(path);
	for (*size = 0; (got = read(from, chunk, sizeof(chunk))) > 0; *size += got)
		if (file_write_all(fd, chunk, (size_t)got))
			break;
	if (!got)
		return fd;
	close(fd);
	return -1;
}

int recording_open_file(const char *path, off_t *size, struct error *err)
{
	const int fd = strcmp(path, "-") ? open(path, O_RDONLY | O_CLOEXEC)
	                                 : fcntl(STDIN_FILENO, F_DUPFD_CLOEXEC, 0);
	struct stat status;

	if (fd < 0 || fstat(fd, &status))
		return error_input(err, "%s: %s", path, strerror(errno));
	*size = status.st_size;
	if (S_ISREG(status.st_mode))
		return fd;

	const bool stream = S_ISFIFO(status.st_mode) || S_ISSOCK(status.st_mode);
	const int copy = stream ? spool(fd, size) : -1;

	if (!stream)
		error_set(err, EXIT_BAD_INPUT, "%s: is neither a file nor a pipe", path);
	else if (copy < 0)
		error_set(err, EXIT_FAILURE, "%s: cannot keep a temporary copy: %s", path,
		          strerror(errno));
	close(fd);
	return copy;
}

void recording_warn(struct recording *r, const char *format, ...)
{
	char text[512];
	va_list args;

	if (r->warned || r->options.quiet)
		return;
	r->warned = true;
	va_start(args, format);
	text_vformat(text, sizeof(text), format, args);
	va_end(args);
	log_warning("%s: %s", r->name, text);
}
