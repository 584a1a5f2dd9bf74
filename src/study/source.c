#include "study/source.h"

#include <stdlib.h>
#include <string.h>

#include "util/file.h"
#include "util/log.h"
#include "util/progress.h"
#include "util/signals.h"
#include "util/text.h"

#define PROGRESS_ROWS 4096

static int prepare(struct source *s, int phases, unsigned groups, double rate, double frequency,
                   struct error *err)
{
	s->from = -INFINITY;
	s->to = INFINITY;
	s->rate = rate;
	s->frequency = frequency;
	columns_init(&s->columns, phases, groups | COLUMNS_DETAIL);
	if (s->simulation)
		columns_add_law(&s->columns, s->simulation->exp->control.law.model);
	else
		playback_add_law(s->playback, &s->columns);
	s->merit = merit_create(&s->columns, rate, frequency);
	if (s->merit)
		return 0;
	source_close(s);
	return error_system(err, "out of memory");
}

int source_simulate(struct source *s, const struct simulation_input *in, struct error *err)
{
	*s = (struct source){ .simulation = simulation_create(in, err) };
	if (!s->simulation)
		return -1;

	const struct experiment *exp = s->simulation->exp;

	return prepare(s, exp->grid.phases, columns_of(exp), exp->sample_rate,
	               s->simulation->scenario.frequency, err);
}

int source_check_distinct(const char *output, char *const *inputs, struct error *err)
{
	while (*inputs)
		if (file_check_distinct(output, *inputs++, err))
			return -1;
	return 0;
}

int source_play(struct source *s, char *const *paths, const struct playback_options *options,
                struct error *err)
{
	*s = (struct source){ .playback =
		                      playback_open_all((const char *const *)paths, options, err) };
	if (!s->playback)
		return -1;

	const struct survey *survey = &s->playback->survey;

	return prepare(s, survey->voltages.count, s->playback->columns, survey->timing.rate,
	               survey->frequency, err);
}

void source_close(struct source *s)
{
	simulation_destroy(s->simulation);
	playback_close(s->playback);
	merit_destroy(s->merit);
	stages_destroy(s->stages);
}

int source_rewind(struct source *s, struct error *err)
{
	merit_destroy(s->merit);
	stages_destroy(s->stages);
	s->merit = NULL;
	s->stages = NULL;
	if (s->simulation)
		return simulation_restart(s->simulation, err);
	playback_rewind(s->playback);
	return 0;
}

int64_t source_epoch(const struct source *s)
{
	return s->playback ? s->playback->recording->epoch : 0;
}

static double progress_of(const struct source *s)
{
	return s->playback ? recording_progress(s->playback->recording)
	                   : (double)s->simulation->plant.sample / (double)s->simulation->length;
}

int source_drain(struct source *s, source_taker *take, void *context, struct error *err)
{
	struct snapshot snapshot = { 0 };
	double row[COLUMNS_MAX];
	struct progress bar;
	int got;

	progress_begin(&bar, s->playback ? "transforming" : "simulating");
	while ((got = s->playback ? playback_next(s->playback, &snapshot, err)
	                          : simulation_step(s->simulation, &snapshot)) > 0 &&
	       snapshot.time <= s->to) {
		if (signals_stop_requested()) {
			got = error_system(err, "interrupted");
			break;
		}
		if (snapshot.serial % PROGRESS_ROWS == 0 && !s->quiet)
			progress_update(&bar, progress_of(s));
		if (snapshot.time < s->from)
			continue;
		if (s->merit)
			merit_add(s->merit, &snapshot);
		if (s->stages)
			stages_add(s->stages, &snapshot);
		if (!take)
			continue;
		columns_fill(&s->columns, &snapshot, row);
		if (s->playback)
			playback_restore(s->playback, &s->columns, row);
		if (take(context, &snapshot, row))
			break;
	}
	progress_end(&bar);
	return got < 0 ? -1 : 0;
}

struct sink {
	struct sheet_file *file;
	struct error err;
	bool failed;
};

static int take_row(void *context, const struct snapshot *snapshot, const double *row)
{
	struct sink *sink = context;

	(void)snapshot;
	sink->failed = sink->file->add(sink->file, row, &sink->err);
	return sink->failed;
}

int source_write(struct source *s, const char *path, struct error *err)
{
	const struct sheet sheet = { s->columns.column, s->columns.count, source_epoch(s),
		                     s->playback ? s->playback->recording->rows
		                                 : s->simulation->length };
	struct sink sink = { (path && text_ends_with(path, ".mat") ? mat_create : csv_create)(
		path, &sheet, err) };
	struct error second;

	if (!sink.file)
		return -1;

	const bool failed = source_drain(s, take_row, &sink, err) || sink.failed;

	if (sink.failed)
		*err = sink.err;
	return sink.file->finish(sink.file, failed ? &second : err) || failed ? -1 : 0;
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
	if (p->survey.timing.kind == TIMING_UNEVEN)
		log_warning("the times are uneven, with steps from %.3g to %.3g s and %jd "
		            "repeated; the transform ran "
		            "on the voltages resampled at %.6g Hz, and each row keeps its own time "
		            "and values",
		            p->survey.timing.shortest, p->survey.timing.longest,
		            (intmax_t)p->survey.timing.repeats,
		            PLAYBACK_CYCLE * p->survey.frequency);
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
