/*
 * A shared library that is loaded when it is first needed. Linked in, it and all that it needs
 * would be locked in the daemon's memory, and would slow the start of every rotorctl.
 */
#ifndef UTIL_PLUGIN_H
#define UTIL_PLUGIN_H

#include "util/error.h"

struct plugin_function {
	const char *name;
	void *pointer; /* to where its address goes */
};

/* For a struct whose members have the functions' own names and types. */
#define PLUGIN_MEMBER(name) __typeof__(name) *name; /* NOLINT(bugprone-macro-parentheses) */

/* The list ends with an entry that has no name. The library stays loaded. */
int plugin_load(const char *soname, const struct plugin_function *functions, struct error *err);

#endif
