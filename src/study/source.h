/* A stream of snapshots for the offline commands: a simulation or a recording. */
#ifndef STUDY_SOURCE_H
#define STUDY_SOURCE_H

#include "measure/stages.h"
#include "record/playback.h"
#include "sample/columns.h"
#include "sim/simulation.h"

/* clang-format off */
#define RECORDING_OPTIONS(o) \
	{ "rate", "HZ", "the sample rate, in place of the file's times", .number = &(o).rate, .min = 1e-3, .max = 1e10 }, \
	{ "encoding", "NAME", "of the text, if the guess is wrong: GBK, CP1251, CP866 ...", .text = &(o).encoding }, \
	{ "decimal", NULL, "the decimal mark in CSV", .choice = &(o).decimal, \
	  .choices = (const char *const[]){ "detect", "point", "comma", NULL } }, \
	{ "delimiter", NULL, "what parts the cells in CSV", .choice = &(o).delimiter, .choices = delimiter_names }, \
	{ "header-line", "N", "the line of CSV that holds the names, from 1", .number = &(o).header_line, .min = 1, .max = 1e12, .whole = true }, \
	{ "data-line", "N", "the line with its first row of numbers", .number = &(o).data_line, .min = 1, .max = 1e12, .whole = true }, \
	{ "time-column", "COLUMN", "the column of times, by name or number", .text = &(o).time_column }, \
	{ "time-unit", NULL, "the unit of those times", .choice = &(o).time_unit, .choices = time_unit_names }

#define PLAYBACK_OPTIONS(o) \
	{ "channels", "A,B,C", "the phase voltages, by name or by number from 1; name:2 is the one named 2", .text = &(o).channels }, \
	{ "to-phases", NULL, "the voltages are line to line; convert them", .flag = &(o).to_phases }, \
	{ "currents", "A,B,C", "the phase currents, or none", .text = &(o).currents }, \
	{ "estimator", NULL, "how the plane is found", .choice = &(o).estimator, .choices = estimator_names }, \
	{ "lag", "SAMPLES", "for two-sample; default 1/25 of a cycle", .number = &(o).lag, .min = 1, .max = ROTOR_MAX_LAG, .whole = true }, \
	{ "frequency", "HZ", "the grid's; by default it is measured", .number = &(o).frequency, .min = 0.1, .max = 1e5 }, \
	{ "values", NULL, "convert by COMTRADE's transformer ratios", .choice = &(o).recording.side, \
	  .choices = (const char *const[]){ "stored", "primary", "secondary", NULL } }, \
	RECORDING_OPTIONS((o).recording)

#define WINDOW_OPTION(variable) \
	{ "window", "FROM:TO", "give the figures of these seconds too, as window_p and so on", .text = &(variable) }
/* clang-format on */

struct source {
	struct simulation *simulation;
	struct playback *playback;
	struct columns columns;
	struct merit *merit;
	struct stages *stages; /* or NULL */
	double rate, frequency;
	struct period window;
	bool quiet;      /* no progress bar */
	double from, to; /* s: snapshots outside are passed over */
};

/* Fails if the output is one of the inputs, a list that ends with NULL. */
int source_check_distinct(const char *output, char *const *inputs, struct error *err);

/* On success, call source_close(). */
int source_simulate(struct source *s, const struct simulation_input *in, struct error *err);
int source_play(struct source *s, char *const *paths, const struct playback_options *options,
                struct error *err);
void source_close(struct source *s);

/* The whole seconds that the file's own times are ahead of the snapshots'. */
int64_t source_epoch(const struct source *s);

/* Begins the stream again, and drops its merit and its stages. */
int source_rewind(struct source *s, struct error *err);

/* Reads an option's "0.5:0.7". Without a text, the period is empty. */
int period_parse(struct period *period, const char *option, const char *text, struct error *err);

/* Before the stream is drained: has it measure that window, and the stages of a scenario's events.
 */
int source_plan_stages(struct source *s, struct period window, struct error *err);

/*
 * After it: where no scenario has told the events, it goes through the stream again for the stages
 * of those in `found`, a list of overview_events(). With NULL it finds them first.
 */
int source_find_stages(struct source *s, const json_t *found, struct error *err);

/* As merit_figures(), in the recording's units, with the stages and what only a simulation knows.
 */
json_t *source_figures(const struct source *s);

/* As stages_events(). */
json_t *source_stages(const struct source *s);

/* Takes a snapshot and its columns. Anything but 0 ends the stream. */
typedef int source_taker(void *context, const struct snapshot *snapshot, const double *row);

/* Runs to the end with a progress bar, through the merit and, unless it is NULL, `take`. */
int source_drain(struct source *s, source_taker *take, void *context, struct error *err);

/* As source_drain(), into CSV, or a MAT file if the name says so. NULL or "-" is standard output.
 */
int source_write(struct source *s, const char *path, struct error *err);

/* Logs what the user should know of a recording that has been read. */
void source_warn(const struct source *s);

#endif
