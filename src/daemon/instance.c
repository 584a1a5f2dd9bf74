#include "daemon/instance.h"

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include "remote/protocol.h"
#include "util/file.h"

#define LONGEST_NAME 40 /* leaves the socket's path within its limit */

static int default_socket(char path[PATH_MAX], const char *config, struct error *err)
{
	const char *runtime = getenv("RUNTIME_DIRECTORY");
	char own[PATH_MAX], directory[PATH_MAX];
	struct stat status;

	if (runtime)
		return path_format(path, "%s/" PROTOCOL_SOCKET_NAME, runtime)
		               ? error_input(err, "%s: too long", runtime)
		               : 0;
	if (!config)
		return error_input(err, "give the daemon's --socket or --config");

	const char *name = basename(config);

	protocol_user_directory(own);
	if (directory_create(own, err))
		return -1;
	if (lstat(own, &status) || status.st_uid != geteuid() || !S_ISDIR(status.st_mode))
		return error_system(err, "%s is not this user's directory; give --socket", own);
	(void)path_format(directory, "%s/%.*s", own,
	                  (int)MIN(MAX(strcspn(name, "."), 1), LONGEST_NAME), name);
	(void)path_format(path, "%s/" PROTOCOL_SOCKET_NAME, directory);
	return directory_create(directory, err);
}

/* The file is removed on exit, so a lock counts only on the file that the path still names. */
static int take_lock(struct instance *in, struct error *err)
{
	for (;;) {
		struct stat held, named;

		in->lock = open(in->lock_path, O_RDWR | O_CREAT | O_NOFOLLOW | O_CLOEXEC, 0600);
		if (in->lock < 0)
			return error_system(err, "%s: %s", in->lock_path, strerror(errno));

		const bool locked = !flock(in->lock, LOCK_EX | LOCK_NB);

		if (locked && !fstat(in->lock, &held) && !stat(in->lock_path, &named) &&
		    held.st_ino == named.st_ino)
			return 0;
		close(in->lock);
		in->lock = -1;
		if (!locked)
			return error_system(err, "%s: already in use by another rotord",
			                    in->socket);
	}
}

int instance_claim(struct instance *in, const char *socket, const char *config, struct error *err)
{
	struct sockaddr_un address;

	*in = (struct instance){ .lock = -1 };
	if (socket)
		(void)path_format(in->socket, "%s", socket);
	else if (default_socket(in->socket, config, err))
		return -1;
	if (protocol_address(in->socket, &address, err))
		return -1;
	(void)path_format(in->lock_path, "%s.lock", in->socket);
	/* Not .yaml, which may well be the name of the user's own file. */
	(void)path_format(in->copy_path, "%s.in-force", in->socket);
	(void)path_format(in->header_path, "%s.header", in->socket);
	if (take_lock(in, err))
		return -1;
	in->inherited = !access(in->copy_path, F_OK);
	return 0;
}

int instance_keep(const struct instance *in, const struct experiment *exp, struct error *err)
{
	return file_replace(in->copy_path, exp->bytes, exp->size, 0640, err);
}

int instance_keep_header(const struct instance *in, const uint8_t bytes[FRAME_MAX_HEADER],
                         struct error *err)
{
	return file_replace(in->header_path, bytes, FRAME_MAX_HEADER, 0640, err);
}

bool instance_header(const struct instance *in, uint8_t bytes[FRAME_MAX_HEADER])
{
	struct error unused;
	size_t size;
	char *kept = file_read(in->header_path, FRAME_MAX_HEADER, &size, &unused);
	const bool whole = kept && size == FRAME_MAX_HEADER;

	if (whole)
		memcpy(bytes, kept, size);
	free(kept);
	return whole;
}

void instance_release(struct instance *in, bool clean)
{
	if (in->lock < 0)
		return;
	if (clean) {
		unlink(in->copy_path);
		unlink(in->header_path);
	}
	unlink(in->lock_path);
	close(in->lock);
	in->lock = -1;
}
