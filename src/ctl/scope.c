/* `rotorctl scope`: runs the HTTP server until interrupted. */
#include <stdio.h>

#include "ctl/commands.h"
#include "scope/server.h"
#include "util/clock.h"
#include "util/signals.h"

int command_scope(struct client *client, int argc, char **argv)
{
	struct scope scope = { .client = client, .listen = "127.0.0.1:8470" };
	const struct usage usage = {
		"rotorctl scope",
		"",
		"Serves a live scope at / and Prometheus metrics at /metrics, until interrupted. "
		"Anyone who can\n"
		"reach the address can watch. It is read-only, unless --operate is given.",
		.options = { { "listen", "ADDRESS:PORT", "default 127.0.0.1:8470",
		               .text = &scope.listen },
		             { "allow-host", "NAME",
		               "a host name that browsers may use, besides the address",
		               .text = &scope.allowed_host },
		             { "operate", NULL,
		               "add start, stop, reset, set-points and record, for the address "
		               "printed",
		               .flag = &scope.operate },
		             CLIENT_OPTIONS(client) },
	};
	struct error err;

	(void)options_parse(&usage, argc, argv);
	signals_catch_stop();
	if (scope_start(&scope, &err))
		return error_report(&err);
	printf("scope: http://%s/%s%s\n", scope.listen, scope.operate ? "#" : "", scope.secret);
	fflush(stdout);
	while (!signals_sleep(SECOND))
		;
	scope_stop(&scope);
	return EXIT_SUCCESS;
}
