/* The scans that one command has made or read, and their verdicts. */
#ifndef SCAN_COLLECTION_H
#define SCAN_COLLECTION_H

#include "scan/scan.h"

#define COLLECTION_MAX 12 /* as many as a figure can tell apart */

/* All zero is empty. */
struct collection {
	int count;
	struct {
		json_t *saved;
		struct scan judged; /* the same, or a converter's with more points */
	} member[COLLECTION_MAX];
};

/* Adds those of a scan.json. */
int collection_read(struct collection *c, const char *path, struct error *err);

/* Adds one before all others. `dense` is NULL, or the points to judge it by, which it takes over.
 */
int collection_add(struct collection *c, const struct scan *scan, struct scan *dense,
                   struct error *err);

/* The first of a subject, or NULL. */
const struct scan *collection_find(const struct collection *c, enum scan_subject subject);

/* As scan/tables.h has it. There must be a member. */
json_t *collection_result(struct collection *c);

void collection_free(struct collection *c);

#endif
