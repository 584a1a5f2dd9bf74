#include <errno.h>
#include <fcntl.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "format/format.h"
#include "util/file.h"
#include "util/text.h"

static int spool(int from)
{
	const int fd = file_scratch();
	char chunk[16 * KIB];
	ssize_t got = -1;

	while (fd >= 0 && (got = read(from, chunk, sizeof(chunk))) > 0)
		if (file_write_all(fd, chunk, (size_t)got))
			break;
	if (got && fd >= 0)
		close(fd);
	return got ? -1 : fd;
}

int input_examine(struct input *in, struct error *err)
{
	memset(in->head, 0, sizeof(in->head));
	in->size = lseek(in->fd, 0, SEEK_END);
	if (in->size >= 0 && pread(in->fd, in->head, sizeof(in->head), 0) >= 0)
		return 0;
	error_set(err, EXIT_BAD_INPUT, "%s: %s", in->name, strerror(errno));
	close(in->fd);
	return -1;
}

int input_open(struct input *in, const char *path, struct error *err)
{
	const bool standard = !strcmp(path, "-");
	const int fd = standard ? fcntl(STDIN_FILENO, F_DUPFD_CLOEXEC, 0)
	                        : open(path, O_RDONLY | O_CLOEXEC);
	struct stat status;

	text_format(in->name, sizeof(in->name), "%s", standard ? "standard input" : path);
	if (fd < 0 || fstat(fd, &status))
		return error_input(err, "%s: %s", path, strerror(errno));
	in->path = S_ISREG(status.st_mode) && !standard ? path : NULL;
	in->fd = fd;
	if (S_ISREG(status.st_mode))
		return input_examine(in, err);

	const bool stream = S_ISFIFO(status.st_mode) || S_ISSOCK(status.st_mode);

	in->fd = stream ? spool(fd) : -1;
	if (!stream)
		error_set(err, EXIT_BAD_INPUT, "%s: is neither a file nor a pipe", path);
	else if (in->fd < 0)
		error_set(err, EXIT_FAILURE, "%s: cannot keep a temporary copy: %s", path,
		          strerror(errno));
	close(fd);
	return in->fd < 0 ? -1 : input_examine(in, err);
}

bool input_has(const struct input *in, size_t at, const char *bytes, size_t size)
{
	return (off_t)(at + size) <= in->size && !memcmp(in->head + at, bytes, size);
}

int input_keep(const struct input *in, struct error *err)
{
	const int fd = fcntl(in->fd, F_DUPFD_CLOEXEC, 0);

	return fd < 0 ? error_system(err, "%s: %s", in->name, strerror(errno)) : fd;
}
