/* `rotorctl latency`: the stages, the worst cycles and the culprits in a trace. */
#include <math.h>
#include <stdio.h>
#include <string.h>

#include "ctl/commands.h"
#include "scope/page.h"
#include "trace/analysis.h"
#include "trace/stages.h"
#include "util/json.h"
#include "util/log.h"

#define MOST_NAMED 3 /* culprits of one cycle */
#define MOST_RANKED 8

static const char *const measures[] = { "median", "p99", "p99.9", "max", NULL };
static const char *const fields[] = { "median_us", "p99_us", "p999_us", "max_us", "jitter_us" };

static double figure(const json_t *report, int stage, int field)
{
	return json_number_at(json_object_get(json_at(report, "stages"), stage_names[stage]),
	                      fields[field]);
}

/* Only a user's law has a stage of its own. */
static bool has_stage(const json_t *report, int stage)
{
	return json_object_get(json_at(report, "stages"), stage_names[stage]);
}

static void print_cycle(const json_t *cycle)
{
	const char *blame = json_string_at(cycle, "blame");
	const json_t *hold;
	size_t k;

	printf("  sample %-10jd at %9.4f s took %9.1f us: %.1f us in %s",
	       (intmax_t)json_integer_at(cycle, "sample"), json_number_at(cycle, "time_s"),
	       json_number_at(cycle, "stages_us.total"),
	       json_number_at(json_at(cycle, "stages_us"), blame), blame);
	json_array_foreach (json_at(cycle, "held_by"), k, hold)
		if (k < MOST_NAMED)
			printf("%s %.0f us by %s", k ? "," : "; held", json_number_at(hold, "us"),
			       json_string_at(hold, "text"));
	putchar('\n');
}

static void print_cycle_json(const json_t *cycle)
{
	json_dumpf(cycle, stdout, JSON_COMPACT | JSON_REAL_PRECISION(12));
	putchar('\n');
}

static void print_culprits(const json_t *report)
{
	const json_t *culprits = json_at(report, "culprits"), *c;
	const char *said[MOST_RANKED];
	size_t k;

	if (!json_is_array(culprits))
		printf("\nWhat held the cycles up was not recorded: %s.\n",
		       json_string_at(report, "scheduler_missing"));
	if (json_array_size(culprits))
		printf("\nWhat made cycles late:\n  %11s %11s %7s\n", "in all (us)", "longest",
		       "cycles");
	json_array_foreach (culprits, k, c) {
		size_t first = 0;

		if (k == MOST_RANKED)
			break;
		printf("  %11.0f %11.0f %7jd  %s\n", json_number_at(c, "total_us"),
		       json_number_at(c, "longest_us"), (intmax_t)json_integer_at(c, "cycles"),
		       json_string_at(c, "text"));
		said[k] = json_string_at(c, "remedy");
		while (strcmp(said[first], said[k]) != 0)
			first++;
		if (first == k)
			printf("%37s%s\n", "", said[k]);
	}
}

static void print_report(const json_t *report)
{
	const json_t *item;
	size_t k;

	printf("%s: %jd cycles in %.3f s, %jd over the deadline of %g us\n\n",
	       json_string_at(report, "trace"), (intmax_t)json_integer_at(report, "cycles"),
	       json_number_at(report, "duration_s"), (intmax_t)json_integer_at(report, "misses"),
	       json_number_at(report, "deadline_us"));
	printf("%-15s %9s %9s %9s %9s %9s %8s\n", "stage (us)", "median", "p99", "p99.9", "max",
	       "jitter", "misses");
	for (int stage = 0; stage < STAGE_COUNT; stage++) {
		if (!has_stage(report, stage))
			continue;
		printf("%-15s", stage_names[stage]);
		for (int field = 0; field < COUNT_OF(fields); field++)
			printf(" %9.2f", figure(report, stage, field));
		printf(" %8jd\n",
		       (intmax_t)json_integer_at(
		               json_object_get(json_at(report, "stages"), stage_names[stage]),
		               "misses"));
	}
	if (json_array_size(json_at(report, "worst")))
		puts("\nThe worst cycles:");
	json_array_foreach (json_at(report, "worst"), k, item)
		print_cycle(item);
	print_culprits(report);
	json_array_foreach (json_at(report, "changes"), k, item)
		printf("%s  sample %-10jd at %9.4f s: %s%s\n", k ? "" : "\nChanges of state:\n",
		       (intmax_t)json_integer_at(item, "sample"), json_number_at(item, "time_s"),
		       json_string_at(item, "state"), json_string_at(item, "trip"));
}

static json_t *compare(const json_t *first, const json_t *second)
{
	json_t *ratios = json_object();

	for (int stage = 0; stage < STAGE_COUNT; stage++) {
		if (!has_stage(first, stage) || !has_stage(second, stage))
			continue;

		json_t *each = json_object();

		for (int field = 0; measures[field]; field++)
			json_object_set_new(each, measures[field],
			                    json_measure(figure(second, stage, field) /
			                                 figure(first, stage, field)));
		json_object_set_new(ratios, stage_names[stage], each);
	}
	return ratios;
}

static void print_comparison(const json_t *first, const json_t *second)
{
	printf("\n%-15s %9s %9s %9s %9s\n", "second / first", "median", "p99", "p99.9", "max");
	for (int stage = 0; stage < STAGE_COUNT; stage++) {
		if (!has_stage(first, stage) || !has_stage(second, stage))
			continue;
		printf("%-15s", stage_names[stage]);
		for (int field = 0; measures[field]; field++)
			printf(" %9.2f",
			       figure(second, stage, field) / figure(first, stage, field));
		putchar('\n');
	}
}

static bool is_complete(const json_t *report)
{
	const int64_t events = json_integer_at(report, "discarded_events"),
	              packets = json_integer_at(report, "discarded_packets");

	if (events || packets)
		log_warning("%s: the tracer discarded %jd events and %jd packets, so the worst "
		            "cycle may be missing",
		            json_string_at(report, "trace"), (intmax_t)events, (intmax_t)packets);
	return !events && !packets;
}

/* A trace with holes cannot show that a budget was kept. */
static int judge(const json_t *report, double budget, int measure)
{
	const double found = figure(report, STAGE_TOTAL, measure);

	if ((is_complete(report) && found <= budget) || isnan(budget))
		return EXIT_SUCCESS;
	log_error("the budget of %g us is not shown to hold: the %s is %.1f us", budget,
	          measures[measure], found);
	return EXIT_FAILURE;
}

static void print_all(json_t *first, json_t *second, bool json)
{
	if (json) {
		json_t *all = second ? json_pack("{sO sO so}", "first", first, "second", second,
		                                 "ratios", compare(first, second))
		                     : json_incref(first);

		json_dumpf(all, stdout, JSON_INDENT(2) | JSON_REAL_PRECISION(12));
		putchar('\n');
		json_decref(all);
		return;
	}
	print_report(first);
	if (second) {
		putchar('\n');
		print_report(second);
		print_comparison(first, second);
	}
}

int command_latency(struct client *client, int argc, char **argv)
{
	struct analysis_options options = { .deadline = NAN };
	double worst = 10, budget = NAN;
	const char *html = NULL;
	int measure = 3;
	bool json = false, late = false;
	const struct usage usage = {
		"rotorctl latency",
		"TRACE [SECOND_TRACE]",
		"Gives each stage's latency, the worst cycles, and what held them up, with the "
		"remedy. With two\n"
		"traces it compares them, and the budget is for the second.",
		1,
		2,
		{ JSON_OPTION(json),
		  { "html", "FILE", "also write a page with the histogram and the timeline",
		    .text = &html },
		  { "worst", "COUNT", "cycles to list; default 10", .number = &worst,
		    .max = ANALYSIS_MAX_WORST, .whole = true },
		  { "late", NULL,
		    "list every late cycle, in place of the report; with --json, one to a line",
		    .flag = &late },
		  { "deadline", "MICROSECONDS", "what counts as a miss; default the daemon's own",
		    .number = &options.deadline, .max = 1e9 },
		  { "budget", "MICROSECONDS", "exit with 1 if the total is over this",
		    .number = &budget, .max = 1e9 },
		  { "at", NULL, "what the budget limits; default max", .choice = &measure,
		    .choices = measures } },
	};
	char **operands = options_parse(&usage, argc, argv);
	struct error err;

	(void)client;
	options.worst = (int)worst;
	options.with_charts = html;
	options.each_late = !late ? NULL : json ? print_cycle_json : print_cycle;

	json_t *first = trace_analyse(operands[0], &options, &err);
	json_t *second = first && operands[1] ? trace_analyse(operands[1], &options, &err) : NULL;
	json_t *page = json_pack("{ss s[o*o*]}", "title", "Latency", "traces", first, second);
	int status;

	if (!first || (operands[1] && !second) ||
	    (html && page_write(html, "latency.js", page, &err))) {
		status = error_report(&err);
	} else {
		if (!late)
			print_all(first, second, json);
		if (second)
			(void)is_complete(first);
		status = judge(second ? second : first, budget, measure);
	}
	json_decref(page);
	return status;
}
