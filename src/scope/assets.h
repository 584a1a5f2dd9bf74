/* The files of src/scope/web, built into the program, and the plotting library beside them. */
#ifndef SCOPE_ASSETS_H
#define SCOPE_ASSETS_H

#include "util/error.h"

#define ASSET_LIBRARY "d3.js"

/* Reads the plotting library. Call once, before asset_text(). */
int assets_load(struct error *err);

/* The file's text, or NULL. */
const char *asset_text(const char *name);

#endif
