#include "util/file.h"

#include <ctype.h>
#include <errno.h>
#include <fcntl.h>
#include <fts.h>
#include <ftw.h>
#include <stdarg.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "util/text.h"

char *file_read(const char *path, size_t limit, size_t *size, struct error *err)
{
	FILE *file = fopen(path, "re");

	if (!file) {
		error_set(err, EXIT_BAD_INPUT, "%s: %s", path, strerror(errno));
		return NULL;
	}

	char *bytes = malloc(limit + 1);

	*size = bytes ? fread(bytes, 1, limit + 1, file) : 0;
	if (!bytes || ferror(file) || *size > limit) {
		if (*size > limit)
			error_set(err, EXIT_BAD_INPUT, "%s: larger than the limit of %zu KiB", path,
			          limit / KIB);
		else
			error_set(err, EXIT_BAD_INPUT, "%s: %s", path, strerror(errno));
		free(bytes);
		bytes = NULL;
	} else {
		bytes[*size] = '\0';
	}
	fclose(file);
	return bytes;
}

char *file_first_line(const char *path, char *out, size_t size)
{
	FILE *file = fopen(path, "re");

	if (!file || !fgets(out, (int)size, file))
		*out = '\0';
	if (file)
		fclose(file);
	return text_trim(out);
}

int file_write_all(int fd, const void *bytes, size_t size)
{
	for (const char *at = bytes; size;) {
		const ssize_t done = write(fd, at, size);

		if (done < 0 && errno != EINTR)
			return -1;
		at += MAX(done, 0);
		size -= (size_t)MAX(done, 0);
	}
	return 0;
}

int file_replace(const char *path, const void *bytes, size_t size, mode_t mode, struct error *err)
{
	char draft[PATH_MAX];

	if (path_format(draft, "%s.XXXXXX", path))
		return error_system(err, "%s: %s", path, strerror(errno));

	const int fd = mkostemp(draft, O_CLOEXEC);

	if (fd < 0)
		return error_system(err, "%s: %s", path, strerror(errno));

	const bool unwritten = fchmod(fd, mode) || file_write_all(fd, bytes, size);

	if (close(fd) || unwritten || rename(draft, path)) {
		error_set(err, EXIT_FAILURE, "%s: %s", path, strerror(errno));
		unlink(draft);
		return -1;
	}
	return 0;
}

FILE *file_create(const char *path, struct error *err)
{
	FILE *file = !path || !strcmp(path, "-") ? stdout : fopen(path, "we");

	if (!file)
		error_set(err, EXIT_FAILURE, "%s: %s", path, strerror(errno));
	return file;
}

const char *file_scratch_directory(void)
{
	const char *directory = getenv("TMPDIR");

	return directory && *directory ? directory : "/tmp";
}

int file_scratch(void)
{
	char path[PATH_MAX];
	const int fd = path_format(path, "%s/rotord-XXXXXX", file_scratch_directory())
	                       ? -1
	                       : mkostemp(path, O_CLOEXEC);

	if (fd >= 0)
		unlink(path);
	return fd;
}

int file_check_distinct(const char *output, const char *input, struct error *err)
{
	struct stat a, b;
	char data[PATH_MAX];

	if (output && input && !stat(output, &a) && !stat(input, &b) && S_ISREG(a.st_mode) &&
	    a.st_dev == b.st_dev && a.st_ino == b.st_ino)
		return error_input(err, "%s: is the input too, and would be overwritten", output);
	if (input && text_ends_with(input, ".cfg") && !path_sibling(data, input, "dat"))
		return file_check_distinct(output, data, err);
	return 0;
}

int file_finish(FILE *file, const char *path, struct error *err)
{
	const char *name = file == stdout ? "standard output" : path;
	const bool failed = ferror(file);

	if ((file == stdout ? fflush(file) : fclose(file)) || failed)
		return error_system(err, "%s: cannot write: %s", name, strerror(errno));
	return 0;
}

int path_format(char out[PATH_MAX], const char *format, ...)
{
	va_list args;

	va_start(args, format);

	const int length = vsnprintf(out, PATH_MAX, format, args);

	va_end(args);
	if (length >= 0 && length < PATH_MAX)
		return 0;
	errno = ENAMETOOLONG;
	return -1;
}

int path_beside(char out[PATH_MAX], const char *base, const char *path)
{
	const char *slash = strrchr(base, '/');

	return path_format(out, "%.*s%s", *path == '/' || !slash ? 0 : (int)(slash - base + 1),
	                   base, path);
}

int path_sibling(char out[PATH_MAX], const char *path, const char *extension)
{
	const size_t stem = MAX(strlen(path), 3) - 3;

	for (unsigned capitals = 0; capitals < 8; capitals++) {
		if (path_format(out, "%.*s%.3s", (int)stem, path, extension))
			return -1;
		for (unsigned k = 0; k < 3; k++)
			if (capitals >> k & 1)
				out[stem + k] = (char)toupper((unsigned char)out[stem + k]);
		if (!access(out, F_OK))
			return 0;
	}
	return -1;
}

void path_glob(const char *start, const char *pattern, glob_t *found)
{
	char whole[3 * PATH_MAX], *end = whole;

	if (strlen(start) >= PATH_MAX)
		return;
	for (const char *c = start; *c; c++) {
		if (strchr("*?[\\", *c))
			*end++ = '\\';
		*end++ = *c;
	}
	if (!path_format(end, "%s", pattern))
		(void)glob(whole, found->gl_pathc ? GLOB_APPEND : 0, NULL, found);
}

int path_absolute(char out[PATH_MAX], const char *path)
{
	char here[PATH_MAX];

	if (*path == '/')
		return path_format(out, "%s", path);
	return getcwd(here, sizeof(here)) ? path_format(out, "%s/%s", here, path) : -1;
}

int path_near_program(char out[PATH_MAX], const char *const *places)
{
	char self[PATH_MAX] = "";

	if (readlink("/proc/self/exe", self, sizeof(self) - 1) < 0)
		return -1;
	while (*places && (path_beside(out, self, *places) || access(out, F_OK)))
		places++;
	return *places ? 0 : -1;
}

int directory_create_scratch(char out[PATH_MAX], const char *stem, struct error *err)
{
	if (!path_format(out, "%s/%s-XXXXXX", file_scratch_directory(), stem) && mkdtemp(out))
		return 0;
	error_set(err, EXIT_FAILURE, "cannot make the temporary folder %s: %s", out,
	          strerror(errno));
	*out = '\0';
	return -1;
}

int directory_create(const char *path, struct error *err)
{
	char part[PATH_MAX];

	for (size_t end = 1; end <= strlen(path); end++)
		if ((path[end] == '/' || !path[end]) &&
		    (path_format(part, "%.*s", (int)end, path) ||
		     (mkdir(part, 0777) && errno != EEXIST)))
			return error_system(err, "cannot create %s: %s", part, strerror(errno));
	return 0;
}

uint64_t directory_size(const char *path)
{
	char *roots[] = { (char *)path, NULL };
	FTS *walk = fts_open(roots, FTS_PHYSICAL | FTS_COMFOLLOW | FTS_NOCHDIR, NULL);
	uint64_t total = 0;

	if (!walk)
		return 0;
	for (const FTSENT *entry; (entry = fts_read(walk));)
		if (entry->fts_info == FTS_F)
			total += (uint64_t)entry->fts_statp->st_size;
	fts_close(walk);
	return total;
}

static int remove_entry(const char *path, const struct stat *status, int kind, struct FTW *walk)
{
	(void)status;
	(void)kind;
	(void)walk;
	return remove(path);
}

void directory_remove(const char *path)
{
	(void)nftw(path, remove_entry, 16, FTW_DEPTH | FTW_PHYS);
}
