/* One cell of a table in text. */
#ifndef FORMAT_CELL_H
#define FORMAT_CELL_H

#include <stdbool.h>

enum cell_kind {
	CELL_NUMBER,
	CELL_MISSING,    /* empty, or like NaN or #N/A */
	CELL_OVER_RANGE, /* an instrument's mark for that, such as Inf or 9.9E37 */
	CELL_TEXT,
};

/* The value of all but a number is NaN. */
enum cell_kind cell_parse(const char *cell, bool decimal_comma, double *value);

/* A cell that is a number, with more digits than a double has. */
long double cell_precisely(const char *cell);

enum cell_clock { CLOCK_NONE, CLOCK_DURATION, CLOCK_DATED };

/*
 * Seconds from "0.5 ms", "12:30:01.5", "0 days 00:00:01" or a date and a time. Of dates, only those
 * that begin with the year count: the order of any other's day and month is not known.
 */
enum cell_clock cell_parse_clock(const char *cell, long double *seconds);

/* A date alone, as in "2026-12-21" or "21.12.2026". */
bool cell_is_date(const char *cell);

#endif
