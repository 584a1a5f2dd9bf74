/*
 * A run's folder: the exact experiment files and law, a journal of what happened at which sample,
 * and the recordings. It comes into being with its first recording; until then the latest notes
 * wait.
 */
#ifndef RECORD_RUN_H
#define RECORD_RUN_H

#include <limits.h>

#include "config/experiment.h"

#define RUN_JOURNAL "events.jsonl"
#define RUN_EXPERIMENT "experiment.yaml"

/* All zero at first. */
struct run {
	struct experiment *exp; /* in force */
	char path[PATH_MAX];    /* "" until the folder exists */
	uint64_t used;          /* bytes in the directory of runs */
	int experiments, recordings;
	json_t *waiting, *owed; /* notes until the folder exists; bytes until the disk has room */
	off_t law_saved;
	uint64_t notes_lost;
};

/* Takes over the experiment and the note, which may be NULL. Another directory begins another run.
 */
int run_set_experiment(struct run *run, struct experiment *exp, json_t *note, struct error *err);

/* Takes over the note and adds it to the journal. */
int run_note(struct run *run, json_t *note, struct error *err);

/* Writes what a full disk has kept out of the journal, the experiments and the law. */
int run_catch_up(struct run *run, struct error *err);

/* Makes sure that the folder exists, and that there is room in it. */
int run_prepare(struct run *run, struct error *err);

/* A path without its extension for the next recording, such as .../003-trip. */
int run_next_stem(struct run *run, const char *reason, char stem[PATH_MAX], struct error *err);

/* Fails once the directory has reached record.max_size. */
int run_check_room(const struct run *run, struct error *err);

void run_free(struct run *run);

/* run_read.c. The journal as an array. `torn` is the first line with a note that is cut short, or
 * 0. */
json_t *run_read_journal(const char *folder, size_t *torn, struct error *err);
void run_warn_if_torn(const char *folder, size_t torn);

/* The path of the run's longest recording. */
int run_find_recording(const char *folder, char path[PATH_MAX], struct error *err);

#endif
