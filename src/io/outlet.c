/*
 * A connected socket keeps its route, which saves a look-up for each answer. But if it had the
 * listener's address, the kernel would hand it the target's samples, and the errors of a far end
 * that is not up yet. So it is bound to the listener's port at the broadcast address: Linux then
 * gives it neither, and sends its frames from the address of the route. IPv6 has no such address.
 */
#include "io/outlet.h"

#include <errno.h>
#include <unistd.h>

static bool is_source_for(const struct address *own, const struct address *target)
{
	struct address source;

	return own->v4.sin_addr.s_addr == htonl(INADDR_ANY) ||
	       (!address_source_for(target, &source) && address_same_host(&source, own));
}

static void share_port(int fd, int shares)
{
	(void)setsockopt(fd, SOL_SOCKET, SO_REUSEADDR, &shares, sizeof(shares));
}

static bool connect_to_send_only(int fd, const struct outlet *outlet, struct address own)
{
	struct address name;

	own.v4.sin_addr.s_addr = htonl(INADDR_BROADCAST);
	share_port(fd, true); /* with the outlet of a link that replaces this one */
	share_port(outlet->listener, true);

	const bool bound = !bind(fd, &own.any, own.length);

	share_port(outlet->listener, false);
	return bound && !connect(fd, &outlet->target.any, outlet->target.length) &&
	       !address_of_socket(fd, &name) && address_same_host(&name, &own);
}

void outlet_open(struct outlet *outlet, int listener, const struct address *target)
{
	struct address own;

	*outlet = (struct outlet){ .listener = listener, .connected = -1, .target = *target };
	if (target->any.sa_family != AF_INET || address_of_socket(listener, &own) ||
	    !address_port(&own) || !is_source_for(&own, target))
		return;
	outlet->connected = socket(AF_INET, SOCK_DGRAM | SOCK_CLOEXEC, 0);
	if (outlet->connected >= 0 && !connect_to_send_only(outlet->connected, outlet, own))
		outlet_close(outlet);
}

void outlet_close(struct outlet *outlet)
{
	if (outlet->connected >= 0)
		close(outlet->connected);
	outlet->connected = -1;
}

void outlet_set_priority(const struct outlet *outlet, int priority)
{
	(void)setsockopt(outlet->listener, SOL_SOCKET, SO_PRIORITY, &priority, sizeof(priority));
	if (outlet->connected >= 0)
		(void)setsockopt(outlet->connected, SOL_SOCKET, SO_PRIORITY, &priority,
		                 sizeof(priority));
}

/* The connected socket fails once its route has gone. The listener looks a route up anew. */
int outlet_send(const struct outlet *outlet, const void *bytes, size_t size)
{
	const struct address *to = &outlet->target;

	if (outlet->connected >= 0 &&
	    sendto(outlet->connected, bytes, size, MSG_DONTWAIT, NULL, 0) >= 0)
		return 0;
	return sendto(outlet->listener, bytes, size, MSG_DONTWAIT, &to->any, to->length) < 0 ? errno
	                                                                                     : 0;
}
