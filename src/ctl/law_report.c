#include "ctl/law_report.h"

#include "message/trip_text.h"
#include "rt/histogram.h"
#include "sample/columns.h"
#include "util/json.h"
#include "util/quantity.h"

#define TRIAL_CYCLES 25
#define TRIAL_TIME (2 * SECOND) /* by the clock, for a law that is slow */

static json_t *time_steps(struct simulation *sim)
{
	static struct histogram times;
	const int64_t until = clock_now() + TRIAL_TIME;
	struct snapshot snapshot;

	sim->length = (int64_t)(TRIAL_CYCLES * experiment_cycle(sim->exp));
	while (clock_now() < until && simulation_step(sim, &snapshot) &&
	       snapshot.state != STATE_TRIPPED && snapshot.state != STATE_IDLE)
		histogram_add(&times, law_process_step_time(sim->law.active));
	return histogram_summary(&times);
}

static json_t *list_inputs(const struct law_model *model)
{
	json_t *names = json_array();

	for (int k = 0; k < model->plan.input_count; k++)
		json_array_append_new(
		        names, json_string(model->variable[model->plan.input[k].variable].name));
	return names;
}

json_t *law_report(struct simulation *sim)
{
	const struct experiment *exp = sim->exp;
	const struct law_model *model = exp->control.law.model;
	json_t *report = law_config_describe(&exp->control.law), *columns = json_array();
	const double stated = exp->control.law.timeout, waiting = experiment_law_time(exp);

	for (int k = 0; model && k < model->column_count; k++)
		json_array_append_new(columns, json_string(model->column[k].name));
	if (model) {
		json_t *step = time_steps(sim);

		json_object_update_new(
		        report,
		        json_pack("{so sO so so sf sf sb}", "inputs", list_inputs(model), "columns",
		                  columns, "step", step, "trip",
		                  sim->engine.trip.cause ? trip_json(&sim->engine.trip, NULL)
		                                         : json_null(),
		                  "period", 1 / exp->sample_rate, "timeout",
		                  stated > 0 ? stated : waiting, "stability_analysed", false));
	}
	json_decref(columns);
	return report;
}

static void print_names(const char *lead, const json_t *names)
{
	const json_t *name;
	size_t k;

	json_array_foreach (names, k, name)
		printf("%s%s", k ? ", " : lead, json_string_value(name));
	if (json_array_size(names))
		putchar('\n');
}

void law_report_parameters(const json_t *law, const char *lead)
{
	char value[QUANTITY_SIZE];
	const json_t *p;
	size_t k;

	json_array_foreach (json_at(law, "parameters"), k, p) {
		const char *unit = json_string_at(p, "unit");
		const double min = json_number_at(p, "min"), max = json_number_at(p, "max");

		printf("%s" LAW_PARAMETER_PREFIX "%s = %s", lead, json_string_at(p, "name"),
		       quantity_text(json_number_at(p, "value"), *unit ? unit : NULL, value));
		if (!isnan(min) || !isnan(max))
			printf(" (%g to %g)", isnan(min) ? -INFINITY : min,
			       isnan(max) ? INFINITY : max);
		puts(json_is_true(json_at(p, "tunable")) ? "" : ", fixed while it runs");
	}
}

void law_report_print(const json_t *report)
{
	const double period = 1e6 * json_number_at(report, "period");

	printf("\nThe law %s (%s, sha256 %.12s) gives %s.\n", json_string_at(report, "file"),
	       json_string_at(report, "kind"), json_string_at(report, "hash"),
	       json_string_at(report, "gives"));
	print_names("  reads ", json_at(report, "inputs"));
	print_names("  records ", json_at(report, "columns"));
	law_report_parameters(report, "  ");
	printf("On a simulated, healthy grid, a step takes %.3g us here, and %.3g us at the 99th "
	       "percentile.\nThat is %.2g %% of a period. A step that takes over %.4g us trips.\n",
	       json_number_at(report, "step.median_us"), json_number_at(report, "step.p99_us"),
	       100 * json_number_at(report, "step.median_us") / period,
	       1e6 * json_number_at(report, "timeout"));
	printf("The law's stability has not been analysed: try it with `rotorctl simulate`.\n"
	       "What follows is of rotord's own current loop, which %s.\n",
	       *json_string_at(report, "gives") == 'c' ? "regulates the law's currents"
	                                               : "only ends a stop");
}
