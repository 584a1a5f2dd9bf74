/* `rotorctl simulate`: the engine against the plant, and its figures of merit. */
#include <signal.h>
#include <string.h>

#include "ctl/commands.h"
#include "message/obstacle_text.h"
#include "message/trip_text.h"
#include "study/source.h"
#include "util/clock.h"
#include "util/json.h"
#include "util/log.h"

static bool has_failed(const struct simulation *sim)
{
	return sim->engine.state == STATE_TRIPPED || sim->engine.state == STATE_SYNCHRONISING;
}

static json_t *list_neighbours(const struct simulation *first)
{
	json_t *list = json_array();

	for (const struct simulation *sim = first->next; sim; sim = sim->next) {
		const struct engine *e = &sim->engine;
		struct means m;
		const bool found = means_find(sim->trail, MEANS_CYCLES, 1, &m);

		json_array_append_new(
		        list, json_pack("{ss ss so so so sf}", "experiment", sim->exp->name,
		                        "state", state_names[e->state], "trip",
		                        e->trip.cause ? trip_json(&e->trip, NULL) : json_null(),
		                        "p", json_measure(found ? m.p : NAN), "q",
		                        json_measure(found ? m.q : NAN), "true_peak_current",
		                        sim->plant.peak_current));
	}
	return list;
}

static void print_neighbours(const json_t *list, FILE *out)
{
	const json_t *x;
	size_t k;

	json_array_foreach (list, k, x)
		fprintf(out, "%s: %s, %.0f W and %.0f var, with a peak of %.1f A%s%s\n",
		        json_string_at(x, "experiment"), json_string_at(x, "state"),
		        json_number_at(x, "p"), json_number_at(x, "q"),
		        json_number_at(x, "true_peak_current"),
		        *json_string_at(x, "trip.text") ? "; " : "",
		        json_string_at(x, "trip.text"));
}

static void print_outcome(const struct source *source, double elapsed, bool json, FILE *out)
{
	const struct simulation *sim = source->simulation;
	const struct engine *e = &sim->engine;
	const struct engine_status status = engine_status(e);
	const double duration = plant_time(&sim->plant);
	json_t *figures = source_figures(source), *neighbours = list_neighbours(sim);
	char text[TRIP_TEXT_SIZE];

	if (json) {
		json_t *all = json_pack(
		        "{ss ss so sI sf sf so sb sb sO}", "experiment", sim->exp->name, "state",
		        state_names[e->state], "trip",
		        e->trip.cause ? trip_json(&e->trip, NULL) : json_null(), "samples",
		        (json_int_t)sim->length, "duration", duration, "speed", duration / elapsed,
		        "figures", merit_by_name(figures), "giving_way", status.ceiling > 0,
		        "dc_limited", !isnan(status.q_ceiling), "converters", neighbours);

		json_print(all);
		json_decref(all);
	} else {
		fprintf(out, "%s: %s after %g s\n", sim->exp->name,
		        sim->exp->monitor ? "monitoring" : state_names[e->state], duration);
		merit_print(figures, out);
		print_neighbours(neighbours, out);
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
	json_decref(neighbours);
}

/* Unlike SIG_IGN, a handler is not inherited. */
static void pass_over(int number)
{
	(void)number;
}

int command_simulate(struct client *client, int argc, char **argv)
{
	struct option_list changes = { 0 };
	const char *csv = NULL;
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
	char **operands = options_parse(&usage, argc, argv);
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

	const int64_t began = clock_now();
	int status =
	        (csv ? source_write(&source, csv, &err) : source_drain(&source, NULL, NULL, &err))
	                ? error_report(&err)
	                : 0;

	if (!status) {
		print_outcome(&source, clock_to_seconds(clock_now() - began + 1), json,
		              csv && !strcmp(csv, "-") ? stderr : stdout);
		for (const struct simulation *sim = source.simulation; sim; sim = sim->next)
			status |= has_failed(sim) ? EXIT_FAILURE : EXIT_SUCCESS;
	}
	source_close(&source);
	return status;
}
