/* Finds the installed experiments. */
#include "config/library.h"

#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "util/file.h"

#define OWN_FOLDER "/etc/rotord"

static void add(const char *directory, glob_t *found)
{
	char real[PATH_MAX];

	if (realpath(directory, real))
		path_glob(real, "/*.yaml", found);
}

/* The examples are found from the program's own place, installed or in the build directory. */
static int find_examples(char path[PATH_MAX])
{
	return path_near_program(path, (const char *const[]){ "../share/rotord/experiments",
	                                                      "../config", "../../config", NULL });
}

void library_find(const char *directory, glob_t *found)
{
	char path[PATH_MAX];

	*found = (glob_t){ 0 };
	add(directory ? directory : OWN_FOLDER, found);
	if (!directory && !find_examples(path))
		add(path, found);
}

static bool lies_in(const char *folder, const char *name, bool scenario, char path[PATH_MAX])
{
	char wanted[PATH_MAX];

	return !path_format(wanted, "%s/%s%s.yaml", folder, scenario ? "scenarios/" : "", name) &&
	       realpath(wanted, path);
}

char *library_resolve(char *name, bool scenario, char path[PATH_MAX])
{
	char examples[PATH_MAX];

	if (strchr(name, '/') || !access(name, F_OK))
		return name;
	return lies_in(OWN_FOLDER, name, scenario, path) ||
	                       (!find_examples(examples) && lies_in(examples, name, scenario, path))
	               ? path
	               : name;
}

char **library_resolve_operands(char **operands)
{
	static char paths[2][PATH_MAX];

	for (int k = 0; k < COUNT_OF(paths) && operands[k]; k++)
		operands[k] = library_resolve(operands[k], k, paths[k]);
	return operands;
}
