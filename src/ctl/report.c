/* `rotorctl report`: a page of figures for one source, or for several overlaid. */
#include <string.h>

#include "config/library.h"
#include "ctl/commands.h"
#include "scope/page.h"
#include "study/digest.h"
#include "study/excerpt.h"
#include "util/json.h"

static json_t *digest_all(const struct inputs *inputs, const struct digest_options *options,
                          struct error *err)
{
	json_t *runs = json_array();

	for (int k = 0; k < inputs->count; k++) {
		const struct input *input = &inputs->input[k];

		if (!input->simulated && *options->changes)
			error_set(err, EXIT_BAD_INPUT, "--set changes a simulation, and %s is none",
			          *input->path);
		else if (!json_array_append_new(runs, digest_create(input, options, err)))
			continue;
		json_decref(runs);
		return NULL;
	}
	return runs;
}

static int write_page(json_t *runs, const char *output, struct error *err)
{
	const bool several = json_array_size(runs) > 1;

	return page_write(output, several ? "compare.js" : "report.js",
	                  several ? runs : json_array_get(runs, 0), err);
}

static void print_runs(const json_t *runs, FILE *out)
{
	const json_t *run;
	size_t k;

	json_array_foreach (runs, k, run) {
		if (json_array_size(runs) > 1)
			fprintf(out, "%s:\n", json_string_at(run, "label"));
		merit_print(json_at(run, "figures"), out);
		stages_print(json_at(run, "stages"), json_at(run, "figures"), out);
		if (json_is_object(json_at(run, "trip")))
			fprintf(out, "  tripped: %s\n", json_string_at(run, "trip.text"));
	}
}

static void print_json(const json_t *runs)
{
	json_t *all = json_pack("{s[]}", "runs"), *run;
	size_t k;

	json_array_foreach (runs, k, run)
		json_array_append_new(json_at(all, "runs"), digest_summary(run));
	json_print(all);
	json_decref(all);
}

int command_report(struct client *client, int argc, char **argv)
{
	struct option_list changes = { 0 };
	struct digest_options o = { { .estimator = UNSET }, changes.item, -INFINITY, INFINITY };
	const char *output = NULL, *view = NULL, *window = NULL;
	bool json = false;
	const struct usage usage = {
		"rotorctl report",
		"RUN | RECORDING | EXPERIMENT [SCENARIO] ...",
		"Writes one self-contained HTML page with the paper's figures and the figures of "
		"merit, for a\n"
		"run's folder, a recording, or a simulation of an experiment. Several are "
		"overlaid.\n"
		"Each figure exports as SVG.",
		1,
		RECORDING_MAX_FILES,
		{ { "output", "FILE", "default report.html; with --json, no page", 'o',
		    .text = &output },
		  JSON_OPTION(json),
		  { "view", "FROM:TO", "the seconds that the page opens on; default its main event",
		    .text = &view },
		  { "from", "SECONDS", "leave out what comes before", .number = &o.from,
		    .min = -1e12, .max = 1e12 },
		  { "to", "SECONDS", "leave out what comes after", .number = &o.to, .min = -1e12,
		    .max = 1e12 },
		  WINDOW_OPTION(window),
		  SET_OPTION(changes),
		  PLAYBACK_OPTIONS(o.playback) },
	};
	char **operands = library_resolve_operands(options_parse(&usage, argc, argv));
	const bool piped = output && !strcmp(output, "-");
	struct inputs inputs;
	struct error err;

	(void)client;
	if (period_parse(&o.view, "view", view, &err) ||
	    period_parse(&o.window, "window", window, &err))
		return options_complain(&usage, "%s", err.text);
	if (json && piped)
		return options_complain(&usage,
		                        "the page and the JSON cannot both go to standard output");
	output = output || json ? output : "report.html";
	if (source_check_distinct(output, operands, &err) ||
	    inputs_sort(&inputs, operands, &o.playback.recording, &err))
		return error_report(&err);
	o.clips = !output ? 0 : inputs.count > 1 ? 1 : EXCERPT_MAX_CLIPS;

	json_t *runs = digest_all(&inputs, &o, &err);
	const bool failed = !runs || (output && write_page(runs, output, &err));

	if (!failed && json)
		print_json(runs);
	else if (!failed)
		print_runs(runs, piped ? stderr : stdout);
	if (!failed && !json && !piped)
		printf("report: %s\n", output);
	json_decref(runs);
	return failed ? error_report(&err) : EXIT_SUCCESS;
}
