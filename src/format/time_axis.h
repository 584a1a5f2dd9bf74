/* The times of a plain table: from one of its columns, or from a start and a step. */
#ifndef FORMAT_TIME_AXIS_H
#define FORMAT_TIME_AXIS_H

#include "format/recording.h"

/* All zero gives no times, which is how the table is read while they are looked for. */
struct time_axis {
	bool has_column;
	int column;
	double start, step; /* s, as the file states them; a step of 0 for none */

	/* The rest is private. */
	bool counts;       /* the column counts steps */
	long double first; /* s: of dates, which are counted from there */
	double per_second, last, days;
};

/* Takes a setting such as "Sample Interval (us)" and its value, if it tells of the time. */
bool time_axis_takes(const char *key);
void time_axis_note(struct time_axis *axis, const char *key, const char *value);

/* Finds the times, and marks the columns that are no signals. The recording is left rewound. */
int time_axis_find(struct time_axis *axis, struct recording *r, struct error *err);

/* For the format's rewind. */
void time_axis_rewind(struct time_axis *axis, struct recording *r);

/*
 * The time of the row being read, whose cell in the column holds `raw`. An error lacks the place.
 * `dated` says that the cell held a date.
 */
int time_axis_next(struct time_axis *axis, struct recording *r, long double raw, bool dated,
                   double *time, struct error *err);

#endif
