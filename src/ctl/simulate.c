/* `rotorctl simulate`: the engine against the plant, and its figures of merit. */
#include <signal.h>
#include <string.h>

#include "config/library.h"
#include "ctl/commands.h"
#include "message/obstacle_text.h"
#include "message/trip_text.h"
#include "study/outcome.h"
#include "study/recipe.h"
#include "util/clock.h"
#include "util/json.h"
#include "util/log.h"
#include "util/text.h"

static bool has_failed(const struct simulation *sim)
{
	return sim->engine.state == STATE_TRIPPED || sim->engine.state == STATE_SYNCHRONISING;
}

static void print_neighbours(const json_t *list, FILE *out)
{
	const json_t *x;
	size_t k;

	json_array_foreach (list, k, x)
		fprintf(out, "%s: %s, %.0f W and %.0f var, with a peak of %.1f A%s%s\n",
		        json_string_at(x, "experiment"), json_string_at(x, "state"),
		        text_no_minus_zero(json_number_at(x, "p"), 0),
		        text_no_minus_zero(json_number_at(x, "q"), 0),
		        json_number_at(x, "true_peak_current"),
		        *json_string_at(x, "trip.text") ? "; " : "",
		        json_string_at(x, "trip.text"));
}

static void print_outcome(const struct source *source, json_t *outcome, double elapsed, bool json,
                          FILE *out)
{
	const struct simulation *sim = source->simulation;
	const struct engine *e = &sim->engine;
	const struct engine_status status = engine_status(e);
	const double duration = plant_time(&sim->plant);
	json_t *figures = source_figures(source);
	char text[TRIP_TEXT_SIZE];

	if (json) {
		json_object_set_new(outcome, "speed", json_real(duration / elapsed));
		json_print(outcome);
	} else {
		fprintf(out, "%s: %s after %g s\n", sim->exp->name,
		        sim->exp->monitor ? "monitoring" : state_names[e->state], duration);
		merit_print(figures, out);
		print_neighbours(json_at(outcome, "converters"), out);
		stages_print(json_at(outcome, "stages"), figures, out);
		fflush(out);
		log_info("simulated at %.0f times real time", duration / elapsed);
	}
	if (status.ceiling > 0)
		log_warning("the grid cannot carry the set-point, so the current is held to %.1f A",
		            status.ceiling);
	if (!isnan(status.q_ceiling))
		log_warning("the DC voltage cannot drive the set-point, so the reactive power is "
		            "held to %.0f var",
		            status.q_ceiling);
	if (e->state == STATE_TRIPPED)
		log_error("tripped: %s", trip_text(&e->trip, NULL, text, sizeof(text)));
	else if (e->state == STATE_SYNCHRONISING)
		log_error("never started: still waiting for %s",
		          obstacle_text(status.obstacle, e->exp, text));
	json_decref(figures);
}

/* Returns the exit status. */
static int run(struct source *source, const struct simulation_input *in, const char *window,
               const char *output, bool json)
{
	struct period period;
	struct error err;

	if (period_parse(&period, "window", window, &err) ||
	    source_plan_stages(source, period, &err))
		return error_report(&err);

	const int64_t began = clock_now();
	const bool failed = output ? source_write(source, output, &err)
	                           : source_drain(source, NULL, NULL, &err);
	const double elapsed = clock_to_seconds(clock_now() - began + 1);

	if (failed || source_find_stages(source, NULL, &err))
		return error_report(&err);

	json_t *outcome =
	        outcome_of(source, recipe_of_simulation(source->simulation, in, window, true));
	int status = outcome_write(outcome, output, &err) ? error_report(&err) : EXIT_SUCCESS;

	print_outcome(source, outcome, elapsed, json,
	              output && !strcmp(output, "-") ? stderr : stdout);
	for (const struct simulation *sim = source->simulation; sim && !status; sim = sim->next)
		status = has_failed(sim) ? EXIT_FAILURE : EXIT_SUCCESS;
	json_decref(outcome);
	return status;
}

/* Unlike SIG_IGN, a handler is not inherited. */
static void pass_over(int number)
{
	(void)number;
}

int command_simulate(struct client *client, int argc, char **argv)
{
	struct option_list changes = { 0 };
	const char *csv = NULL, *window = NULL;
	double duration = NAN;
	bool json = false, debug = false, gdb = false;
	const struct usage usage = {
		"rotorctl simulate",
		"EXPERIMENT [SCENARIO]",
		"Runs the daemon's controller against rotorsim's plant in simulated time, started "
		"at once, and\n"
		"prints the figures of merit. Without a scenario the grid is healthy. A trip is "
		"exit status 1.",
		1,
		2,
		{ JSON_OPTION(json),
		  SET_OPTION(changes),
		  WINDOW_OPTION(window),
		  { "duration", "SECONDS", "in place of the scenario's", .number = &duration,
		    .min = 1e-4, .max = 1e7 },
		  { "output", "FILE", "write every sample, as CSV, or as MAT for a name in .mat",
		    'o', .text = &csv },
		  { "csv", "FILE", "the same as --output", .text = &csv },
		  { "debug-law", NULL,
		    "run control.law with no sandbox and no limits, as sanitizers need",
		    .flag = &debug },
		  { "gdb", NULL, "likewise, in gdb", .flag = &gdb } },
	};
	char **operands = library_resolve_operands(options_parse(&usage, argc, argv));
	const struct simulation_input in = { .experiment = operands[0],
		                             .scenario = operands[1],
		                             .duration = duration,
		                             .changes = changes.item,
		                             .debug = gdb     ? LAW_IN_GDB
		                                      : debug ? LAW_OPEN
		                                              : LAW_CONFINED };
	struct source source;
	struct error err;

	(void)client;
	if (gdb) /* Ctrl-C is then for the debugger */
		signal(SIGINT, pass_over);
	if (source_check_distinct(csv, operands, &err) || source_simulate(&source, &in, &err))
		return error_report(&err);
	if (in.debug && !experiment_has_law(source.simulation->exp))
		log_warning("this experiment has no control.law, so there is nothing to debug");
	experiment_warn(source.simulation->exp);
	if (source.simulation->scenario.fault_count)
		log_warning("there is no link here, so the scenario's faults are left out; "
		            "rotorsim applies them");

	const int status = run(&source, &in, window, csv, json);

	source_close(&source);
	return status;
}
