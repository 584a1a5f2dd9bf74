/* Fills a struct from a YAML document, as a table of keys directs. */
#ifndef YAML_SCHEMA_H
#define YAML_SCHEMA_H

#include <jansson.h>
#include <math.h>
#include <stddef.h>
#include <stdio.h>

#include "yaml/document.h"

/* With the C type of the field, and what it holds if the key has no value and no default. */
enum key_type {
	KEY_INTEGER, /* int, UNSET */
	KEY_REAL,    /* double, NaN */
	KEY_BOOLEAN, /* int, UNSET */
	KEY_CHOICE,  /* int, UNSET */
	KEY_TEXT,    /* char[size], "" */
	KEY_RECORD,  /* a struct with a table of its own; a bare scalar sets its first key */
	KEY_PAIR,    /* struct pair; a list of them is written as a mapping of any names */
	KEY_NAMED,   /* likewise: a name of PAIR_TEXT_SIZE bytes, and right after it a record */
};

#define UNSET (-1)
#define SCHEMA_ASIDE "x-" /* begins a top-level key that only holds anchors for other keys */

#define PAIR_TEXT_SIZE 64

/* Mappings that are nested give names with dots. The text of a null is "". */
struct pair {
	char name[PAIR_TEXT_SIZE], text[PAIR_TEXT_SIZE];
};

/* A table ends with an entry that has no path. */
struct key {
	const char *path; /* "grid.frequency" */
	enum key_type type;
	size_t offset, size;
	const char *unit;
	const char *preset;  /* the default, as the file would spell it */
	const char *derived; /* or, for the manual, how code arrives at one */
	bool required;
	double min, max;
	const char *const *choices;
	const struct key *record;
	int capacity;        /* above 0 for a list */
	bool one_for_all;    /* a single value may stand for a list of one */
	size_t count_offset; /* of the int that holds the list's length */
	unsigned only;       /* where the key applies, in the table's own terms; 0 is everywhere */
	const char *help;
};

#define KEY_FIELD(type, field) .offset = offsetof(type, field), .size = sizeof(((type *)0)->field)
#define KEY_LIST(type, field, count)                                                               \
	.offset = offsetof(type, field), .size = sizeof(((type *)0)->field[0]),                    \
	.capacity = COUNT_OF(((type *)0)->field), .count_offset = offsetof(type, count)

static inline bool key_is_mapping(const struct key *key)
{
	return key->type == KEY_PAIR || key->type == KEY_NAMED;
}

/* These give a value to a field that the file left without one. */
static inline void schema_derive(double *field, double value)
{
	if (isnan(*field))
		*field = value;
}

static inline void schema_derive_int(int *field, int value)
{
	if (*field == UNSET)
		*field = value;
}

/* Gives every field its default. */
void schema_preset(const struct key *table, void *target);

/* Presets the target and reads the document into it. */
int schema_read(const struct key *table, struct document *doc, void *target, struct error *err);

const struct key *schema_find(const struct key *table, const char *path);

/* Sets one scalar from text, with the checks that a file gets. */
int schema_assign(const struct key *key, const char *text, void *target, struct error *err);

/* The values that are set, as one flat object keyed by path. Keys outside `only` are left out. */
json_t *schema_dump(const struct key *table, const void *source, unsigned only);

/* The keys for which `wanted` holds, as a table in Markdown. */
void schema_document(const struct key *table,
                     bool (*wanted)(const struct key *key, const void *context),
                     const void *context, FILE *out);

#endif
