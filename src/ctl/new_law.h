/* The source of a law to start from, for `rotorctl new --law`. */
#ifndef CTL_NEW_LAW_H
#define CTL_NEW_LAW_H

#include <stdio.h>

extern const char *const example_law_names[];

const char *example_law_source(int example);

/* The shell command that builds STEM.so from STEM.c. */
void example_law_print_command(FILE *out, const char *stem, int example);

/* A word as a shell reads it back. */
void print_shell_word(FILE *out, const char *word, const char *suffix);

#endif
