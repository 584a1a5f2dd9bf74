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
