/* `rotorctl scan`: a converter's admittance, a grid's impedance, and whether the two are stable
 * together. */
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "config/library.h"
#include "ctl/commands.h"
#include "scan/collection.h"
#include "scan/converter.h"
#include "scan/grid.h"
#include "scan/tables.h"
#include "study/folder.h"
#include "study/recipe.h"
#include "util/file.h"
#include "util/json.h"
#include "util/quantity.h"
#include "util/signals.h"
#include "util/text.h"
#include "yaml/override.h"

/* The usual frequencies of a grid: how many, and up to which share of the sample rate. */
#define LIVE_POINTS 30
#define LIVE_SHARE 0.25
#define SIMULATED_POINTS 80
#define SIMULATED_SHARE 0.46

enum subjects { OF_CONVERTER, OF_GRID, OF_BOTH };

static const char *const subject_names[] = { "converter", "grid", "both", NULL };

struct errand {
	int of;
	bool live, json;
	double amplitude, jobs;
	const char *output, *name;
	struct frequencies frequencies;
	struct simulation_input simulation;
	struct collection scans;
	json_t *recipe;
	size_t fresh; /* how many of those are new */
};

static int add_frequencies(struct frequencies *f, char *item, struct error *err)
{
	double x[3];
	int count = 0;

	for (char *part; count < COUNT_OF(x) && (part = strsep(&item, ":"));)
		if (quantity_parse(text_trim(part), "Hz", &x[count++], err))
			return -1;
	if (item || count == 2 || (count == 3 && !(x[1] > 0 && x[2] >= x[0])))
		return error_input(err, "expected a frequency, or FROM:STEP:TO that rises");

	const double steps = count == 3 ? floor((x[2] - x[0]) / x[1] + 1e-9) : 0;

	if (steps >= SCAN_MAX_FREQUENCIES - f->count)
		return error_input(err, "more than the limit of %d", SCAN_MAX_FREQUENCIES);
	for (int k = 0; k <= (int)steps; k++)
		f->hertz[f->count++] = x[0] + (k ? k * x[1] : 0);
	return 0;
}

static int parse_frequencies(struct frequencies *f, const char *text, struct error *err)
{
	char *copy = strdup(text), *rest = copy;
	int result = copy ? 0 : error_system(err, "out of memory");

	for (char *item; !result && (item = strsep(&rest, ","));)
		result = add_frequencies(f, item, err);
	free(copy);
	return result ? error_place(err, "--frequencies") : 0;
}

static int check_frequencies(const struct frequencies *f, const struct scan *scan,
                             struct error *err)
{
	for (int k = 0; k < f->count; k++) {
		const double hertz = f->hertz[k], mirror = 2 * scan->fundamental - hertz;

		if (scan->subject == SCAN_GRID && hertz <= 0)
			return error_input(err, "--frequencies: a grid's are above 0, since its "
			                        "matrix holds every sequence");
		if (2 * fmax(fabs(hertz), scan->subject == SCAN_GRID ? 0 : fabs(mirror)) >=
		    scan->sample_rate)
			return error_input(err,
			                   "--frequencies: %g Hz%s is not under half of the sample "
			                   "rate, %g Hz",
			                   hertz,
			                   2 * fabs(hertz) < scan->sample_rate ? ", by its mirror,"
			                                                       : "",
			                   scan->sample_rate);
	}
	return 0;
}

static int check_current(double amplitude, const struct scan *scan, struct error *err)
{
	if (amplitude > scan->limit)
		return error_input(err, "--amplitude: %g A is more than the current limit, %g A",
		                   amplitude, scan->limit);
	return 0;
}

static int ask_first(const struct scan *scan, const struct frequencies *f, double amplitude,
                     struct error *err)
{
	char answer[16];

	if (!isatty(STDIN_FILENO))
		return error_input(
		        err,
		        "a live scan injects current; give its peak with --amplitude, such as %.2g",
		        amplitude);
	fprintf(stderr,
	        "Inject up to %.3g A peak at %d frequencies into %s, for about %.0f s? [y/N] ",
	        amplitude, f->count, scan->name, grid_duration(scan, f));
	if (!fgets(answer, sizeof(answer), stdin) ||
	    text_choice((const char *const[]){ "y", "Y", "yes", NULL }, text_trim(answer)) < 0)
		return error_system(err, "nothing was injected");
	return 0;
}

/* What was measured before a failure is kept. Frees the scan. */
static int keep(struct errand *r, struct scan *scan, struct scan *dense, bool failed,
                struct error *err)
{
	struct error later;
	bool any = !failed;

	for (int k = 0; k < scan->count; k++)
		any |= !scan->point[k].doubt;
	if (any && collection_add(&r->scans, scan, dense, failed ? &later : err))
		failed = true;
	else
		r->fresh += any;
	scan_free(scan);
	return failed ? -1 : 0;
}

static void rename_scan(struct scan *scan, const char *name)
{
	if (name)
		text_format(scan->name, sizeof(scan->name), "%s", name);
}

static int scan_live(struct errand *r, const struct client *client, struct error *err)
{
	struct frequencies *f = &r->frequencies;
	struct scan scan;

	if (grid_describe_live(client, &scan, err) || check_frequencies(f, &scan, err) ||
	    check_current(r->amplitude, &scan, err))
		return -1;
	if (!f->count)
		grid_usual_frequencies(&scan, LIVE_POINTS, LIVE_SHARE, f);

	const double amplitude = isnan(r->amplitude) ? GRID_USUAL_SHARE * scan.limit : r->amplitude;

	if (isnan(r->amplitude) && ask_first(&scan, f, amplitude, err))
		return -1;
	rename_scan(&scan, r->name);
	signals_catch_stop();
	return keep(r, &scan, NULL, grid_scan_live(client, f, amplitude, &scan, err), err);
}

/* With both, the options are the converter's. */
static int scan_simulated_grid(struct errand *r, struct simulation *sim, struct error *err)
{
	const bool alone = r->of == OF_GRID;
	const char *file = r->simulation.scenario;
	struct frequencies usual;
	struct scan scan;

	scan_init(&scan, SCAN_GRID, sim->exp);
	rename_scan(&scan, *sim->scenario.name ? sim->scenario.name
	                   : file              ? basename(file)
	                                       : "the simulated grid");
	rename_scan(&scan, alone ? r->name : NULL);
	scan.fundamental = sim->scenario.frequency;
	grid_usual_frequencies(&scan, SIMULATED_POINTS, SIMULATED_SHARE, &usual);
	if (alone && (check_frequencies(&r->frequencies, &scan, err) ||
	              check_current(r->amplitude, &scan, err)))
		return -1;
	return keep(r, &scan, NULL,
	            grid_scan_simulated(sim,
	                                alone && r->frequencies.count ? &r->frequencies : &usual,
	                                alone && r->amplitude > 0 ? r->amplitude
	                                                          : GRID_USUAL_SHARE * scan.limit,
	                                &scan, err),
	            err);
}

static int scan_converter(struct errand *r, struct stand *stand, struct scan *scan,
                          struct error *err)
{
	const struct converter_plan plan = { .frequencies =
		                                     r->frequencies.count ? &r->frequencies : NULL,
		                             .amplitude = r->amplitude,
		                             .threads = (int)r->jobs,
		                             .grid = collection_find(&r->scans, SCAN_GRID) };
	struct scan dense = { 0 };

	if (converter_scan(stand, &plan, scan, &dense, err)) {
		scan_free(scan);
		scan_free(&dense);
		return error_place(err, "%s", r->simulation.experiment);
	}

	const int result = keep(r, scan, &dense, false, err);

	scan_free(&dense);
	return result;
}

static int scan_simulation(struct errand *r, struct simulation *sim, struct error *err)
{
	struct scan converter;

	if (sim->exp->monitor || sim->exp->too_slow)
		return error_input(err, "%s: controls no current, so it has nothing to scan with",
		                   sim->exp->path);
	experiment_warn(sim->exp);
	signals_catch_stop();
	if (r->of == OF_GRID)
		return scan_simulated_grid(r, sim, err);
	scan_init(&converter, SCAN_CONVERTER, sim->exp);
	rename_scan(&converter, r->name);
	converter.fundamental = sim->scenario.frequency;
	converter.voltage = sim->scenario.voltage;
	if (check_frequencies(&r->frequencies, &converter, err))
		return -1;

	struct stand *stand = stand_create(sim, err);
	const bool failed = !stand || (r->of == OF_BOTH && scan_simulated_grid(r, sim, err)) ||
	                    scan_converter(r, stand, &converter, err);

	stand_destroy(stand);
	return failed ? -1 : 0;
}

static int scan_files(struct errand *r, struct error *err)
{
	struct simulation *sim = simulation_create(&r->simulation, err);

	if (sim)
		recipe_add_simulation(r->recipe, sim, r->simulation.scenario, true);

	const int result = sim ? scan_simulation(r, sim, err) : -1;

	simulation_destroy(sim);
	return result;
}

/* A folder or a .json is an earlier scan. The rest are the experiment and then the scenario. */
static int sort_operands(struct errand *r, char *const *operands, struct error *err)
{
	char path[PATH_MAX];
	struct stat status;

	for (; *operands; operands++) {
		const bool folder = !stat(*operands, &status) && S_ISDIR(status.st_mode);

		if (folder || text_ends_with(*operands, ".json")) {
			(void)path_format(path, "%s%s", *operands, folder ? "/scan.json" : "");
			recipe_add_file(r->recipe, path);
			if (collection_read(&r->scans, path, err))
				return -1;
		} else if (r->live || r->simulation.scenario) {
			return error_input(
			        err,
			        r->live ? "%s: a live scan takes no file but earlier scans"
			                : "%s: is neither the experiment, the scenario nor an "
			                  "earlier scan",
			        *operands);
		} else {
			*(r->simulation.experiment ? &r->simulation.scenario
			                           : &r->simulation.experiment) = *operands;
		}
	}
	return 0;
}

static bool has_good_point(const json_t *scan)
{
	const json_t *point;
	size_t k;

	json_array_foreach (json_at(scan, "points"), k, point)
		if (json_is_true(json_at(point, "good")))
			return true;
	return false;
}

static int publish(struct errand *r, struct error *err)
{
	static const char *const earlier[] = { "scan.json", "scan.html", "converter.csv",
		                               "grid.csv", NULL };
	const bool writes = r->output || !r->json;
	json_t *result = collection_result(&r->scans);
	char folder[PATH_MAX];

	json_object_set(result, "recipe", recipe_seal(r->recipe));
	if (r->json)
		json_print(result);
	else
		scan_print(result, r->fresh);

	int status =
	        writes && (folder_create(folder, "scan", r->output, err) ||
	                   folder_clear(folder, earlier, err) || scan_write(folder, result, err))
	                ? -1
	                : 0;

	if (!status && !r->json)
		printf("scan.html, scan.json and the tables are in %s\n", folder);
	fflush(stdout);
	if (!status && !has_good_point(result))
		status = error_system(err, "no point is good");
	json_decref(result);
	return status;
}

static int carry_out(struct errand *r, const struct client *client, char *const *operands)
{
	const bool changes_scenario = override_has_scenario(r->simulation.changes);
	struct error err, later;

	if (sort_operands(r, operands, &err) || (r->output && directory_create(r->output, &err)))
		return error_report(&err);
	if (r->of == UNSET)
		r->of = r->simulation.scenario || changes_scenario ? OF_BOTH : OF_CONVERTER;

	const bool failed = r->live ? scan_live(r, client, &err)
	                            : r->simulation.experiment && scan_files(r, &err);

	if (failed && !r->fresh)
		return error_report(&err);

	const int status = publish(r, &later) ? error_report(&later) : EXIT_SUCCESS;

	return failed ? error_report(&err) : status;
}

int command_scan(struct client *client, int argc, char **argv)
{
	struct errand r = { .of = UNSET, .amplitude = NAN };
	struct option_list changes = { 0 };
	const char *frequencies = NULL;
	const struct usage usage = {
		"rotorctl scan",
		"[EXPERIMENT [SCENARIO]] [EARLIER_SCAN ...]",
		"Measures a converter's admittance in simulation, or a grid's impedance in "
		"simulation or through the\n"
		"running daemon. With a converter and a grid, new or from an earlier scan's "
		"folder, it says whether\n"
		"they are stable together. All are drawn on one page. Examples:\n"
		"  rotorctl scan bench.yaml weak-grid.yaml\n"
		"  rotorctl scan --live --amplitude 6 -o lab    and then    rotorctl scan "
		"bench.yaml lab",
		0,
		COLLECTION_MAX + 2,
		{ { "of", NULL, "default the converter; with a scenario both; live the grid",
		    .choice = &r.of, .choices = subject_names },
		  { "live", NULL, "inject tones with the converter that is running",
		    .flag = &r.live },
		  { "frequencies", "LIST",
		    "in Hz, as A,B,C or FROM:STEP:TO; a converter's may be negative",
		    .text = &frequencies },
		  { "amplitude", "PEAK",
		    "of the tones: A for a grid, V for a converter; live, it asks without this",
		    .number = &r.amplitude, .min = 1e-6, .max = 1e6 },
		  { "name", "TEXT", "of the new scan, in figures and verdicts", .text = &r.name },
		  { "output", "FOLDER", "default a new scan-DATE-TIME; with --json, none", 'o',
		    .text = &r.output },
		  JSON_OPTION(r.json),
		  SET_OPTION(changes),
		  JOBS_OPTION(r.jobs),
		  CLIENT_OPTIONS(client) },
	};
	struct error err;

	r.jobs = crew_processors();

	char **operands = library_resolve_operands(options_parse(&usage, argc, argv));

	r.simulation.changes = changes.item;
	if (!r.live && !*operands)
		return options_complain(&usage,
		                        "expected an experiment, an earlier scan, or --live");
	if (r.live && ((r.of != UNSET && r.of != OF_GRID) || changes.count))
		return options_complain(
		        &usage,
		        "live, only the grid can be scanned, and --set has nothing to change");
	if (frequencies && parse_frequencies(&r.frequencies, frequencies, &err))
		return error_report(&err);

	r.recipe = recipe_create(
	        "scan", (const char *const *)operands,
	        json_pack("{so* ss* ss* so* so* so*}", "set", recipe_list(changes.item), "of",
	                  r.of == UNSET ? NULL : subject_names[r.of], "frequencies", frequencies,
	                  "amplitude", recipe_number(r.amplitude), "name",
	                  r.name ? json_text(r.name) : NULL, "live", r.live ? json_true() : NULL));

	const int status = carry_out(&r, client, operands);

	collection_free(&r.scans);
	json_decref(r.recipe);
	return status;
}
