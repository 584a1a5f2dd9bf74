/* `rotorctl sweep`: one experiment over many values of its keys, simulated or live. */
#include <math.h>
#include <unistd.h>

#include "config/library.h"
#include "ctl/commands.h"
#include "study/folder.h"
#include "study/limits.h"
#include "study/recipe.h"
#include "study/source.h"
#include "study/sweep.h"
#include "util/json.h"
#include "util/signals.h"
#include "yaml/override.h"

static void print(const struct sweep *s, bool json)
{
	if (json) {
		json_t *all = sweep_json(s);

		json_object_set_new(all, "folder", json_text(s->folder));
		json_print(all);
		json_decref(all);
		return;
	}
	sweep_print(s);
	printf("%d of %d passed. sweep.csv, sweep.json and sweep.html are in %s\n",
	       sweep_count(s, VERDICT_PASSED), s->plan.points, s->folder);
}

static int run(struct sweep *s, const struct client *client, struct error *err)
{
	if (s->live)
		return sweep_operate(s, client, err);
	sweep_simulate(s);
	if (signals_stop_requested())
		return error_system(err, "interrupted");
	if (sweep_count(s, VERDICT_REFUSED) == s->plan.points)
		return error_input(err, "every point is refused, the first so: %s",
		                   json_string_value(s->point->reason));
	return 0;
}

/* What was measured is written, however the sweep has ended. Returns the exit status. */
static int carry_out(struct sweep *s, const struct client *client, const char *output, bool json)
{
	static const char *const earlier[] = { "sweep.csv", "sweep.json", "sweep.html",
		                               "[0-9][0-9][0-9]*-*=*.csv*", NULL };
	struct error err, later;

	signals_catch_stop();
	if (sweep_begin(s, &err) || (s->live && sweep_check(s, &err)) ||
	    folder_create(s->folder, "sweep", output, &err) ||
	    folder_clear(s->folder, earlier, &err))
		return error_report(&err);

	const bool failed = run(s, client, &err);

	if (failed &&
	    sweep_count(s, VERDICT_NOT_RUN) + sweep_count(s, VERDICT_REFUSED) == s->plan.points) {
		if (!output)
			(void)rmdir(s->folder);
		return error_report(&err);
	}

	const int status = sweep_write(s, &later) ? error_report(&later)
	                                          : sweep_count(s, VERDICT_PASSED) < s->plan.points;

	print(s, json);
	fflush(stdout);
	return failed ? error_report(&err) : status;
}

int command_sweep(struct client *client, int argc, char **argv)
{
	struct option_list varied = { 0 }, fixed = { 0 }, limits = { 0 };
	struct sweep s = { .plan.fixed = fixed.item, .duration = NAN, .timeout = 10 };
	const char *output = NULL;
	double jobs = crew_processors();
	bool json = false;
	const struct usage usage = {
		"rotorctl sweep",
		"EXPERIMENT [SCENARIO]",
		"Runs an experiment for every combination of the values given, and writes one "
		"table and one\n"
		"page. It simulates, unless --live is given. The exit status is 0 if all points "
		"pass. Example:\n"
		"  rotorctl sweep bench.yaml --vary p=10kW:10kW:50kW --vary q=0,10kvar --limit "
		"'distortion_pct<3'",
		1,
		2,
		{ { "vary", "KEY=VALUES",
		    "as A,B,C or FROM:STEP:TO; scenario.KEY is the scenario's; may be repeated",
		    .list = &varied },
		  SET_OPTION(fixed),
		  { "limit", "'FIGURE<X'",
		    "a point fails unless this holds; also >, <= and >=; may be repeated",
		    .list = &limits },
		  { "output", "FOLDER", "default a new sweep-DATE-TIME", 'o', .text = &output },
		  JSON_OPTION(json),
		  WINDOW_OPTION(s.window),
		  { "duration", "SECONDS", "of each simulation; live, the least time at each point",
		    .number = &s.duration, .min = 1e-4, .max = 1e7 },
		  { "keep", NULL, "save each simulation's samples too, for rotorctl report",
		    .flag = &s.keep },
		  JOBS_OPTION(jobs),
		  { "live", NULL,
		    "start the converter, run each point until it settles, and stop it",
		    .flag = &s.live },
		  { "timeout", "SECONDS", "live, to start and to settle; default 10",
		    .number = &s.timeout, .min = 0.01, .max = 1e6 },
		  CLIENT_OPTIONS(client) },
	};
	char **operands = library_resolve_operands(options_parse(&usage, argc, argv));
	struct error err;

	s.plan.experiment = operands[0];
	s.plan.scenario = operands[1];
	s.jobs = (int)jobs;
	if (!varied.count)
		return options_complain(&usage, "expected --vary KEY=VALUES");
	if (s.live && (operands[1] || override_has_scenario(varied.item) ||
	               override_has_scenario(fixed.item)))
		return options_complain(&usage,
		                        "a live sweep has the real grid, and takes no scenario");
	if (s.live && s.keep)
		return options_complain(
		        &usage,
		        "live, the daemon keeps the samples: give --set record.continuous=true");
	if (s.live && s.window)
		return options_complain(&usage, "live, each point is measured once it has settled, "
		                                "so --window has no meaning");
	if (period_parse(&(struct period){ 0 }, "window", s.window, &err))
		return error_report(&err);
	s.recipe = recipe_create(
	        "sweep", (const char *const *)operands,
	        json_pack("{so* so* so* so* ss* so* so*}", "vary", recipe_list(varied.item), "set",
	                  recipe_list(fixed.item), "limit", recipe_list(limits.item), "duration",
	                  recipe_number(s.duration), "window", s.window, "keep",
	                  s.keep ? json_true() : NULL, "live", s.live ? json_true() : NULL));
	s.limits = limits_parse(limits.item, &err);

	const int status = !s.limits || sweep_vary(&s.plan, varied.item, &err)
	                           ? error_report(&err)
	                           : carry_out(&s, client, output, json);

	sweep_free(&s);
	return status;
}
