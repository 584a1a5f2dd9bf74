/* `rotorctl load`: checks a file, and sends it to the daemon. */
#include <string.h>
#include <unistd.h>

#include "config/experiment.h"
#include "ctl/commands.h"
#include "ctl/library.h"
#include "util/file.h"
#include "util/json.h"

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
		"Swaps the experiment between two samples. With the same rate, grid, converter and "
		"link, a\n"
		"running converter keeps running; otherwise it is stopped first. A bad file "
		"changes nothing.",
		1,
		1,
		{ CLIENT_OPTIONS(client) },
	};
	char path[PATH_MAX], absolute[PATH_MAX];
	struct error err;

	resolve(options_parse(&usage, argc, argv)[0], path);

	struct experiment *exp = experiment_load(path, &err);

	if (!exp)
		return error_report(&err);

	char *hex = protocol_to_hex(exp->bytes, exp->size);
	json_t *request =
	        json_pack("{ss so ss?}", "command", "load", "path",
	                  json_text(path_absolute(absolute, path) ? path : absolute), "hex", hex);

	free(hex);
	experiment_destroy(exp);
	return send_request(client, request);
}
