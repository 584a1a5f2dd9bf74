/* Changes one key in a file's text, and leaves its comments and its layout as they are. */
#ifndef YAML_SPLICE_H
#define YAML_SPLICE_H

#include "util/error.h"

/*
 * `text` is UTF-8, and `value` YAML in flow style. Returns the new text to free(), or NULL. A key
 * that comes from an anchor is changed at the anchor, so the caller must check what the text now
 * means.
 */
char *splice_key(const char *name, const char *text, const char *path, const char *value,
                 struct error *err);

#endif
