/* Finds the table of numbers in a text file by its shape. docs/recordings.md gives the rules. */
#ifndef FORMAT_CSV_SHAPE_H
#define FORMAT_CSV_SHAPE_H

#include "format/lines.h"
#include "format/recording.h"

#define CSV_MAX_PREAMBLE 200                /* lines before the data */
#define CSV_WINDOW (CSV_MAX_PREAMBLE + 100) /* lines looked at */

struct csv_layout {
	char delimiter;
	bool decimal_comma;
	int64_t first_line; /* of the data */
	bool ragged;        /* a row may end early */
	int width;          /* cells in a row, without empty ones at its end */
};

enum csv_column { COLUMN_BLANK, COLUMN_TEXT, COLUMN_NUMBERS, COLUMN_CLOCK };

/* The file's first lines that are not blank, and what they show. */
struct csv_shape {
	struct csv_layout layout;
	int count, first; /* lines held, and the first of the data among them */
	char *line[CSV_WINDOW];
	int64_t number[CSV_WINDOW];
	enum csv_column column[RECORDING_MAX_CHANNELS];
	char *cell[RECORDING_MAX_CHANNELS]; /* see csv_shape_split() */

	/* The rest is private. */
	const struct recording *r;
	int jury, numeric_count, first_numeric;
	char scratch[LINES_MAX_LENGTH + 8];
};

/* Leaves the reader rewound. */
struct csv_shape *csv_shape_find(const struct recording *r, struct lines *lines, struct error *err);
void csv_shape_free(struct csv_shape *s);

/* Splits a held line into `cell`. Returns how many there are, without empty ones at the end. */
int csv_shape_split(struct csv_shape *s, int index);

/* Whether a held line has a label before its numbers, where the data has nothing. */
bool csv_shape_is_labelled(struct csv_shape *s, int index);

/* A comment, or a line with nothing but delimiters. */
bool csv_is_blank(const char *line);

#endif
