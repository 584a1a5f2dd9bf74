/* Command lines, parsed and explained from one table. */
#ifndef UTIL_OPTIONS_H
#define UTIL_OPTIONS_H

#include <stdbool.h>

#define OPTIONS_MAX 24

#define OPTION_LIST_MAX 32

/* The values of an option that may be repeated. They end with NULL. */
struct option_list {
	int count;
	const char *item[OPTION_LIST_MAX + 1];
};

/* Exactly one of flag, text, number, choice and list points to where the value goes. */
struct option_spec {
	const char *name;     /* without the dashes */
	const char *argument; /* for --help; NULL for a flag or a choice */
	const char *help;
	char letter;
	bool *flag;
	const char **text;
	double *number, min, max;
	bool whole;
	int *choice;
	const char *const *choices;
	struct option_list *list;
};

struct usage {
	const char *program;  /* "rotorctl check" */
	const char *operands; /* "FILE" */
	const char *about;
	int least, most; /* operands */
	struct option_spec options[OPTIONS_MAX];
};

/*
 * Fills in the options and returns the operands, NULL-terminated. Exits after --help or
 * --version, and with status 2 on bad usage, so call it before there is anything to make safe.
 */
char **options_parse(const struct usage *usage, int argc, char **argv);

/* Prints the complaint and where to find help. Returns EXIT_BAD_INPUT. */
int options_complain(const struct usage *usage, const char *format, ...)
        __attribute__((format(printf, 2, 3)));

#endif
