#include "scope/server.h"

#include <errno.h>
#include <microhttpd.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "remote/feed.h"
#include "sample/columns.h"
#include "scope/assets.h"
#include "scope/metrics.h"
#include "util/json.h"
#include "util/text.h"

#define MOST_CONNECTIONS 128U
#define IDLE_SECONDS 10U
#define MOST_UPLOAD (64 * KIB) /* past which a request is cut off without an answer */

struct answer {
	unsigned status;
	const char *type;
	FILE *body;
};

/* A request's body, as it comes in. */
struct upload {
	size_t size; /* which may pass the room for it */
	char bytes[PANEL_MAX_REQUEST];
};

static const char *header_of(struct MHD_Connection *connection, const char *name)
{
	return MHD_lookup_connection_value(connection, MHD_HEADER_KIND, name);
}

static bool names_host(const char *host, const char *address)
{
	char other[ADDRESS_TEXT_SIZE];
	struct error unused;
	int port;

	return !address_split(address, other, &port, &unused) && !strcasecmp(host, other);
}

/* A page from elsewhere can point a name of its own at this address, and would then read us. */
static bool host_is_ours(const struct scope *scope, struct MHD_Connection *connection)
{
	const char *header = header_of(connection, MHD_HTTP_HEADER_HOST);
	const int fd =
	        MHD_get_connection_info(connection, MHD_CONNECTION_INFO_CONNECTION_FD)->connect_fd;
	struct address local;
	char host[ADDRESS_TEXT_SIZE], text[ADDRESS_TEXT_SIZE];
	struct error unused;
	int port;

	if (!header ||
	    (address_split(header, host, &port, &unused) &&
	     address_split(text_format(text, sizeof(text), "%s:80", header), host, &port, &unused)))
		return false;
	return names_host(host, "localhost:1") || names_host(host, "127.0.0.1:1") ||
	       names_host(host, "[::1]:1") || names_host(host, scope->listen) ||
	       (scope->allowed_host && !strcasecmp(host, scope->allowed_host)) ||
	       (!address_of_socket(fd, &local) && names_host(host, address_text(&local, text)));
}

static void refuse(struct answer *a, unsigned status, const char *why)
{
	a->status = status;
	fprintf(a->body, "%s\n", why);
}

/* A line of JSON, padded to a multiple of eight bytes, and then the rows as doubles in this
 * machine's order. */
static void write_rows(json_t *head, const char *snapshots, int phases, FILE *out)
{
	const size_t size = snapshot_size(phases),
	             count = (size_t)json_integer_at(head, "bytes") / size;
	json_t *names = json_array(), *output;
	size_t at;
	struct snapshot snapshot;
	struct columns columns;
	double row[COLUMNS_MAX];

	columns_init(&columns, phases, (unsigned)json_integer_at(head, "columns") | COLUMNS_DETAIL);
	json_array_foreach (json_at(head, "law_columns"), at, output)
		if (at < LAW_MAX_COLUMNS)
			columns_add_named(&columns, LIST_LAW, (int)at,
			                  json_string_at(output, "name"),
			                  json_string_at(output, "unit"));
	for (int k = 0; k < columns.count; k++)
		json_array_append_new(names, json_string(columns.column[k].name));
	json_object_set_new(head, "columns", names);
	json_dumpf(head, out, JSON_COMPACT);
	fprintf(out, "%*s\n", (int)(7 - ftell(out) % 8), "");
	for (size_t k = 0; k < count; k++) {
		memcpy(&snapshot, snapshots + k * size, size);
		columns_fill(&columns, &snapshot, row);
		fwrite(row, sizeof(row[0]), (size_t)columns.count, out);
	}
}

static void serve_samples(const struct scope *scope, struct MHD_Connection *connection,
                          struct answer *a)
{
	const char *since = MHD_lookup_connection_value(connection, MHD_GET_ARGUMENT_KIND, "since");
	const bool trip = MHD_lookup_connection_value(connection, MHD_GET_ARGUMENT_KIND, "trip");
	void *snapshots = NULL;
	struct error err;
	FILE *daemon = client_connect(scope->client, &err);
	json_t *head = daemon ? feed_fetch(daemon, since ? strtoll(since, NULL, 10) : -1, trip,
	                                   &snapshots, &err)
	                      : NULL;

	if (daemon)
		fclose(daemon);
	if (!head) {
		refuse(a, MHD_HTTP_SERVICE_UNAVAILABLE, err.text);
		return;
	}
	a->type = "application/octet-stream";
	write_rows(head, snapshots, (int)json_integer_at(head, "phases"), a->body);
	free(snapshots);
	json_decref(head);
}

static void serve_status(const struct scope *scope, bool as_metrics, struct answer *a)
{
	struct error err;
	json_t *status = client_command(scope->client, "status", &err);

	if (as_metrics) {
		a->type = "text/plain; version=0.0.4; charset=utf-8";
		metrics_write(status, a->body);
	} else if (status) {
		a->type = "application/json";
		json_object_set_new(status, "panel", json_boolean(scope->operate));
		json_dumpf(status, a->body, JSON_COMPACT | JSON_REAL_PRECISION(15));
	} else {
		refuse(a, MHD_HTTP_SERVICE_UNAVAILABLE, err.text);
	}
	json_decref(status);
}

static void serve_command(const struct scope *scope, struct MHD_Connection *connection,
                          const struct upload *upload, struct answer *a)
{
	const char *refusal = panel_refusal(scope->secret, header_of(connection, PANEL_HEADER),
	                                    header_of(connection, MHD_HTTP_HEADER_HOST),
	                                    header_of(connection, MHD_HTTP_HEADER_ORIGIN));
	struct error err;

	if (refusal) {
		refuse(a, MHD_HTTP_FORBIDDEN, refusal);
		return;
	}
	if (upload->size > sizeof(upload->bytes)) {
		refuse(a, MHD_HTTP_CONTENT_TOO_LARGE, "a command is at most 1 KiB");
		return;
	}

	json_t *reply = panel_forward(scope->client, upload->bytes, upload->size, &err);

	if (!reply) {
		refuse(a, err.status == EXIT_BAD_INPUT ? MHD_HTTP_BAD_REQUEST : MHD_HTTP_CONFLICT,
		       err.text);
		return;
	}
	a->type = "application/json";
	json_dumpf(reply, a->body, JSON_COMPACT);
	json_decref(reply);
}

static bool is_command(const struct scope *scope, const char *method, const char *url)
{
	return scope->operate && !strcmp(method, MHD_HTTP_METHOD_POST) && !strcmp(url, "/command");
}

static void route(const struct scope *scope, struct MHD_Connection *connection, const char *method,
                  const char *url, const struct upload *upload, struct answer *a)
{
	const char *name = strcmp(url, "/") ? url + (*url == '/') : "scope.html";

	if (!host_is_ours(scope, connection)) {
		refuse(a, MHD_HTTP_FORBIDDEN,
		       "unknown Host; rotorctl scope --allow-host NAME admits one");
	} else if (is_command(scope, method, url)) {
		serve_command(scope, connection, upload, a);
	} else if (strcmp(method, MHD_HTTP_METHOD_GET) != 0 &&
	           strcmp(method, MHD_HTTP_METHOD_HEAD) != 0) {
		refuse(a, MHD_HTTP_METHOD_NOT_ALLOWED, "the scope is read-only");
	} else if (!strcmp(name, "samples")) {
		serve_samples(scope, connection, a);
	} else if (!strcmp(name, "status") || !strcmp(name, "metrics")) {
		serve_status(scope, !strcmp(name, "metrics"), a);
	} else if (asset_text(name)) {
		a->type = text_ends_with(name, ".js")    ? "text/javascript; charset=utf-8"
		          : text_ends_with(name, ".css") ? "text/css; charset=utf-8"
		                                         : "text/html; charset=utf-8";
		fputs(asset_text(name), a->body);
	} else {
		refuse(a, MHD_HTTP_NOT_FOUND, "not found");
	}
}

/* NOLINTBEGIN(readability-non-const-parameter): the signature is libmicrohttpd's */
static enum MHD_Result handle(void *context, struct MHD_Connection *connection, const char *url,
                              const char *method, const char *version, const char *part,
                              size_t *part_size, void **state)
/* NOLINTEND(readability-non-const-parameter) */
{
	struct upload *upload = *state;
	char *bytes = NULL;
	size_t size = 0;

	(void)version;
	/* Answering on the first call, before the request has ended, would close the connection. */
	if (!upload && (!strcmp(method, MHD_HTTP_METHOD_GET) || is_command(context, method, url))) {
		*state = calloc(1, sizeof(*upload));
		return *state ? MHD_YES : MHD_NO;
	}
	if (upload && *part_size) {
		if (upload->size + *part_size <= sizeof(upload->bytes))
			memcpy(upload->bytes + upload->size, part, *part_size);
		upload->size += *part_size;
		*part_size = 0;
		return upload->size > MOST_UPLOAD ? MHD_NO : MHD_YES;
	}

	struct answer a = { MHD_HTTP_OK, "text/plain; charset=utf-8",
		            open_memstream(&bytes, &size) };

	if (!a.body)
		return MHD_NO;
	route(context, connection, method, url, upload, &a);

	struct MHD_Response *response =
	        fclose(a.body)
	                ? NULL
	                : MHD_create_response_from_buffer(size, bytes, MHD_RESPMEM_MUST_FREE);

	if (!response) {
		free(bytes);
		return MHD_NO;
	}
	MHD_add_response_header(response, MHD_HTTP_HEADER_CONTENT_TYPE, a.type);
	MHD_add_response_header(response, MHD_HTTP_HEADER_CACHE_CONTROL, "no-store");
	MHD_add_response_header(response, "X-Content-Type-Options", "nosniff");
	MHD_add_response_header(response, "Content-Security-Policy",
	                        "default-src 'self'; img-src data: blob:; frame-ancestors 'none'");

	const enum MHD_Result result = MHD_queue_response(connection, a.status, response);

	MHD_destroy_response(response);
	return result;
}

static void complete(void *context, struct MHD_Connection *connection, void **state,
                     enum MHD_RequestTerminationCode how)
{
	(void)context;
	(void)connection;
	(void)how;
	free(*state);
}

static int prepare_panel(struct scope *scope, const struct address *address, struct error *err)
{
	const bool loopback =
	        address->any.sa_family == AF_INET6
	                ? IN6_IS_ADDR_LOOPBACK(&address->v6.sin6_addr)
	                : ntohl(address->v4.sin_addr.s_addr) >> IN_CLASSA_NSHIFT == IN_LOOPBACKNET;

	if (!loopback || scope->allowed_host)
		return error_input(
		        err,
		        "--operate listens on this machine alone, as on 127.0.0.1, and takes no "
		        "--allow-host; from elsewhere use ssh -L");
	return panel_make_secret(scope->secret, err);
}

/* A thread for each connection, so that a browser that stalls holds up no other. */
int scope_start(struct scope *scope, struct error *err)
{
	struct address address;

	if (address_resolve(scope->listen, AF_UNSPEC, &address, err) ||
	    (scope->operate && prepare_panel(scope, &address, err)) || assets_load(err))
		return -1;
	scope->server = MHD_start_daemon(
	        MHD_USE_THREAD_PER_CONNECTION | MHD_USE_POLL_INTERNAL_THREAD | MHD_USE_ITC |
	                (address.any.sa_family == AF_INET6 ? MHD_USE_IPv6 : 0U),
	        (uint16_t)address_port(&address), NULL, NULL, handle, scope, MHD_OPTION_SOCK_ADDR,
	        &address.any, MHD_OPTION_CONNECTION_LIMIT, MOST_CONNECTIONS,
	        MHD_OPTION_CONNECTION_TIMEOUT, IDLE_SECONDS, MHD_OPTION_NOTIFY_COMPLETED, complete,
	        NULL, MHD_OPTION_END);
	return scope->server ? 0
	                     : error_system(err, "cannot listen on %s: %s", scope->listen,
	                                    strerror(errno));
}

void scope_stop(struct scope *scope)
{
	MHD_stop_daemon(scope->server);
}
