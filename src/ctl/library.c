/* Finds the installed experiments. */
#include "ctl/library.h"

#include <stdlib.h>
#include <string.h>

#include "util/file.h"

static void add(const char *directory, glob_t *found)
{
	char real[PATH_MAX], pattern[2 * PATH_MAX + 8], *end = pattern;

	if (!realpath(directory, real))
		return;
	for (const char *c = real; *c; c++) {
		if (strchr("*?[\\", *c))
			*end++ = '\\';
		*end++ = *c;
	}
	memcpy(end, "/*.yaml", sizeof("/*.yaml"));
	(void)glob(pattern, found->gl_pathc ? GLOB_APPEND : 0, NULL, found);
}

/* The examples are found from the program's own place, installed or in the build directory. */
void library_find(const char *directory, glob_t *found)
{
	static const char *const examples[] = { "../share/rotord/experiments", "../config", NULL };
	char path[PATH_MAX];

	*found = (glob_t){ 0 };
	add(directory ? directory : "/etc/rotord", found);
	if (!directory && !path_near_program(path, examples))
		add(path, found);
}
