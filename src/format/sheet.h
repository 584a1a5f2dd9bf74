/* Rows of named numbers on their way into a file. The first column is the time in seconds. */
#ifndef FORMAT_SHEET_H
#define FORMAT_SHEET_H

#include <stdbool.h>
#include <stdint.h>

#include "util/error.h"

#define COLUMN_NAME_SIZE 40
#define COLUMN_UNIT_SIZE 12

struct column {
	char name[COLUMN_NAME_SIZE], unit[COLUMN_UNIT_SIZE];
	int digits; /* that are worth writing; nine restore what the controller saw or said */
};

struct sheet {
	const struct column *column;
	int count;
	int64_t epoch; /* whole seconds to add to each time */
	int64_t rows;  /* that will come, or -1 if that is not known */
};

/* A format's own struct begins with this. */
struct sheet_file {
	int (*add)(struct sheet_file *file, const double *row, struct error *err);
	/* Frees it too. It keeps the rows that it was given, whatever came of the rest. */
	int (*finish)(struct sheet_file *file, struct error *err);
};

/* NULL or "-" is standard output. The sheet's columns and the path must outlive the file. */
struct sheet_file *csv_create(const char *path, const struct sheet *sheet, struct error *err);

/* Version 5, with a column vector for each column. */
struct sheet_file *mat_create(const char *path, const struct sheet *sheet, struct error *err);

#endif
