/* `rotorctl load`: checks a file, and sends it to the daemon. */
#include <string.h>
#include <unistd.h>

#include "config/experiment.h"
#include "ctl/commands.h"
#include "ctl/library.h"
#include "remote/upload.h"
#include "util/file.h"

/* A bare name that is no file here is looked for among the installed experiments. */
static void resolve(const char *name, char path[PATH_MAX])
{
	char wanted[PATH_MAX];
	glob_t found;

	(void)path_format(path, "%s", name);
	if (strchr(name, '/') || !access(name, F_OK) || path_format(wanted, "%s.yaml", name))
		return;
	library_find(NULL, &found);
	for (size_t k = found.gl_pathc; k--;)
		if (!strcmp(basename(found.gl_pathv[k]), wanted))
			(void)path_format(path, "%s", found.gl_pathv[k]);
	globfree(&found);
}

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

	resolve(options_parse(&usage, argc, argv)[0], path);

	struct experiment *exp = experiment_load(path, &err);

	if (!exp)
		return error_report(&err);

	FILE *connection = client_connect(client, &err);
	json_t *reply = connection ? upload_experiment(connection, exp, NULL, &err) : NULL;

	if (connection)
		fclose(connection);
	experiment_destroy(exp);
	return print_reply(reply, false, &err);
}
