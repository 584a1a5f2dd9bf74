/* What daemon and clients agree on. docs/protocol.md describes the requests. */
#ifndef REMOTE_PROTOCOL_H
#define REMOTE_PROTOCOL_H

#include <limits.h>
#include <stddef.h>
#include <sys/types.h>
#include <sys/un.h>

#include "util/error.h"

#define PROTOCOL_MAX_REQUEST (1 * MIB)
#define PROTOCOL_MAX_SAMPLES 8192 /* snapshots in one reply */
#define PROTOCOL_SOCKET_NAME "control.sock"
#define PROTOCOL_SYSTEM_DIRECTORY "/run/rotord"

/* Where this user's daemons keep one directory each, unless systemd gives them one. */
void protocol_user_directory(char out[PATH_MAX]);

int protocol_address(const char *path, struct sockaddr_un *address, struct error *err);

/* As send() and recv(), with an open file or -1 beside the bytes. Of several, the first is taken.
 */
ssize_t protocol_send(int socket, const char *bytes, size_t size, int file);
ssize_t protocol_receive(int socket, char *bytes, size_t size, int *file);

/* A file's exact bytes as text for JSON, and back. Both results are to free(), or NULL. */
char *protocol_to_hex(const char *bytes, size_t size);
char *protocol_from_hex(const char *hex, size_t *size);

#endif
