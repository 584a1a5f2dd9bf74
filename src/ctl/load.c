/* `rotorctl load`: checks a file, and sends it to the daemon. */
#include "config/experiment.h"
#include "config/library.h"
#include "ctl/commands.h"
#include "remote/upload.h"
#include "util/file.h"

int command_load(struct client *client, int argc, char **argv)
{
	const struct usage usage = {
		"rotorctl load",
		"FILE|NAME",
		"Swaps the experiment between two samples. With the same rate, grid, converter, "
		"link and law, a\n"
		"running converter keeps running; otherwise it is stopped first. A bad file "
		"changes nothing.",
		1,
		1,
		{ CLIENT_OPTIONS(client) },
	};
	char path[PATH_MAX];
	struct error err;

	struct experiment *exp = experiment_load(
	        library_resolve(options_parse(&usage, argc, argv)[0], false, path), &err);

	if (!exp)
		return error_report(&err);

	FILE *connection = client_connect(client, &err);
	json_t *reply = connection ? upload_experiment(connection, exp, NULL, &err) : NULL;

	if (connection)
		fclose(connection);
	experiment_destroy(exp);
	return print_reply(reply, false, &err);
}
