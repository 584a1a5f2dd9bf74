#include "ctl/source.h"

#include <stdlib.h>
#include <string.h>

#include "record/writer.h"
#include "util/file.h"
#include "util/log.h"
#include "util/progress.h"

#define PROGRESS_ROWS 4096
#define CSV_BUFFER (64 * KIB)

static int prepare(struct source *s, int phases, unsigned groups, double rate, double frequency,
                   struct error *err)
{
	s->from = -INFINITY;
	s->to = INFINITY;
	columns_init(&s->columns, phases, groups | COLUMNS_DETAIL);
	s->merit = merit_create(phases, rate, frequency);
	if (s->merit)
		return 0;
	source_close(s);
	return error_system(err, "out of memory");
}

int source_simulate(struct source *s, const char *experiment, const char *scenario, double duration,
                    struct error *err)
{
	*s = (struct source){ .simulation =
		                      simulation_create(experiment, scenario, duration, err) };
	if (!s->simulation)
		return -1;

	const struct experiment *exp = s->simulation->exp;

	return prepare(s, exp->grid.phases, columns_of(exp), exp->sample_rate,
	               s->simulation->scenario.frequency, err);
}

int source_play(struct source *s, const char *path, const struct playback_options *options,
                struct error *err)
{
	*s = (struct source){ .playback = playback_open(path, options, err) };
	if (!s->playback)
		return -1;

	const struct survey *survey = &s->playback->survey;

	return prepare(s, survey->voltages.count, s->playback->columns, survey->rate,
	               survey->frequency, err);
}

void source_close(struct source *s)
{
	simulation_destroy(s->simulation);
	playback_close(s->playback);
	merit_destroy(s->merit);
}

static double progress_of(const struct source *s)
{
	return s->playback ? recording_progress(s->playback->recording)
	                   : (double)s->simulation->plant.sample / (double)s->simulation->length;
}

int source_drain(struct source *s, int (*take)(void *context, const double *row), void *context,
                 struct error *err)
{
	struct snapshot snapshot = { 0 };
	double row[COLUMNS_MAX];
	struct progress bar;
	int got;

	progress_begin(&bar, s->playback ? "transforming" : "simulating");
	while ((got = s->playback ? playback_next(s->playback, &snapshot, err)
	                          : simulation_step(s->simulation, &snapshot)) > 0 &&
	       snapshot.time <= s->to) {
		if (snapshot.serial % PROGRESS_ROWS == 0)
			progress_update(&bar, progress_of(s));
		if (snapshot.time < s->from)
			continue;
		merit_add(s->merit, &snapshot);
		if (!take)
			continue;
		columns_fill(&s->columns, &snapshot, row);
		if (take(context, row))
			break;
	}
	progress_end(&bar);
	return got < 0 ? -1 : 0;
}

struct csv_sink {
	const struct columns *columns;
	FILE *file;
	char *end, buffer[CSV_BUFFER + CSV_ROW_SIZE];
};

static int flush_csv(struct csv_sink *sink)
{
	const size_t size = (size_t)(sink->end - sink->buffer);

	sink->end = sink->buffer;
	return fwrite(sink->buffer, 1, size, sink->file) == size ? 0 : -1;
}

static int take_csv(void *context, const double *row)
{
	struct csv_sink *sink = context;

	sink->end = csv_write_row(sink->end, sink->columns, row);
	return sink->end < sink->buffer + CSV_BUFFER ? 0 : flush_csv(sink);
}

int source_write_csv(struct source *s, const char *path, struct error *err)
{
	struct csv_sink sink = { &s->columns, file_create(path, err), NULL, "" };
	struct error unwritten;

	if (!sink.file)
		return -1;
	sink.end = csv_write_names(sink.buffer, &s->columns);

	const int result = source_drain(s, take_csv, &sink, err);

	(void)flush_csv(&sink);
	return file_finish(sink.file, path, result ? &unwritten : err) ? -1 : result;
}

void source_warn(const struct source *s)
{
	const struct playback *p = s->playback;

	if (!p)
		return;
	if (!strcmp(p->survey.frequency_source, "assumed"))
		log_warning("no frequency is stated or can be measured, so %g Hz is assumed; "
		            "--frequency sets it",
		            p->survey.frequency);
	else if (p->recording->frequency > 0 &&
	         fabs(p->survey.frequency / p->recording->frequency - 1) > 0.1)
		log_warning("the file states %g Hz, but %.4g Hz is %s", p->recording->frequency,
		            p->survey.frequency, p->survey.frequency_source);
	if (p->survey.currents_unclear)
		log_warning("several groups of channels could be the currents, so none is used; "
		            "--currents chooses");
	if (p->slow_rows)
		log_warning("%jd rows are sampled too slowly to be a waveform (under %d in a "
		            "cycle), and pass through unlocked",
		            (intmax_t)p->slow_rows, ROTOR_MIN_CYCLE);
	if (p->incomplete_rows)
		log_warning("%jd rows lack a voltage, and pass through unlocked",
		            (intmax_t)p->incomplete_rows);
	if (p->gaps)
		log_warning("the times show %jd gaps", (intmax_t)p->gaps);
}
