/* `rotorctl report`: a page of figures for one source, or for several overlaid. */
#include <string.h>

#include "ctl/commands.h"
#include "ctl/source.h"
#include "record/run.h"
#include "scope/page.h"
#include "util/envelope.h"
#include "util/file.h"
#include "util/json.h"
#include "util/text.h"

#define BINS 8192
#define MOST_EVENTS 200

static int take_row(void *envelope, const double *row)
{
	envelope_add(envelope, row);
	return 0;
}

static bool is_plotted(const char *name)
{
	static const char *const unplotted[] = { "quality",  "frequency", "major",     "minor",
		                                 "positive", "negative",  "nonactive", "vdc",
		                                 "enable",   "state",     "stopping",  "lock",
		                                 NULL };

	return text_choice(unplotted, name) < 0 && strncmp(name, "duty", 4) != 0;
}

/* A bin of one row needs no extremes; the locus and its plane need samples that belong together. */
static json_t *list_columns(const struct columns *columns, const struct envelope *e)
{
	json_t *all = json_object();

	for (int k = 0; k < columns->count; k++) {
		const char *name = columns->column[k].name;
		const bool reduced = k && envelope_stride(e) > 1;
		json_t *column = is_plotted(name) ? json_object() : NULL;

		if (column && reduced) {
			json_object_set_new(column, "min", envelope_column(e, k, ENVELOPE_MIN));
			json_object_set_new(column, "max", envelope_column(e, k, ENVELOPE_MAX));
		}
		if (column && (!reduced || k <= columns->phases))
			json_object_set_new(column, "values",
			                    envelope_column(e, k, ENVELOPE_FIRST));
		if (column)
			json_object_set_new(all, name, column);
	}
	return all;
}

static void add_fact(json_t *data, const char *label, const char *text)
{
	json_array_append_new(json_at(data, "facts"), json_pack("[s o]", label, json_text(text)));
}

static void describe_simulation(json_t *data, const struct simulation *sim, const char *scenario)
{
	char text[512];

	json_object_set_new(data, "title", json_string(sim->exp->name));
	add_fact(data, "Simulation of",
	         text_format(text, sizeof(text), "%s (sha256 %.12s)", basename(sim->exp->path),
	                     sim->exp->hash));
	add_fact(data, "Scenario",
	         *sim->scenario.name ? sim->scenario.name
	         : scenario          ? basename(scenario)
	                             : "a healthy grid");
	add_fact(data, "Sampling",
	         text_format(text, sizeof(text), "%g Hz, %s estimator", sim->exp->sample_rate,
	                     estimator_names[sim->exp->frame.estimator]));
	if (sim->engine.trip.cause)
		add_fact(data, "Trip", trip_text(&sim->engine.trip, NULL, text, sizeof(text)));
}

static void describe_run(json_t *data, const json_t *journal)
{
	const json_t *note;
	char text[512];
	size_t k;

	json_array_foreach (journal, k, note) {
		const char *event = json_string_at(note, "event"),
		           *command = json_string_at(note, "command");

		if (!strcmp(event, "begin")) {
			json_object_set_new(data, "title",
			                    json_text(json_string_at(note, "experiment")));
			add_fact(data, "Run",
			         text_format(text, sizeof(text),
			                     "rotord %s, experiment sha256 %.12s",
			                     json_string_at(note, "version"),
			                     json_string_at(note, "hash")));
		} else if (json_array_size(json_at(data, "facts")) > MOST_EVENTS) {
			add_fact(data, "Later events", "see " RUN_JOURNAL);
			return;
		} else if (json_at(note, "trip")) {
			add_fact(data, "Trip", json_string_at(note, "trip.text"));
		} else if (*command && strcmp(command, "trip") != 0) {
			add_fact(data, "Command",
			         text_format(text, sizeof(text), "%s at sample %jd, by %s", command,
			                     (intmax_t)json_integer_at(note, "sample") + 1,
			                     json_string_at(note, "by")));
		}
	}
}

static void describe_recording(json_t *data, const struct playback *p)
{
	const struct recording *r = p->recording;
	const char *unit = r->channels[p->survey.voltages.channel[0]].unit;
	char text[PATH_MAX];

	json_object_set_new(data, "title", json_string(basename(r->name)));
	if (*unit && !p->survey.voltages.converted)
		json_object_set_new(data, "volt", json_string(unit));
	if (p->survey.currents.count && !p->survey.currents.converted &&
	    *r->channels[p->survey.currents.channel[0]].unit)
		json_object_set_new(data, "ampere",
		                    json_string(r->channels[p->survey.currents.channel[0]].unit));
	add_fact(data, "Recording",
	         text_format(text, sizeof(text), "%s, %s", basename(r->name), r->format));
	if (r->epoch)
		add_fact(data, "Time zero",
		         text_format(text, sizeof(text), "%jd s in the file's times",
		                     (intmax_t)r->epoch));
	add_fact(data, "Voltages", group_text(r, &p->survey.voltages, text, sizeof(text)));
	add_fact(data, "Sampling",
	         text_format(text, sizeof(text), "%.6g Hz on a %.4g Hz grid, %s estimator",
	                     p->survey.timing.rate, p->survey.frequency,
	                     estimator_names[p->options.estimator]));
}

static int write_report(struct source *source, const json_t *journal, const char *scenario,
                        const char *output, struct error *err)
{
	struct envelope *envelope = envelope_create(source->columns.count, BINS);

	if (!envelope)
		return error_system(err, "out of memory");

	json_t *data = json_pack("{si s[] ss ss}", "phases", source->columns.phases, "facts",
	                         "volt", "V", "ampere", "A");
	int result = source_drain(source, take_row, envelope, err);

	json_object_set_new(data, "stride", json_integer(envelope_stride(envelope)));
	json_object_set_new(data, "columns", list_columns(&source->columns, envelope));
	json_object_set_new(data, "figures", merit_figures(source->merit));
	if (source->simulation)
		describe_simulation(data, source->simulation, scenario);
	else
		describe_recording(data, source->playback);
	describe_run(data, journal);
	if (!result && !json_array_size(json_at(data, "columns.t.values")))
		result = error_input(err, "no sample lies between --from and --to");
	if (!result)
		result = page_write(output, "report.js", data, err);
	if (!result) {
		merit_print(json_at(data, "figures"), strcmp(output, "-") ? stdout : stderr);
		source_warn(source);
	}
	json_decref(data);
	envelope_destroy(envelope);
	return result;
}

/* A run is shown in the frame that it ran in, unless another is asked for. */
static json_t *open_run(const char *folder, struct playback_options *options)
{
	struct error absent;
	json_t *journal = run_read_journal(folder, &absent);
	char path[PATH_MAX];
	struct experiment *exp = journal && !path_format(path, "%s/" RUN_EXPERIMENT, folder)
	                                 ? experiment_load_for(PURPOSE_WIRING, path, &absent)
	                                 : NULL;

	if (exp && options->estimator == UNSET) {
		options->estimator = exp->frame.estimator;
		options->lag = exp->frame.lag;
	}
	schema_derive_int(&options->estimator, ROTOR_AVERAGED);
	experiment_destroy(exp);
	return journal;
}

int command_report(struct client *client, int argc, char **argv)
{
	struct playback_options options = { .estimator = UNSET };
	const char *output = "report.html";
	double from = -INFINITY, to = INFINITY;
	const struct usage usage = {
		"rotorctl report",
		"RUN | RECORDING... | EXPERIMENT [SCENARIO]",
		"Writes one self-contained HTML page with the paper's figures and the figures of "
		"merit, for a\n"
		"run's folder, a recording, or a simulation of an experiment. Each figure exports "
		"as SVG.",
		1,
		RECORDING_MAX_FILES,
		{ { "output", "FILE", "default report.html", 'o', .text = &output },
		  { "from", "SECONDS", "leave out what comes before", .number = &from, .min = -1e12,
		    .max = 1e12 },
		  { "to", "SECONDS", "leave out what comes after", .number = &to, .min = -1e12,
		    .max = 1e12 },
		  PLAYBACK_OPTIONS(options) },
	};
	char **operands = options_parse(&usage, argc, argv);
	const bool simulated =
	        text_ends_with(operands[0], ".yaml") || text_ends_with(operands[0], ".yml") ||
	        (operands[1] &&
	         (text_ends_with(operands[1], ".yaml") || text_ends_with(operands[1], ".yml")));
	json_t *journal = open_run(operands[0], &options);
	struct source source;
	struct error err;
	bool failed = source_check_distinct(output, operands, &err) ||
	              (simulated ? source_simulate(&source, operands[0], operands[1], NAN, &err)
	                         : source_play(&source, operands, &options, &err));

	(void)client;
	if (!failed) {
		source.from = from;
		source.to = to;
		failed = write_report(&source, journal, operands[1], output, &err);
		source_close(&source);
	}
	json_decref(journal);
	if (!failed && strcmp(output, "-") != 0)
		printf("report: %s\n", output);
	return failed ? error_report(&err) : EXIT_SUCCESS;
}
