/* The folder that a sweep or a scan writes its results into. */
#ifndef STUDY_FOLDER_H
#define STUDY_FOLDER_H

#include <jansson.h>
#include <limits.h>
#include <stdio.h>

#include "util/error.h"

/* Without a name, it is a new one: KIND-DATE-TIME. */
int folder_create(char folder[PATH_MAX], const char *kind, const char *named, struct error *err);

/*
 * Moves what an earlier run has left into a new folder within it, and says so. `patterns` are those
 * of such files' names, and end with NULL. Other files stay.
 */
int folder_clear(const char *folder, const char *const *patterns, struct error *err);

/* Writes a file in one step, so that a kill leaves the last whole one. */
int folder_write(const char *folder, const char *name, void (*put)(FILE *, const json_t *),
                 const json_t *data, struct error *err);

/* For that: as JSON. */
void folder_put_json(FILE *out, const json_t *data);

/* A cell of CSV. Text stays text, also to a spreadsheet, and anything but text or a number is
 * empty. */
void folder_put_text(FILE *out, const char *text);
void folder_put_cell(FILE *out, const json_t *value); /* after a comma */

#endif
