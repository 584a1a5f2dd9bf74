#include "ctl/new_law.h"

#include <stdlib.h>
#include <string.h>

#include "util/embed.h"
#include "util/file.h"

enum { STARTER, DQ_PLL, DSOGI, CODER };

const char *const example_law_names[] = { "starter", "dq-pll", "dsogi", "coder", NULL };

EMBED(starter_c, "examples/laws/starter.c")
EMBED(dq_pll_c, "examples/laws/dq-pll.c")
EMBED(dsogi_c, "examples/laws/dsogi.c")
EMBED(coder_c, "examples/laws/coder.c")

const char *example_law_source(int example)
{
	return (const char *const[]){ starter_c, dq_pll_c, dsogi_c, coder_c }[example];
}

void print_shell_word(FILE *out, const char *word, const char *suffix)
{
	static const char plain[] =
	        "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789_./+-";
	const char *quote = word[strspn(word, plain)] ? "'" : "";

	fprintf(out, " %s%s", *word == '-' ? "./" : "", quote);
	for (; *word; word++)
		fprintf(out, *word == '\'' ? "'\\''" : "%c", *word);
	fprintf(out, "%s%s", suffix, quote);
}

/* The header lies in ../include from this program, installed or in the build directory. */
void example_law_print_command(FILE *out, const char *stem, int example)
{
	char header[PATH_MAX], folder[PATH_MAX], real[PATH_MAX];

	fputs("cc -O2 -g -shared -fPIC", out);
	if (!path_near_program(header, (const char *const[]){ "../include/rotord/law.h", NULL }) &&
	    !path_beside(folder, header, "..") && realpath(folder, real) &&
	    strcmp(real, "/usr/include") != 0) {
		fputs(" -I", out);
		print_shell_word(out, real, "");
	}
	fputs(" -o", out);
	print_shell_word(out, stem, ".so");
	print_shell_word(out, stem, ".c");
	fputs(example == CODER ? " controller*.c -lm" : " -lm", out);
}
