/* A YAML file in memory, which knows where each value stands. */
#ifndef YAML_DOCUMENT_H
#define YAML_DOCUMENT_H

#include <stdbool.h>
#include <stdint.h>
#include <yaml.h>

#include "util/error.h"

#define DOCUMENT_MAX_SIZE (256 * KIB)
#define DOCUMENT_MAX_DEPTH 16
#define DOCUMENT_NOWHERE SIZE_MAX /* as a mark's index: the node is from the command line */

struct document {
	const char *name; /* for messages */
	yaml_document_t yaml;
};

/* Takes any common encoding. The root is a mapping. On success, call document_close(). */
int document_parse(struct document *doc, const char *name, const char *bytes, size_t size,
                   struct error *err);
void document_close(struct document *doc);

/* The tree as YAML, without comments, to free(). It leaves the document empty. */
char *document_text(struct document *doc, size_t *size, struct error *err);

yaml_node_t *document_root(struct document *doc);
yaml_node_t *document_node(struct document *doc, int index);

/* The text of a scalar, or NULL for any other node. */
const char *document_scalar(const yaml_node_t *node);

/* A value left empty, or written as ~ or null. */
bool document_is_null(const yaml_node_t *node);

/* Whether a path such as "control.schedule.2.at" is in the file. */
bool document_has(struct document *doc, const char *path);

/* Goes along such a path as far as the file has it. Leaves the rest in *path. */
yaml_node_t *document_follow(struct document *doc, const char **path);

/* The keys of the mapping at such a path, or 0. */
int document_count(struct document *doc, const char *path);

/* Puts "FILE:LINE:COLUMN: " before the error's text. */
void document_place(const struct document *doc, const yaml_node_t *node, struct error *err);

/*
 * Reports "FILE:LINE:COLUMN: path: cause" at the path's value, or at as much of the path as the
 * file has. Without a document, the place is left out.
 */
void document_blame(struct document *doc, struct error *err, const char *path, const char *format,
                    ...) PRINTF_LIKE(4);

#define document_fail(...) (document_blame(__VA_ARGS__), -1)

#endif
