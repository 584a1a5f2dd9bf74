/*
 * Times loopback round trips to running daemons, each in a closed loop with a plant of its own,
 * and to bare SCHED_FIFO echoes. They take turns, so all meet the same machine.
 */
#include <sched.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

#include "floor.h"
#include "remote/client.h"
#include "rt/histogram.h"
#include "rt/thread.h"
#include "sim/node.h"
#include "util/clock.h"
#include "util/file.h"
#include "util/json.h"
#include "util/options.h"

#define MOST_SERVERS 6
#define TURN (100 * MILLISECOND)
#define WARM_UP 20 /* samples of each turn */
#define CLIENT_CPU 0

struct server {
	struct node node;
	bool is_echo;
	int fd;
	struct frame_header header;
	struct histogram round_trip;
	int64_t late;
};

static struct server servers[2 + 2 * MOST_SERVERS];

static void require(bool condition, const char *what)
{
	if (condition)
		return;
	fprintf(stderr, "roundtrip: cannot %s\n", what);
	exit(EXIT_FAILURE);
}

static void become_real_time(int cpu)
{
	require(!thread_set_cpu(pthread_self(), cpu) &&
	                !thread_set_priority(pthread_self(), FLOOR_PRIORITY) &&
	                !mlockall(MCL_CURRENT),
	        "run in real time");
}

static void prepare(struct server *s, const char *path, const struct address *echo)
{
	const struct timeval patience = { .tv_sec = 5 };
	struct node *node = &s->node;
	struct address own, daemon;
	struct error err;

	node->exp = experiment_load(path, &err);
	if (!node->exp || scenario_load(&node->scenario, NULL, node->exp, &err) ||
	    node_init(node, NAN, &err) ||
	    address_resolve(node->exp->io.target, AF_INET, &own, &err) ||
	    address_resolve(node->exp->io.listen, AF_INET, &daemon, &err))
		exit(error_report(&err));
	s->is_echo = echo;
	s->header.device = 1;
	s->fd = socket(AF_INET, SOCK_DGRAM, 0);
	setsockopt(s->fd, SOL_SOCKET, SO_RCVTIMEO, &patience, sizeof(patience));
	require((echo || !bind(s->fd, &own.any, own.length)) &&
	                !connect(s->fd, echo ? &echo->any : &daemon.any, daemon.length),
	        "connect");
}

/* In a process of its own, as the daemons are. With `alike` it waits and hands off as that
 * experiment does. */
static void prepare_echo(struct server *s, const char *path, int cpu, bool alike, bool calls)
{
	struct address address = { .v4 = { AF_INET, 0, { htonl(INADDR_LOOPBACK) } },
		                   .length = sizeof(address.v4) };
	static struct floor floor;

	floor = (struct floor){ .fd = socket(AF_INET, SOCK_DGRAM, 0), .calls = calls };
	require(!bind(floor.fd, &address.any, address.length) &&
	                !getsockname(floor.fd, &address.any, &address.length),
	        "bind the echo");
	prepare(s, path, &address);
	require(!getsockname(s->fd, &address.any, &address.length) &&
	                !connect(floor.fd, &address.any, address.length),
	        "connect the echo");

	const struct experiment *exp = s->node.exp;

	floor.hands_off = alike && exp->realtime.handoff;
	floor.period = clock_from_seconds(1 / exp->sample_rate);
	floor.spin = alike && exp->realtime.wait == WAIT_SPIN
	                     ? clock_from_seconds(exp->realtime.spin_time)
	                     : 0;
	if (fork())
		return;
	prctl(PR_SET_PDEATHSIG, SIGKILL);
	become_real_time(cpu);
	floor_serve(&floor);
	_exit(0);
}

static int64_t exchange(struct server *s, bool poll)
{
	struct node *node = &s->node;
	uint8_t bytes[FRAME_MAX_SIZE];
	struct frame frame;
	ssize_t size;

	s->header.id++;
	size = (ssize_t)frame_build(&node->exp->io, &s->header, &node->inputs, &node->values,
	                            bytes);

	const int64_t sent = clock_now();

	send(s->fd, bytes, (size_t)size, 0);
	do
		size = recv(s->fd, bytes, sizeof(bytes), poll ? MSG_DONTWAIT : 0);
	while (size < 0 ? poll && clock_now() - sent < 5 * SECOND
	                : memcmp(bytes + 2, &s->header.id, 4) != 0);

	const int64_t took = clock_now() - sent;

	require(size > 0 && !frame_parse(&node->exp->io, bytes, (size_t)size, &frame),
	        "get an answer");
	if (!s->is_echo)
		values_unpack(&node->outputs, frame.values, &node->values);
	node_step(node);
	return took;
}

/* A short timeout trips between the turns. The socket is named after the file. */
static void revive(struct server *s)
{
	const char *path = s->node.exp->path;
	char socket[PATH_MAX], bytes[FRAME_MAX_SIZE];
	const struct client client = { socket };
	struct error err;

	if (s->is_echo || s->node.exp->io.timeout > 10)
		return;
	path_format(socket, "%.*s.sock", (int)(strrchr(path, '.') - path), path);
	json_decref(client_command(&client, "reset", &err));
	json_decref(client_command(&client, "start", &err));
	while (recv(s->fd, bytes, sizeof(bytes), MSG_DONTWAIT) > 0)
		;
	for (int left = 2000; left && (left == 2000 || s->node.values.enable != 1); left--)
		exchange(s, false);
}

static void take_turn(struct server *s, int64_t period, bool poll, bool counted)
{
	revive(s);

	int64_t due = clock_now();

	for (int64_t k = 0; k < TURN / period; k++) {
		due = MAX(due + period, clock_now());
		clock_sleep_until(due);

		const int64_t took = exchange(s, poll);

		if (!counted || k < WARM_UP || (!s->is_echo && s->node.values.enable != 1))
			continue;
		histogram_add(&s->round_trip, took);
		s->late += took > period;
	}
	clock_sleep(TURN / 10); /* a client that polls must keep clear of the throttle too */
}

int main(int argc, char **argv)
{
	double seconds = 3, cpu = 1;
	bool poll = false, call = false, floors = false;
	const struct usage usage = {
		"roundtrip",
		"EXPERIMENT...",
		"Prints the round trips of the echo and of each experiment's daemon as JSON.",
		1,
		MOST_SERVERS,
		{ { "seconds", "S", "for each server", .number = &seconds, .min = 0.1,
		    .max = 3600 },
		  { "cpu", "N", "the echo's processor", .number = &cpu, .max = 1023 },
		  { "poll", NULL, "the client polls for each answer, and does not sleep",
		    .flag = &poll },
		  { "call", NULL, "a second echo calls another process before each answer",
		    .flag = &call },
		  { "floors", NULL,
		    "after each daemon comes an echo that waits and hands off as it does",
		    .flag = &floors } },
	};
	char **paths = options_parse(&usage, argc, argv);
	json_t *results = json_array();
	int count = 0;

	for (; count <= call; count++)
		prepare_echo(&servers[count], *paths, (int)cpu, false, count);
	for (; *paths; paths++) {
		prepare(&servers[count++], *paths, NULL);
		if (floors)
			prepare_echo(&servers[count++], *paths, (int)cpu, true, false);
	}
	become_real_time(CLIENT_CPU);
	for (int turn = -3; turn < seconds * SECOND / TURN; turn++)
		for (int k = 0; k < count; k++)
			take_turn(&servers[k],
			          clock_from_seconds(1 / servers[k].node.exp->sample_rate), poll,
			          turn >= 0);
	for (int k = 0; k < count; k++) {
		json_t *result = histogram_summary(&servers[k].round_trip);

		require(counter_read(&servers[k].round_trip.count) >
		                counter_read(&servers[0].round_trip.count) / 2,
		        "keep the converter running");
		json_object_set_new(result, "late", json_integer(servers[k].late));
		json_array_append_new(results, result);
	}
	json_print(results);
	return EXIT_SUCCESS;
}
