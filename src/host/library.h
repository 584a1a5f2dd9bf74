/* A law's shared library as a file: whether it fits this machine, and its functions' names. */
#ifndef HOST_LIBRARY_H
#define HOST_LIBRARY_H

#include <stdbool.h>

#include "util/error.h"

/* `sanitizers` says whether a library that needs one may pass. The path must stay valid. */
int library_examine(const char *path, bool sanitizers, struct error *err);

/* The library's function that holds this address, or NULL. It allocates nothing. */
const char *library_function_at(const void *address);

#endif
