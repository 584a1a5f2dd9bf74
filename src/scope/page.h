/* A self-contained HTML page: the data, and the script that draws it. */
#ifndef SCOPE_PAGE_H
#define SCOPE_PAGE_H

#include <jansson.h>

#include "util/error.h"

/* `script` names an asset, which finds the data in the element with the id "data". */
int page_write(const char *path, const char *script, const json_t *data, struct error *err);

#endif
