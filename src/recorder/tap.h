/* One recording in progress: a place in the history, and the file that it flows into. */
#ifndef RECORDER_TAP_H
#define RECORDER_TAP_H

#include "record/run.h"
#include "record/writer.h"
#include "recorder/history.h"

/* What a recorder's taps share. */
struct shelf {
	struct history *history;
	struct run run;
	uint64_t rows, lost;
	char error[512]; /* the latest */
	int64_t lost_at, complained;
};

/* All zero is a closed tap. */
struct tap {
	bool active;
	int64_t trigger;     /* the sample that caused it, or 0 */
	int64_t last_sample; /* it closes after this one, or when samples stop coming before it */
	struct {
		char file[PATH_MAX]; /* the latest, or "" */
		uint64_t rows, lost;
	} total; /* since it was opened; it stays after it closes */

	/* The rest is private. */
	const char *reason;
	struct writer *writer;
	uint64_t index, serial, rows, lost;
	uint64_t unmarked, marked; /* lost rows that no row, or only a buffered one, tells of */
	bool begun;
	int64_t fed, retry;
};

/* The file is created with the first row. */
void tap_open(struct tap *tap, const char *reason, uint64_t index);

/* Writes the history up to the index `end`. */
void tap_drain(struct tap *tap, struct shelf *shelf, uint64_t end);

void tap_close(struct tap *tap, struct shelf *shelf);

/*
 * What has become of it, as `file`, `rows`, `lost` and a `text` for people, with `failed` if no row
 * is being kept. For one that still waits for its first row, the run's folder is made now.
 */
json_t *tap_report(const struct tap *tap, struct shelf *shelf);

/* Takes over the note. */
void shelf_note(struct shelf *shelf, json_t *note);

/* Keeps the error for the status, and logs it once a minute at most. */
void shelf_complain(struct shelf *shelf, const struct error *err);

#endif
