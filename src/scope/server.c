#include "scope/server.h"

#include <errno.h>
#include <microhttpd.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "control/columns.h"
#include "scope/assets.h"
#include "scope/metrics.h"
#include "util/json.h"
#include "util/text.h"

#define MOST_CONNECTIONS 128U
#define IDLE_SECONDS 10U

struct answer {
	unsigned status;
	const char *type;
	FILE *body;
};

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
	const char *header =
	        MHD_lookup_connection_value(connection, MHD_HEADER_KIND, MHD_HTTP_HEADER_HOST);
	const int fd =
	        MHD_get_connection_info(connection, MHD_CONNECTION_INFO_CONNECTION_FD)->connect_fd;
	struct address local = { .length = sizeof(local.v6) };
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
	       (!getsockname(fd, &local.any, &local.length) &&
	        names_host(host, address_text(&local, text)));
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
	json_t *names = json_array();
	struct snapshot snapshot;
	struct columns columns;
	double row[COLUMNS_MAX];

	columns_init(&columns, phases, (unsigned)json_integer_at(head, "columns") | COLUMNS_DETAIL);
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
	json_t *head =
	        client_request(scope->client,
	                       json_pack("{ss sb so*}", "command", "samples", "trip", trip, "since",
	                                 since ? json_integer(strtoll(since, NULL, 10)) : NULL),
	                       &snapshots, &err);
	const int64_t phases = json_integer_at(head, "phases");

	if (!head) {
		refuse(a, MHD_HTTP_SERVICE_UNAVAILABLE, err.text);
		return;
	}
	if (phases < ROTOR_MIN_PHASES || phases > ROTOR_MAX_PHASES ||
	    strcmp(json_string_at(head, "version"), ROTORD_VERSION) != 0) {
		refuse(a, MHD_HTTP_SERVICE_UNAVAILABLE,
		       "rotord is of another version than this rotorctl");
	} else {
		a->type = "application/octet-stream";
		write_rows(head, snapshots, (int)phases, a->body);
	}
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
		json_dumpf(status, a->body, JSON_COMPACT | JSON_REAL_PRECISION(15));
	} else {
		refuse(a, MHD_HTTP_SERVICE_UNAVAILABLE, err.text);
	}
	json_decref(status);
}

static void route(const struct scope *scope, struct MHD_Connection *connection, const char *method,
                  const char *url, struct answer *a)
{
	const char *name = strcmp(url, "/") ? url + (*url == '/') : "scope.html";

	if (!host_is_ours(scope, connection)) {
		refuse(a, MHD_HTTP_FORBIDDEN,
		       "unknown Host; rotorctl scope --allow-host NAME admits one");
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
                              const char *method, const char *version, const char *upload,
                              size_t *upload_size, void **state)
/* NOLINTEND(readability-non-const-parameter) */
{
	char *bytes = NULL;
	size_t size = 0;

	(void)version;
	(void)upload;
	(void)upload_size;
	/* Answering on the first call, before the request has ended, would close the connection. */
	if (!*state && !strcmp(method, MHD_HTTP_METHOD_GET)) {
		*state = context;
		return MHD_YES;
	}

	struct answer a = { MHD_HTTP_OK, "text/plain; charset=utf-8",
		            open_memstream(&bytes, &size) };

	if (!a.body)
		return MHD_NO;
	route(context, connection, method, url, &a);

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

/* A thread for each connection, so that a browser that stalls holds up no other. */
int scope_start(struct scope *scope, struct error *err)
{
	struct address address;

	if (address_resolve(scope->listen, AF_UNSPEC, &address, err) || assets_load(err))
		return -1;
	scope->server = MHD_start_daemon(
	        MHD_USE_THREAD_PER_CONNECTION | MHD_USE_POLL_INTERNAL_THREAD | MHD_USE_ITC |
	                (address.any.sa_family == AF_INET6 ? MHD_USE_IPv6 : 0U),
	        (uint16_t)address_port(&address), NULL, NULL, handle, scope, MHD_OPTION_SOCK_ADDR,
	        &address.any, MHD_OPTION_CONNECTION_LIMIT, MOST_CONNECTIONS,
	        MHD_OPTION_CONNECTION_TIMEOUT, IDLE_SECONDS, MHD_OPTION_END);
	return scope->server ? 0
	                     : error_system(err, "cannot listen on %s: %s", scope->listen,
	                                    strerror(errno));
}

void scope_stop(struct scope *scope)
{
	MHD_stop_daemon(scope->server);
}
