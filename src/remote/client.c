#include "remote/client.h"

#include <errno.h>
#include <glob.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <unistd.h>

#include "util/file.h"
#include "util/json.h"
#include "util/text.h"

#define PATIENCE 30 /* s; a swap may wait for a ramp and a connection */
#define MOST_PAYLOAD (64 * MIB)

static int connect_to(const char *path, struct error *err)
{
	const struct timeval patience = { .tv_sec = PATIENCE };
	struct sockaddr_un address;

	if (protocol_address(path, &address, err))
		return -1;

	const int fd = socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0);

	if (fd >= 0 && !setsockopt(fd, SOL_SOCKET, SO_RCVTIMEO, &patience, sizeof(patience)) &&
	    !setsockopt(fd, SOL_SOCKET, SO_SNDTIMEO, &patience, sizeof(patience)) &&
	    !connect(fd, (struct sockaddr *)&address, sizeof(address)))
		return fd;

	const int code = errno;

	error_set(err, EXIT_FAILURE, "cannot reach rotord at %s: %s%s", path, strerror(code),
	          code == EACCES ? "; are you in the socket's group?" : "");
	if (fd >= 0)
		close(fd);
	return -1;
}

/* Sockets that nobody listens on are left over from a crash, and do not count. */
static bool is_alive(const char *path)
{
	struct sockaddr_un address;
	struct error unused;
	const int fd = protocol_address(path, &address, &unused)
	                       ? -1
	                       : socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC | SOCK_NONBLOCK, 0);
	const bool alive = fd >= 0 && (!connect(fd, (struct sockaddr *)&address, sizeof(address)) ||
	                               errno == EACCES || errno == EAGAIN);

	if (fd >= 0)
		close(fd);
	return alive;
}

static int add_daemon(struct daemon_list *found, const char *path, struct error *err)
{
	for (int k = 0; k < found->count; k++)
		if (!strcmp(found->path[k], path))
			return 0;
	if (found->count == CLIENT_MOST_DAEMONS)
		return error_system(err, "more than %d daemons are running", CLIENT_MOST_DAEMONS);
	text_format(found->path[found->count++], sizeof(*found->path), "%s", path);
	return 0;
}

static int find_daemons(const char *instance, struct daemon_list *found, struct error *err)
{
	char own[PATH_MAX], pattern[PATH_MAX];
	const char *const directories[] = { PROTOCOL_SYSTEM_DIRECTORY, own };
	glob_t sockets = { 0 };
	int result = 0;

	protocol_user_directory(own);
	for (int k = 0; k < COUNT_OF(directories); k++)
		if (!path_format(pattern, "%s/%s/" PROTOCOL_SOCKET_NAME, directories[k],
		                 instance ? instance : "*"))
			(void)glob(pattern, k ? GLOB_APPEND : 0, NULL, &sockets);
	for (size_t k = 0; !result && k < sockets.gl_pathc; k++)
		if (is_alive(sockets.gl_pathv[k]))
			result = add_daemon(found, sockets.gl_pathv[k], err);
	globfree(&sockets);
	if (found->count)
		return result;
	return error_system(
	        err, "no rotord%s%s is running; if it has a socket of its own, give --socket",
	        instance ? " named " : "", instance ? instance : "");
}

static const char *given_socket(const struct client *client)
{
	return client->socket || client->instance ? client->socket : getenv("ROTORD_SOCKET");
}

int client_find_all(const struct client *client, struct daemon_list *found, struct error *err)
{
	found->count = 0;
	if (given_socket(client))
		(void)add_daemon(found, given_socket(client), err);
	return find_daemons(client->instance, found, err);
}

static int open_connection(const struct client *client, struct error *err)
{
	struct daemon_list found;
	char list[512] = "";

	if (given_socket(client))
		return connect_to(given_socket(client), err);
	if (client_find_all(client, &found, err))
		return -1;
	if (found.count == 1)
		return connect_to(found.path[0], err);
	for (int k = 0; k < found.count; k++)
		text_append(list, sizeof(list), "%s%s", k ? ", " : "", found.path[k]);
	return error_input(err,
	                   "%d daemons are running; choose one with --instance or --socket, or "
	                   "stop them with 'stop --all': %s",
	                   found.count, list);
}

void client_send(FILE *connection, const json_t *request)
{
	client_send_with(connection, request, -1);
}

/* The file goes with the line's end, so that it can be of no other request. */
void client_send_with(FILE *connection, const json_t *request, int file)
{
	const int fd = fileno(connection);
	char *line = json_dumps(request, JSON_COMPACT);
	size_t size = line ? strlen(line) : 0, sent = 0;
	ssize_t done = line ? 0 : -1;

	if (line)
		line[size++] = '\n';
	while (done >= 0 && sent < size) {
		const size_t body = size - 1 - sent;

		done = file < 0 || body
		               ? protocol_send(fd, line + sent, file < 0 ? size - sent : body, -1)
		               : protocol_send(fd, line + sent, 1, file);
		sent += (size_t)MAX(done, 0);
	}
	free(line);
	if (done < 0)
		(void)shutdown(fd, SHUT_RDWR);
}

static json_t *read_reply(FILE *in, void **payload)
{
	char *line = NULL;
	size_t capacity = 0;
	json_t *reply = getline(&line, &capacity, in) > 0 ? json_loads(line, 0, NULL) : NULL;
	const size_t size = (size_t)json_integer_at(reply, "bytes");

	free(line);
	if (!payload || !json_is_true(json_at(reply, "ok")))
		return reply;
	*payload = size <= MOST_PAYLOAD ? malloc(size + 1) : NULL;
	if (*payload && fread(*payload, 1, size, in) == size)
		return reply;
	free(*payload);
	json_decref(reply);
	return NULL;
}

FILE *client_connect(const struct client *client, struct error *err)
{
	const int fd = open_connection(client, err);
	FILE *connection = fd >= 0 ? fdopen(fd, "r") : NULL;

	if (fd >= 0 && !connection) {
		error_set(err, EXIT_FAILURE, "out of memory");
		close(fd);
	}
	return connection;
}

json_t *client_receive(FILE *connection, void **payload, struct error *err)
{
	json_t *reply = read_reply(connection, payload);

	if (json_is_true(json_at(reply, "ok")))
		return reply;
	if (reply)
		error_set(err, (int)MAX(json_integer_at(reply, "status"), 1), "%s",
		          json_string_at(reply, "error"));
	else
		error_set(err, EXIT_FAILURE, "rotord did not answer");
	json_decref(reply);
	return NULL;
}

json_t *client_ask(FILE *connection, json_t *request, void **payload, struct error *err)
{
	client_send(connection, request);
	json_decref(request);
	return client_receive(connection, payload, err);
}

json_t *client_request(const struct client *client, json_t *request, void **payload,
                       struct error *err)
{
	FILE *connection = client_connect(client, err);

	if (!connection) {
		json_decref(request);
		return NULL;
	}

	json_t *reply = client_ask(connection, request, payload, err);

	fclose(connection);
	return reply;
}

json_t *client_command(const struct client *client, const char *command, struct error *err)
{
	return client_request(client, json_pack("{ss}", "command", command), NULL, err);
}

pid_t client_pid(const struct client *client, struct error *err)
{
	const int fd = open_connection(client, err);
	struct ucred peer = { 0 };

	if (fd < 0)
		return -1;
	(void)getsockopt(fd, SOL_SOCKET, SO_PEERCRED, &peer, &(socklen_t){ sizeof(peer) });
	close(fd);
	return peer.pid;
}
