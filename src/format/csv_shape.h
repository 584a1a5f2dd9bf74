/* Works out how a CSV file is laid out from its first lines. docs/recordings.md gives the rules. */
#ifndef FORMAT_CSV_SHAPE_H
#define FORMAT_CSV_SHAPE_H

#include "format/lines.h"
#include "format/recording.h"

#define CSV_MAX_PREAMBLE 200 /* lines before the data */

struct csv_layout {
	char delimiter;
	bool decimal_comma;
	int64_t first_line; /* of the data */
	int width;          /* cells in a row, without empty ones at its end */
	int time_column;    /* or -1 */
	double time_unit;   /* s */
};

/* Also fills in the recording's channels. Leaves the reader rewound. */
int csv_layout_find(struct csv_layout *layout, struct recording *r, struct lines *lines,
                    struct error *err);

enum csv_cell { CELL_NUMBER, CELL_MISSING, CELL_TEXT };

/* A missing value, which is an empty cell or one like NaN or #N/A, is NaN. */
enum csv_cell csv_parse_cell(const char *cell, bool decimal_comma, double *value);

/* A comment, or a line with nothing but delimiters. */
bool csv_is_blank(const char *line);

#endif
