#include "remote/server.h"

#include <poll.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <unistd.h>

#include "remote/protocol.h"
#include "util/clock.h"
#include "util/json.h"

#define MOST_PEERS 32
#define CHUNK (16 * KIB)
#define MOST_STALL (10 * SECOND) /* within a request or a reply, or between a tethered client's */
#define MOST_BRACKETS 64         /* requests are flat, and the parser recurses on each */

struct peer {
	int fd; /* or -1 */
	long uid;
	uint64_t number;
	int64_t active, tethered;
	bool watched;  /* as a tethered one is */
	bool finished; /* nothing more will be read */
	char *in, *out;
	size_t in_size, out_size, sent;
	struct server_request open; /* the one that awaits its reply, if it has a body */
	bool promised;
	size_t previewed; /* bytes of `in` */
	bool has_file;    /* for the request that has this byte of `in`: */
	size_t file_at;
	int file;
};

struct server {
	struct sockaddr_un address;
	int fd;
	struct server_handler handler;
	uint64_t tickets;
	struct peer peer[MOST_PEERS];
};

static int listen_on(struct server *server, struct error *err)
{
	const char *path = server->address.sun_path;
	struct stat status;

	if (!lstat(path, &status) && !S_ISSOCK(status.st_mode))
		return error_system(err, "%s: exists, and is not a socket", path);
	unlink(path);
	server->fd = socket(AF_UNIX, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
	/* Nobody can connect before listen(), and by then the mode is set. */
	if (server->fd >= 0 &&
	    !bind(server->fd, (struct sockaddr *)&server->address, sizeof(server->address)) &&
	    !chmod(path, 0660) && !listen(server->fd, 4 * MOST_PEERS))
		return 0;
	error_set(err, EXIT_FAILURE, "cannot listen on %s: %s", path, strerror(errno));
	if (server->fd >= 0)
		close(server->fd);
	return -1;
}

struct server *server_create(const char *path, const struct server_handler *handler,
                             struct error *err)
{
	struct server *server = calloc(1, sizeof(*server));

	if (!server) {
		error_set(err, EXIT_FAILURE, "out of memory");
		return NULL;
	}
	server->handler = *handler;
	for (int k = 0; k < MOST_PEERS; k++)
		server->peer[k].fd = -1;
	if (!protocol_address(path, &server->address, err) && !listen_on(server, err))
		return server;
	free(server);
	return NULL;
}

static void tell_parted(const struct server *server, const struct peer *peer)
{
	if (peer->watched)
		server->handler.parted(server->handler.context,
		                       &(struct server_request){ .uid = peer->uid,
		                                                 .client = peer->number,
		                                                 .tethered = peer->tethered });
}

static void forget(struct peer *peer)
{
	if (peer->has_file)
		close(peer->file);
	if (peer->open.has_file)
		close(peer->open.file);
	if (peer->fd >= 0)
		close(peer->fd);
	json_decref((json_t *)peer->open.body);
	free(peer->in);
	free(peer->out);
	memset(peer, 0, sizeof(*peer));
	peer->fd = -1;
}

static void drop(const struct server *server, struct peer *peer)
{
	tell_parted(server, peer);
	forget(peer);
}

void server_destroy(struct server *server)
{
	if (!server)
		return;
	for (int k = 0; k < MOST_PEERS; k++)
		forget(&server->peer[k]);
	close(server->fd);
	unlink(server->address.sun_path);
	free(server);
}

static bool is_busy(const struct peer *peer)
{
	return peer->open.body || peer->watched;
}

/* When every place is taken, the client that has been silent longest gives up its own. */
static void admit(struct server *server)
{
	const int fd = accept4(server->fd, NULL, NULL, SOCK_NONBLOCK | SOCK_CLOEXEC);
	struct peer *place = server->peer;
	struct ucred credentials;
	socklen_t size = sizeof(credentials);

	if (fd < 0)
		return;
	for (struct peer *peer = server->peer; peer < server->peer + MOST_PEERS; peer++)
		if (!is_busy(peer) && (is_busy(place) || peer->active < place->active))
			place = peer;
	drop(server, place);
	place->fd = fd;
	place->number = ++server->tickets;
	place->active = clock_now();
	place->uid = getsockopt(fd, SOL_SOCKET, SO_PEERCRED, &credentials, &size)
	                     ? -1
	                     : (long)credentials.uid;
}

/* With an error, that is the reply. */
static void queue_reply(struct peer *peer, struct reply *reply, const struct error *err)
{
	const size_t flags = JSON_COMPACT | JSON_REAL_PRECISION(15);
	json_t *body = err ? json_pack("{sb si so}", "ok", 0, "status", err->status, "error",
	                               json_text(err->text))
	                   : json_pack("{sb}", "ok", 1);

	if (reply->body)
		json_object_update_new(body, reply->body);

	char *line = json_dumps(body, flags);
	const size_t length = line ? strlen(line) : 0;

	peer->out = line ? realloc(line, length + 1 + reply->size) : NULL;
	peer->out_size = length + 1 + reply->size;
	peer->sent = 0;
	if (peer->out) {
		peer->out[length] = '\n';
		if (reply->size)
			memcpy(peer->out + length + 1, reply->payload, reply->size);
	} else {
		free(line);
		peer->finished = true;
	}
	free(reply->payload);
	json_decref(body);
}

static bool nests_too_deep(const char *line, size_t length)
{
	bool quoted = false;
	int brackets = 0;

	for (size_t k = 0; k < length; k++) {
		quoted ^= line[k] == '"';
		brackets += !quoted && (line[k] == '[' || line[k] == '{');
		k += line[k] == '\\';
	}
	return brackets > MOST_BRACKETS;
}

/* NULL with the error filled in, unless the line is a JSON object. */
static json_t *parse(const char *line, size_t length, struct error *err)
{
	json_error_t problem = { .text = "it is nested too deeply" };
	json_t *body = nests_too_deep(line, length)
	                       ? NULL
	                       : json_loadb(line, length, JSON_REJECT_DUPLICATES, &problem);

	if (json_is_object(body))
		return body;
	error_set(err, EXIT_BAD_INPUT, "a request is one line with a JSON object: %s",
	          body ? "this is an array" : problem.text);
	json_decref(body);
	return NULL;
}

static void close_request(struct peer *peer, struct reply *reply, const struct error *err)
{
	json_decref((json_t *)peer->open.body);
	if (peer->open.has_file)
		close(peer->open.file);
	peer->open = (struct server_request){ 0 };
	peer->promised = false;
	peer->active = clock_now();
	if (reply->tether)
		peer->tethered = peer->active;
	peer->watched |= reply->tether || reply->watch;
	queue_reply(peer, reply, err);
}

static void offer(struct server *server, struct peer *peer)
{
	struct reply reply = { 0 };
	struct error err;
	const int result =
	        server->handler.handle(server->handler.context, &peer->open, &reply, &err);

	peer->promised = result == SERVER_PROMISED;
	if (result <= 0)
		close_request(peer, &reply, result ? &err : NULL);
}

static void open_request(struct server *server, struct peer *peer, size_t length)
{
	struct error err;

	peer->open = (struct server_request){ parse(peer->in, length, &err),
		                              peer->uid,
		                              ++server->tickets,
		                              clock_now(),
		                              peer->number,
		                              peer->tethered };
	length = MIN(length + 1, peer->in_size);
	peer->open.file = peer->file;
	peer->open.has_file = peer->has_file && peer->file_at < length;
	peer->has_file &= !peer->open.has_file;
	peer->file_at -= MIN(length, peer->file_at);
	peer->in_size -= length;
	peer->previewed -= MIN(length, peer->previewed);
	memmove(peer->in, peer->in + length, peer->in_size);
	if (!peer->open.body)
		close_request(peer, &(struct reply){ 0 }, &err);
}

void server_answer(struct server *server, uint64_t ticket, struct reply *reply,
                   const struct error *err)
{
	for (struct peer *peer = server->peer; peer < server->peer + MOST_PEERS; peer++)
		if (peer->promised && peer->open.ticket == ticket) {
			close_request(peer, reply, err);
			return;
		}
	json_decref(reply->body);
	free(reply->payload);
}

/* The kernel ends a read with the bytes that a file came with. One that is still held is dropped.
 */
static ssize_t read_with_file(struct peer *peer, char *to)
{
	int file;
	const ssize_t got = protocol_receive(peer->fd, to, CHUNK, &file);

	if (file < 0)
		return got;
	if (peer->has_file)
		close(peer->file);
	peer->has_file = true;
	peer->file = file;
	peer->file_at = peer->in_size + (size_t)got - 1;
	return got;
}

static void receive(struct peer *peer)
{
	char *grown = realloc(peer->in, peer->in_size + CHUNK);
	const ssize_t got = grown ? read_with_file(peer, grown + peer->in_size) : 0;

	peer->in = grown ? grown : peer->in;
	peer->in_size += (size_t)MAX(got, 0);
	peer->finished = got == 0 || (got < 0 && errno != EAGAIN);
	if (got > 0 && peer->in_size == (size_t)got)
		peer->active = clock_now();
}

static void transmit(const struct server *server, struct peer *peer)
{
	const ssize_t done =
	        send(peer->fd, peer->out + peer->sent, peer->out_size - peer->sent, MSG_NOSIGNAL);

	if (done < 0 && errno != EAGAIN) {
		drop(server, peer);
		return;
	}
	peer->sent += (size_t)MAX(done, 0);
	if (peer->sent == peer->out_size) {
		free(peer->out);
		peer->out = NULL;
	}
}

/* The length of the whole request that begins at `from`, or -1. The last one needs no line end. */
static ssize_t request_at(const struct peer *peer, size_t from)
{
	const size_t left = peer->in_size - from;
	const char *end = left ? memchr(peer->in + from, '\n', left) : NULL;

	return end ? end - (peer->in + from) : peer->finished && left ? (ssize_t)left : -1;
}

static void preview(struct server *server, struct peer *peer)
{
	struct error unused;

	for (ssize_t length; (length = request_at(peer, peer->previewed)) >= 0;) {
		json_t *body = parse(peer->in + peer->previewed, (size_t)length, &unused);

		if (body)
			server->handler.preview(server->handler.context,
			                        &(struct server_request){ body, peer->uid,
			                                                  ++server->tickets,
			                                                  clock_now() });
		json_decref(body);
		peer->previewed = MIN(peer->previewed + (size_t)length + 1, peer->in_size);
	}
}

static bool wants_input(const struct peer *peer)
{
	return !peer->out && !peer->finished &&
	       (peer->open.body ? peer->in_size <= PROTOCOL_MAX_REQUEST : request_at(peer, 0) < 0);
}

static void refuse_oversize(struct peer *peer)
{
	struct error err;

	error_set(&err, EXIT_BAD_INPUT, "the request is larger than the limit of %zu MiB",
	          PROTOCOL_MAX_REQUEST / MIB);
	queue_reply(peer, &(struct reply){ 0 }, &err);
	peer->in_size = peer->previewed = 0;
	peer->finished = true;
}

/* No request is read while a reply waits, so a client that does not read only stalls itself. */
static void attend(struct server *server, struct peer *peer, bool ready)
{
	if (ready && wants_input(peer)) {
		receive(peer);
		if (peer->finished && peer->open.body)
			tell_parted(server, peer);
	}
	if (!peer->out && !peer->open.body && request_at(peer, 0) >= 0)
		open_request(server, peer, (size_t)request_at(peer, 0));
	else if (!peer->out && !peer->open.body && peer->in_size > PROTOCOL_MAX_REQUEST)
		refuse_oversize(peer);
	if (peer->open.body && !peer->promised)
		offer(server, peer);
	if (peer->open.body) {
		preview(server, peer);
		return;
	}
	if (peer->out)
		transmit(server, peer);

	const bool midway = peer->out || peer->in_size;

	if ((peer->finished && !midway) ||
	    ((midway || peer->watched) && clock_now() - peer->active > MOST_STALL))
		drop(server, peer);
}

bool server_poll(struct server *server, int other, int ms)
{
	struct pollfd watch[2 + MOST_PEERS] = { { other, POLLIN, 0 }, { server->fd, POLLIN, 0 } };

	for (int k = 0; k < MOST_PEERS; k++) {
		const struct peer *peer = &server->peer[k];

		watch[2 + k] = (struct pollfd){ peer->out || wants_input(peer) ? peer->fd : -1,
			                        peer->out ? POLLOUT : POLLIN, 0 };
		if (!peer->out && !peer->open.body && request_at(peer, 0) >= 0)
			ms = 0;
	}
	if (poll(watch, 2 + MOST_PEERS, ms) < 0)
		return false;
	for (int k = 0; k < MOST_PEERS; k++)
		if (server->peer[k].fd >= 0)
			attend(server, &server->peer[k], watch[2 + k].revents);
	if (watch[1].revents)
		admit(server);
	return watch[0].revents;
}
