#include "remote/protocol.h"

#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <unistd.h>

#include "util/file.h"

static const char digits[] = "0123456789abcdef";

void protocol_user_directory(char out[PATH_MAX])
{
	const char *runtime = getenv("XDG_RUNTIME_DIR");

	if (runtime && *runtime == '/' && !access(runtime, W_OK))
		(void)path_format(out, "%s/rotord", runtime);
	else if (geteuid() == 0)
		(void)path_format(out, "%s", PROTOCOL_SYSTEM_DIRECTORY);
	else
		(void)path_format(out, "/tmp/rotord-%u", geteuid());
}

int protocol_address(const char *path, struct sockaddr_un *address, struct error *err)
{
	*address = (struct sockaddr_un){ .sun_family = AF_UNIX };
	if (!*path || strlen(path) >= sizeof(address->sun_path))
		return error_input(err, "'%s': a socket's path has 1 to %zu bytes", path,
		                   sizeof(address->sun_path) - 1);
	memcpy(address->sun_path, path, strlen(path));
	return 0;
}

union passed_file {
	struct cmsghdr header;
	char room[CMSG_SPACE(sizeof(int))];
};

ssize_t protocol_send(int socket, const char *bytes, size_t size, int file)
{
	union passed_file passed = { .room = { 0 } };
	const struct msghdr message = { .msg_iov = &(struct iovec){ (char *)bytes, size },
		                        .msg_iovlen = 1,
		                        .msg_control = &passed,
		                        .msg_controllen = file < 0 ? 0 : sizeof(passed) };

	passed.header.cmsg_len = CMSG_LEN(sizeof(file));
	passed.header.cmsg_level = SOL_SOCKET;
	passed.header.cmsg_type = SCM_RIGHTS;
	memcpy(CMSG_DATA(&passed.header), &file, sizeof(file));
	return sendmsg(socket, &message, MSG_NOSIGNAL);
}

/* With no room for padding, the kernel closes all but one file. */
ssize_t protocol_receive(int socket, char *bytes, size_t size, int *file) /* NOLINT(*-parameter) */
{
	union passed_file passed = { .room = { 0 } };
	struct msghdr message = { .msg_iov = &(struct iovec){ bytes, size },
		                  .msg_iovlen = 1,
		                  .msg_control = &passed,
		                  .msg_controllen = CMSG_LEN(sizeof(*file)) };
	const ssize_t got = recvmsg(socket, &message, MSG_CMSG_CLOEXEC);

	*file = -1;
	if (got > 0 && passed.header.cmsg_type == SCM_RIGHTS &&
	    passed.header.cmsg_len == CMSG_LEN(sizeof(*file)))
		memcpy(file, CMSG_DATA(&passed.header), sizeof(*file));
	return got;
}

char *protocol_to_hex(const char *bytes, size_t size)
{
	char *hex = calloc(size + 1, 2);

	for (size_t k = 0; hex && k < size; k++) {
		hex[2 * k] = digits[(unsigned char)bytes[k] >> 4];
		hex[2 * k + 1] = digits[bytes[k] & 15];
	}
	return hex;
}

char *protocol_from_hex(const char *hex, size_t *size)
{
	const size_t length = strspn(hex, "0123456789abcdefABCDEF");
	char *bytes = hex[length] || length % 2 ? NULL : malloc(length / 2 + 1);

	*size = length / 2;
	for (size_t k = 0; bytes && k < *size; k++)
		bytes[k] =
		        (char)strtol((const char[]){ hex[2 * k], hex[2 * k + 1], '\0' }, NULL, 16);
	return bytes;
}
