#include "util/address.h"

#include <netdb.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "util/text.h"

int address_split(const char *text, char host[ADDRESS_TEXT_SIZE], int *port, struct error *err)
{
	const char *colon = strrchr(text, ':');
	const int length = colon ? (int)(colon - text) : 0;
	const int bracket = length > 2 && text[0] == '[' && text[length - 1] == ']';

	text_format(host, ADDRESS_TEXT_SIZE, "%.*s", length - 2 * bracket, text + bracket);
	if (!length || strpbrk(host, bracket ? "[] /" : "[] /:"))
		return error_input(err, "'%s' is not HOST:PORT or [IPV6]:PORT", text);

	const long number = strtol(colon + 1, NULL, 10);

	if (colon[1 + strspn(colon + 1, "0123456789")] || number < 1 || number > 65535)
		return error_input(err, "the port in '%s' is not a number from 1 to 65535", text);
	*port = (int)number;
	return 0;
}

int address_resolve(const char *text, int family, struct address *address, struct error *err)
{
	const struct addrinfo hints = { .ai_family = family, .ai_socktype = SOCK_DGRAM };
	char host[ADDRESS_TEXT_SIZE], service[8];
	struct addrinfo *list;
	int port;

	if (address_split(text, host, &port, err))
		return -1;

	const int failure =
	        getaddrinfo(host, text_format(service, sizeof(service), "%d", port), &hints, &list);

	if (failure)
		return error_system(err, "cannot resolve %s%s: %s", host,
		                    family == AF_INET    ? " as IPv4"
		                    : family == AF_INET6 ? " as IPv6"
		                                         : "",
		                    gai_strerror(failure));

	const struct addrinfo *best = list;

	for (const struct addrinfo *each = list; each; each = each->ai_next)
		if (each->ai_family == AF_INET && best->ai_family != AF_INET)
			best = each;
	*address = (struct address){ .length = best->ai_addrlen };
	memcpy(&address->v6, best->ai_addr, best->ai_addrlen);
	freeaddrinfo(list);
	return 0;
}

int address_resolve_pair(const char *listen, const char *target, struct address *listen_address,
                         struct address *target_address, struct error *err)
{
	*target_address = (struct address){ .length = 0 };
	if (address_resolve(listen, *target == '[' ? AF_INET6 : AF_UNSPEC, listen_address, err))
		return -1;
	return *target ? address_resolve(target, listen_address->any.sa_family, target_address, err)
	               : 0;
}

int address_of_socket(int fd, struct address *own)
{
	*own = (struct address){ .length = sizeof(own->v6) };
	return getsockname(fd, &own->any, &own->length);
}

/* Connecting a UDP socket only looks up the route. */
int address_source_for(const struct address *target, struct address *source)
{
	const int fd = socket(target->any.sa_family, SOCK_DGRAM | SOCK_CLOEXEC, 0);

	if (fd < 0)
		return -1;

	const bool failed =
	        connect(fd, &target->any, target->length) || address_of_socket(fd, source);

	close(fd);
	return failed ? -1 : 0;
}

char *address_text(const struct address *address, char out[ADDRESS_TEXT_SIZE])
{
	char host[INET6_ADDRSTRLEN + 20] = "?";

	(void)getnameinfo(&address->any, address->length, host, sizeof(host), NULL, 0,
	                  NI_NUMERICHOST);
	return text_format(out, ADDRESS_TEXT_SIZE,
	                   address->any.sa_family == AF_INET6 ? "[%s]:%d" : "%s:%d", host,
	                   address_port(address));
}

int address_port(const struct address *address)
{
	return ntohs(address->any.sa_family == AF_INET6 ? address->v6.sin6_port
	                                                : address->v4.sin_port);
}

bool address_same_host(const struct address *a, const struct address *b)
{
	if (a->any.sa_family != b->any.sa_family)
		return false;
	if (a->any.sa_family == AF_INET6)
		return IN6_ARE_ADDR_EQUAL(&a->v6.sin6_addr, &b->v6.sin6_addr);
	return a->v4.sin_addr.s_addr == b->v4.sin_addr.s_addr;
}
