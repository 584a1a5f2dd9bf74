#include "util/options.h"

#include <ctype.h>
#include <getopt.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "util/number.h"
#include "util/text.h"

#define FIRST_LONG 256 /* getopt's value for options[0] */

int options_complain(const struct usage *usage, const char *format, ...)
{
	char text[512];
	va_list args;

	va_start(args, format);
	text_vformat(text, sizeof(text), format, args);
	va_end(args);
	fprintf(stderr, "%s: %s\nTry '%s --help'.\n", usage->program, text, usage->program);
	return EXIT_BAD_INPUT;
}

static void print_help(const struct usage *usage)
{
	printf("usage: %s [OPTIONS]%s%s\n\n%s\n\n", usage->program, *usage->operands ? " " : "",
	       usage->operands, usage->about);
	for (const struct option_spec *o = usage->options; o->name; o++) {
		char left[96] = "";

		if (o->letter)
			text_append(left, sizeof(left), "-%c, ", o->letter);
		text_append(left, sizeof(left), "--%s %s", o->name, o->argument ? o->argument : "");
		for (int k = 0; o->choices && o->choices[k]; k++)
			text_append(left, sizeof(left), "%s%s", k ? "|" : "", o->choices[k]);
		if (strlen(left) < 24)
			printf("  %-24s%s\n", left, o->help);
		else
			printf("  %s\n%26s%s\n", left, "", o->help);
	}
	printf("  %-24s%s\n", "-h, --help", "show this text");
}

static void store(const struct usage *usage, const struct option_spec *o, const char *value)
{
	char list[256];

	if (o->flag)
		*o->flag = true;
	if (o->text)
		*o->text = value;
	if (o->list && o->list->count == OPTION_LIST_MAX)
		exit(options_complain(usage, "--%s may be given at most %d times", o->name,
		                      OPTION_LIST_MAX));
	if (o->list)
		o->list->item[o->list->count++] = value;
	if (o->number && (!number_parse(value, o->number) || *o->number < o->min ||
	                  *o->number > o->max || (o->whole && *o->number != floor(*o->number))))
		exit(options_complain(usage, "--%s takes a %snumber from %g to %g, not '%s'",
		                      o->name, o->whole ? "whole " : "", o->min, o->max, value));
	if (o->choice) {
		*o->choice = text_choice(o->choices, value);
		if (*o->choice < 0)
			exit(options_complain(usage, "--%s takes %s, not '%s'", o->name,
			                      text_list(list, sizeof(list), o->choices), value));
	}
}

static int complain_of_option(const struct usage *usage, int found, const char *word)
{
	if (found == ':')
		return options_complain(usage, "%s needs a value", word);
	if (optopt < FIRST_LONG && (isdigit(optopt) || optopt == '.'))
		return options_complain(usage,
		                        "put -- before operands that begin with a minus sign");
	if (optopt && optopt < FIRST_LONG)
		return options_complain(usage, "unknown option -%c", optopt);
	return options_complain(usage, "unknown option %s", word);
}

static void leave_if_asked(const struct usage *usage, int found, const char *word)
{
	if (found == '?' || found == ':')
		exit(complain_of_option(usage, found, word));
	if (found == 'h')
		print_help(usage);
	if (found == 'V')
		printf("%s %s\n", usage->program, ROTORD_VERSION);
	if (found == 'h' || found == 'V')
		exit(EXIT_SUCCESS);
}

char **options_parse(const struct usage *usage, int argc, char **argv)
{
	struct option longs[OPTIONS_MAX + 3] = { { "help", no_argument, NULL, 'h' },
		                                 { "version", no_argument, NULL, 'V' } };
	char letters[2 * OPTIONS_MAX + 3] = ":h";
	int count = 0;

	for (const struct option_spec *o = usage->options; o->name; o++, count++) {
		longs[2 + count] =
		        (struct option){ o->name, o->flag ? no_argument : required_argument, NULL,
			                 o->letter ? o->letter : FIRST_LONG + count };
		if (o->letter)
			text_append(letters, sizeof(letters), "%c%s", o->letter,
			            o->flag ? "" : ":");
	}
	optind = 0;
	for (int found; (found = getopt_long(argc, argv, letters, longs, NULL)) != -1;) {
		leave_if_asked(usage, found, argv[optind - 1]);
		for (int k = 0; k < count; k++)
			if (longs[2 + k].val == found)
				store(usage, &usage->options[k], optarg);
	}
	if (argc - optind < usage->least)
		exit(options_complain(usage, "expected %s", usage->operands));
	if (argc - optind > usage->most)
		exit(options_complain(usage, "unexpected operand '%s'",
		                      argv[optind + usage->most]));
	return argv + optind;
}
