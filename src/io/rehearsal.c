#include "io/rehearsal.h"

#include <unistd.h>

#include "util/address.h"

#define USUAL_FRAME_SIZE 64

int rehearsal_open(void)
{
	const int fd = socket(AF_INET, SOCK_DGRAM | SOCK_CLOEXEC | SOCK_NONBLOCK, 0);
	struct address own = { .v4 = { .sin_family = AF_INET,
		                       .sin_addr = { htonl(INADDR_LOOPBACK) } },
		               .length = sizeof(own.v4) };

	if (fd < 0 || (!bind(fd, &own.any, own.length) && !address_of_socket(fd, &own) &&
	               !connect(fd, &own.any, own.length)))
		return fd;
	close(fd);
	return -1;
}

bool rehearsal_run(int fd)
{
	char bytes[USUAL_FRAME_SIZE] = { 0 };

	(void)send(fd, bytes, sizeof(bytes), 0);
	return recv(fd, bytes, sizeof(bytes), 0) > 0;
}
