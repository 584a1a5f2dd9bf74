/* `rotorctl check`: an experiment's settings, and the verdict on its loop. */
#include <string.h>

#include "config/layout.h"
#include "config/library.h"
#include "config/rtu_time.h"
#include "ctl/commands.h"
#include "ctl/law_report.h"
#include "ctl/loop_report.h"
#include "ctl/spelling.h"
#include "protect/protection.h"
#include "util/json.h"
#include "util/log.h"
#include "yaml/override.h"

static void print_settings(json_t *settings)
{
	const json_t *value;
	const char *path;

	json_object_foreach (settings, path, value) {
		printf("%-36s ", path);
		spelling_print(stdout, value, schema_find(experiment_keys, path));
		putchar('\n');
	}
}

static void print_plan(const struct io_config *io, const struct plan *plan, const char *verb)
{
	char text[64];

	for (const struct request *r = plan->request; r < plan->request + plan->count; r++)
		printf(r->unit == io->unit ? "  %s %s\n" : "  %s %s of unit %d\n", verb,
		       request_text(r, text, sizeof(text)), r->unit);
}

static void print_requests(const struct io_config *io)
{
	struct wiring wiring;

	if (io->connect_write_count)
		puts("\nEach new connection:");
	for (int k = 0; k < io->connect_write_count; k++) {
		wiring_connect_write(io, k, &wiring);
		print_plan(io, &wiring.plan, "writes");
	}
	printf("\nEach cycle%s:\n",
	       io->connection == CONNECTION_EXCHANGE ? ", in one request" : "");
	wiring_inputs(io, &wiring);
	print_plan(io, &wiring.plan, "reads");
	wiring_outputs(io, &wiring);
	print_plan(io, &wiring.plan, "writes");
	if (io->type == IO_MODBUS_RTU)
		printf("  takes %.3g ms on the wire, before the node's own time\n",
		       1e3 * rtu_time_cycle(io));
}

static void print_stalls(const struct experiment *exp)
{
	printf("\nIf answers stop, held duties can take the current from its limit to the trip "
	       "level in %.2g ms.\n",
	       1e3 * experiment_holding_time(exp));
	if (experiment_coasts(exp))
		printf("The far end is to coast instead, for up to %.3g ms. Meanwhile the "
		       "converter is in open loop,\n"
		       "and only the hardware limits its current.\n",
		       1e3 * exp->io.timeout);
}

static json_t *protections_in_force(const struct experiment *exp)
{
	json_t *names = json_array();
	const char *name;
	bool in_force;

	for (int k = 0; !exp->monitor && (name = protection_list(exp, k, &in_force)); k++)
		if (in_force)
			json_array_append_new(names, json_string(name));
	return names;
}

static void print_protections(const json_t *names)
{
	const json_t *name;
	size_t k;

	puts("\nProtections in force:");
	json_array_foreach (names, k, name)
		printf("  %s\n", json_string_value(name));
}

int command_check(struct client *client, int argc, char **argv)
{
	struct option_list changes = { 0 };
	bool json = false;
	const struct usage usage = {
		"rotorctl check",
		"FILE",
		"Validates an experiment as the daemon would, and prints the settings in force, "
		"the gains and\n"
		"the grids on which the current loop holds. A loop that holds on none is refused.",
		1,
		1,
		{ JSON_OPTION(json), SET_OPTION(changes) },
	};
	const char *path = library_resolve_operands(options_parse(&usage, argc, argv))[0];
	struct error err;

	(void)client;
	if (override_has_scenario(changes.item))
		return options_complain(&usage,
		                        "there is no scenario here; simulate takes its keys");

	struct simulation *sim = simulation_create(
	        &(struct simulation_input){ .experiment = path, .changes = changes.item }, &err);

	if (!sim)
		return error_report(&err);

	const struct experiment *exp = sim->exp;
	json_t *all =
	        json_pack("{ss sb so so so so so so}", "hash", exp->hash, "monitor", exp->monitor,
	                  "settings", experiment_settings(exp), "loop", loop_report(exp),
	                  "warnings", experiment_warnings(exp), "holding_time",
	                  json_measure(exp->monitor ? NAN : experiment_holding_time(exp)),
	                  "protections", protections_in_force(exp), "law", law_report(sim));

	if (json_is_object(json_at(all, "law.trip")))
		json_array_append_new(json_at(all, "warnings"),
		                      json_sprintf("on a simulated, healthy grid it trips: %s",
		                                   json_string_at(all, "law.trip.text")));
	if (json) {
		json_print(all);
	} else {
		print_settings(json_at(all, "settings"));
		if (experiment_scope(exp) & ONLY_MODBUS)
			print_requests(&exp->io);
		if (experiment_has_law(exp))
			law_report_print(json_at(all, "law"));
		if (exp->monitor)
			printf("\nThis experiment only monitors: it has no controller and sends "
			       "nothing%s.\n",
			       experiment_answers(exp) ? " but columns" : "");
		else if (!exp->too_slow)
			loop_report_print(json_at(all, "loop"));
		if (!exp->monitor) {
			print_protections(json_at(all, "protections"));
			print_stalls(exp);
		}
	}
	fflush(stdout);
	experiment_log_warnings(json_at(all, "warnings"));
	json_decref(all);
	simulation_destroy(sim);
	return EXIT_SUCCESS;
}
