/* Lines of CSV, for a writer with a buffer of its own. */
#ifndef FORMAT_CSV_WRITE_H
#define FORMAT_CSV_WRITE_H

#include "format/sheet.h"

/* The room for a line of so many columns. */
#define CSV_LINE_SIZE(columns) ((size_t)((columns) + 2) * COLUMN_NAME_SIZE)

/* One line each, with its line end. Return the end of what they wrote. */
char *csv_write_names(char *out, const struct sheet *sheet);
char *csv_write_row(char *out, const struct sheet *sheet, const double *row);

#endif
