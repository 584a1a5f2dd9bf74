/* `rotorctl list`: the installed experiments. */
#include <unistd.h>

#include "config/experiment.h"
#include "config/library.h"
#include "ctl/commands.h"
#include "util/json.h"

static json_t *describe(const char *path)
{
	struct error err;
	struct experiment *exp = experiment_load(path, &err);
	json_t *entry =
	        exp ? json_pack("{so ss ss si sf sb}", "file", json_text(path), "name", exp->name,
	                        "link", io_type_names[exp->io.type], "phases", exp->grid.phases,
	                        "sample_rate", exp->sample_rate, "monitor", exp->monitor)
	            : json_pack("{so ss}", "file", json_text(path), "error", err.text);

	experiment_destroy(exp);
	return entry;
}

int command_list(struct client *client, int argc, char **argv)
{
	bool json = false;
	const struct usage usage = {
		"rotorctl list",
		"[DIRECTORY]",
		"Lists the experiments in /etc/rotord and the examples, or those in a directory.\n"
		"Commands take an installed file by its name without .yaml, as in 'rotorctl "
		"simulate fault'.",
		0,
		1,
		{ JSON_OPTION(json) },
	};
	const char *directory = options_parse(&usage, argc, argv)[0];
	glob_t found;

	(void)client;
	if (directory && access(directory, R_OK))
		return options_complain(&usage, "cannot read the directory '%s'", directory);

	json_t *list = json_array();

	library_find(directory, &found);
	for (size_t k = 0; k < found.gl_pathc; k++) {
		json_t *entry = describe(found.gl_pathv[k]);

		if (!json && json_at(entry, "error"))
			printf("%-48s%s\n", "(refused)", json_string_at(entry, "error"));
		else if (!json)
			printf("%-24s %-11s%2d x %6g Hz %s\n", json_string_at(entry, "name"),
			       json_string_at(entry, "link"), (int)json_integer_at(entry, "phases"),
			       json_number_at(entry, "sample_rate"), json_string_at(entry, "file"));
		json_array_append_new(list, entry);
	}
	if (json)
		json_print(list);
	json_decref(list);
	globfree(&found);
	return EXIT_SUCCESS;
}
