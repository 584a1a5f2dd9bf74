/* The sending side of a UDP link, against sockets on loopback. */
#include <poll.h>
#include <unistd.h>

#include "io/outlet.h"
#include "support.h"

static struct outlet outlet;
static struct address near, far;
static int listener, target;

static int bound_to(uint32_t host, int port, struct address *address)
{
	const int fd = socket(AF_INET, SOCK_DGRAM, 0);

	*address = (struct address){ .v4 = { AF_INET, htons(port), { htonl(host) } },
		                     .length = sizeof(address->v4) };
	ck_assert(!bind(fd, &address->any, address->length) &&
	          !getsockname(fd, &address->any, &address->length));
	return fd;
}

static char hear(int fd)
{
	char byte = 0;

	ck_assert_int_eq(
	        poll(&(struct pollfd){ fd, POLLIN, 0 }, 1, (int)(test_patience() / MILLISECOND)),
	        1);
	ck_assert_int_eq(recv(fd, &byte, 1, 0), 1);
	return byte;
}

/* The far end is connected, so it hears nothing that comes from another address or port. */
static void begin(uint32_t host)
{
	listener = bound_to(host, 0, &near);
	target = bound_to(INADDR_LOOPBACK, 0, &far);
	if (host == INADDR_ANY)
		near.v4.sin_addr = far.v4.sin_addr;
	ck_assert(!connect(target, &near.any, near.length));
	outlet_open(&outlet, listener, &far);
}

TEST_EACH(answers_come_from_where_samples_go_and_the_listener_gets_every_sample, 3)
{
	begin((uint32_t[]){ INADDR_LOOPBACK, INADDR_ANY, INADDR_LOOPBACK + 1 }[_i]);
	ck_assert_int_eq(outlet.connected >= 0, _i < 2);
	ck_assert(send(target, "s", 1, 0) == 1 && hear(listener) == 's');
	ck_assert(!outlet_send(&outlet, "a", 1) && hear(target) == 'a');
}

TEST(a_far_end_that_was_down_costs_no_later_frame)
{
	begin(INADDR_LOOPBACK);
	close(target);
	for (int k = 0; k < 3; k++)
		ck_assert_int_eq(send(outlet.connected, "x", 1, 0), 1);
	target = bound_to(INADDR_LOOPBACK, address_port(&far), &far);
	ck_assert(!outlet_send(&outlet, "a", 1) && hear(target) == 'a');
}

TEST(the_listener_sends_what_the_connected_socket_cannot)
{
	begin(INADDR_LOOPBACK);
	shutdown(outlet.connected, SHUT_WR);
	ck_assert_int_eq(send(outlet.connected, "x", 1, MSG_NOSIGNAL), -1);
	ck_assert(!outlet_send(&outlet, "a", 1) && hear(target) == 'a');
}

TEST_EACH(the_port_is_shared_with_an_heir_and_with_nobody_else, 2)
{
	const int other = socket(AF_INET, SOCK_DGRAM, 0);
	struct outlet heir;

	begin(_i ? INADDR_ANY : INADDR_LOOPBACK);
	outlet_open(&heir, dup(listener), &far);
	outlet_close(&outlet);
	ck_assert(heir.connected >= 0 && !outlet_send(&heir, "a", 1) && hear(target) == 'a');
	setsockopt(other, SOL_SOCKET, SO_REUSEADDR, &(int){ 1 }, sizeof(int));
	ck_assert(bind(other, &near.any, near.length) && errno == EADDRINUSE);
}

TEST(both_sockets_have_the_priority)
{
	begin(INADDR_LOOPBACK);
	outlet_set_priority(&outlet, 5);
	for (int k = 0; k < 2; k++) {
		int priority = 0;

		getsockopt(k ? listener : outlet.connected, SOL_SOCKET, SO_PRIORITY, &priority,
		           &(socklen_t){ sizeof(priority) });
		ck_assert_int_eq(priority, 5);
	}
}
