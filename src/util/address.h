/* Network addresses written as HOST:PORT or [IPV6]:PORT. */
#ifndef UTIL_ADDRESS_H
#define UTIL_ADDRESS_H

#include <netinet/in.h>
#include <stdbool.h>
#include <sys/socket.h>

#include "util/error.h"

#define ADDRESS_TEXT_SIZE 272

struct address {
	union {
		struct sockaddr any;
		struct sockaddr_in v4;
		struct sockaddr_in6 v6;
	};
	socklen_t length;
};

/* Checks the form, and looks nothing up. `host` gets no brackets. */
int address_split(const char *text, char host[ADDRESS_TEXT_SIZE], int *port, struct error *err);

/* Looks the host up, which may block. With AF_UNSPEC, a name that has both families is IPv4. */
int address_resolve(const char *text, int family, struct address *address, struct error *err);

/* The two ends of a UDP link, in one family. An empty `target` gets a length of 0. */
int address_resolve_pair(const char *listen, const char *target, struct address *listen_address,
                         struct address *target_address, struct error *err);

/* The address that a socket is bound to. Returns 0, or -1 with errno. */
int address_of_socket(int fd, struct address *own);

/* The address that the route to `target` begins at. Sends nothing. Returns 0, or -1 with errno. */
int address_source_for(const struct address *target, struct address *source);

/* The numeric form. Returns out. */
char *address_text(const struct address *address, char out[ADDRESS_TEXT_SIZE]);

int address_port(const struct address *address);
bool address_same_host(const struct address *a, const struct address *b);

#endif
