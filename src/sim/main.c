/* rotorsim: a converter and its grid behind the real wire protocols. */
#include <stdlib.h>
#include <string.h>
#include <sys/prctl.h>

#include "config/library.h"
#include "rt/thread.h"
#include "sim/neighbours.h"
#include "sim/node.h"
#include "util/options.h"
#include "util/signals.h"
#include "util/text.h"

#define PRIORITY 70 /* under the daemon's threads */

/* They follow the first in its array. */
static int add_neighbours(struct node *first, double watchdog, struct error *err)
{
	for (int k = 0; k < first->scenario.neighbour_count; k++) {
		struct node *node = first[k].next = &first[k + 1];

		node->pace = first->pace;
		node->length = first->length;
		node->exp = neighbour_load(&first->scenario, first->exp, k, false, &node->scenario,
		                           err);
		if (!node->exp || node_init(node, watchdog, err))
			return -1;
		if (node->exp->io.type != IO_UDP || first->exp->io.type != IO_UDP)
			return error_input(
			        err,
			        "%s: converters on one bus must all be on UDP, where the simulator "
			        "is their clock",
			        (node->exp->io.type != IO_UDP ? node : first)->exp->path);
		plant_join(&first->plant, &node->plant);
	}
	return 0;
}

static void report(const struct node *node)
{
	printf("%jd samples in %.4g s of simulated time, %jd answers, enabled for %jd samples\n",
	       (intmax_t)node->plant.sample, plant_time(&node->plant), (intmax_t)node->answers,
	       (intmax_t)node->enabled);

	const struct receiver_tally tally = receiver_tally(node->receiver);

	if (tally.stalls)
		printf("%s through %jd stall(s), the longest %.1f ms; the current's peak was %.0f "
		       "A\n",
		       experiment_coasts(node->exp) ? "coasted" : "held the duties",
		       (intmax_t)tally.stalls, 1e3 * (double)tally.longest / node->exp->sample_rate,
		       node->plant.peak_current);
	if (tally.cut_off)
		printf("the watchdog turned the converter off %jd time(s)\n",
		       (intmax_t)tally.cut_off);
}

static int run(struct node *node, char **operands, const char *device, double duration,
               double watchdog, struct error *err)
{
	struct experiment *exp = node->exp = experiment_read(operands[0], err);

	if (!exp || scenario_load(&node->scenario, operands[1], exp, err))
		return -1;
	if (exp->io.type == IO_REPLAY)
		return error_input(err, "%s: a replay needs no simulator", exp->path);
	if ((exp->io.type == IO_MODBUS_RTU) != (device != NULL))
		return error_input(
		        err, "--device gives the far end of the serial line, for modbus-rtu alone");
	if (device)
		text_format(exp->io.device, sizeof(exp->io.device), "%s", device);
	schema_derive(&duration, node->scenario.duration);
	node->length = isnan(duration) ? INT64_MAX : experiment_samples(exp, duration);
	if (node_init(node, watchdog, err) || add_neighbours(node, watchdog, err))
		return -1;

	signals_catch_stop();
	prctl(PR_SET_TIMERSLACK, 1UL);
	if (node->pace == NODE_REAL_TIME)
		(void)thread_set_priority(pthread_self(), PRIORITY);
	if (exp->io.type == IO_UDP ? node_serve_udp(node, err) : node_serve_modbus(node, err))
		return -1;
	for (const struct node *each = node; each; each = each->next) {
		if (node->next)
			printf("%s: ", each->exp->name);
		report(each);
	}
	return 0;
}

int main(int argc, char **argv)
{
	static struct node nodes[1 + SCENARIO_MAX_NEIGHBOURS];
	const char *device = NULL;
	double duration = NAN, watchdog = NAN;
	struct error err;
	const struct usage usage = {
		"rotorsim",
		"EXPERIMENT [SCENARIO]",
		"Plays the converter and the grid at the far end of an experiment's link.\n"
		"Without a scenario the grid is healthy, and it runs until it is interrupted.",
		1,
		2,
		{
		        { "pace", NULL, "by the clock (default); one step for each answer; or both",
		          .choice = &nodes->pace,
		          .choices =
		                  (const char *const[]){ "real-time", "lockstep", "paced", NULL } },
		        { "duration", "SECONDS", "of simulated time, in place of the scenario's",
		          .number = &duration, .min = 1e-4, .max = 1e9 },
		        { "device", "PATH", "the simulator's end of a Modbus RTU line",
		          .text = &device },
		        { "watchdog", "SECONDS",
		          "turn off after this long with no timely answer; default io.timeout if "
		          "it coasts",
		          .number = &watchdog, .min = 1e-5, .max = 3600 },
		},
	};
	char **operands = library_resolve_operands(options_parse(&usage, argc, argv));
	const int status = run(nodes, operands, device, duration, watchdog, &err)
	                           ? error_report(&err)
	                           : EXIT_SUCCESS;

	for (int k = 0; k < COUNT_OF(nodes); k++)
		node_free(&nodes[k]);
	return status;
}
