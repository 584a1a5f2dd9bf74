/* rotorsim: a converter and its grid behind the real wire protocols. */
#include <stdlib.h>
#include <string.h>
#include <sys/prctl.h>

#include "rt/thread.h"
#include "sim/node.h"
#include "util/options.h"
#include "util/signals.h"
#include "util/text.h"

#define PRIORITY 70 /* under the daemon's threads */

static int run(struct node *node, char **operands, const char *device, double duration,
               struct error *err)
{
	struct experiment *exp = node->exp = experiment_load_for(PURPOSE_WIRING, operands[0], err);

	if (!exp || scenario_load(&node->scenario, operands[1], exp, err))
		return -1;
	if (exp->io.type == IO_REPLAY)
		return error_input(err, "%s: a replay needs no simulator", exp->path);
	if ((exp->io.type == IO_MODBUS_RTU) != (device != NULL))
		return error_input(
		        err, "--device gives the far end of the serial line, for modbus-rtu alone");
	if (!isnan(node->watchdog) && exp->io.heartbeat.position == UNSET)
		return error_input(err, "%s: --watchdog needs io.outputs.heartbeat", exp->path);
	if (device)
		text_format(exp->io.device, sizeof(exp->io.device), "%s", device);
	schema_derive(&duration, node->scenario.duration);
	node->length = isnan(duration) ? INT64_MAX : experiment_samples(exp, duration);
	wiring_inputs(&exp->io, &node->inputs);
	wiring_outputs(&exp->io, &node->outputs);
	plant_init(&node->plant, exp, &node->scenario, node->scenario.bridge.delay);
	node_measure(node);

	signals_catch_stop();
	prctl(PR_SET_TIMERSLACK, 1UL);
	if (node->pace == NODE_REAL_TIME)
		(void)thread_set_priority(pthread_self(), PRIORITY);
	if (exp->io.type == IO_UDP ? node_serve_udp(node, err) : node_serve_modbus(node, err))
		return -1;
	printf("%jd samples in %.4g s of simulated time, %jd answers, enabled for %jd samples\n",
	       (intmax_t)node->plant.sample, plant_time(&node->plant), (intmax_t)node->answers,
	       (intmax_t)node->enabled);
	return 0;
}

int main(int argc, char **argv)
{
	static struct node node = { .watchdog = NAN };
	const char *device = NULL;
	double duration = NAN;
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
		          .choice = &node.pace,
		          .choices =
		                  (const char *const[]){ "real-time", "lockstep", "paced", NULL } },
		        { "duration", "SECONDS", "of simulated time, in place of the scenario's",
		          .number = &duration, .min = 1e-4, .max = 1e9 },
		        { "device", "PATH", "the simulator's end of a Modbus RTU line",
		          .text = &device },
		        { "watchdog", "SECONDS",
		          "turn the converter off when the heartbeat stands still this long",
		          .number = &node.watchdog, .min = 1e-5, .max = 3600 },
		},
	};
	char **operands = options_parse(&usage, argc, argv);
	const int status =
	        run(&node, operands, device, duration, &err) ? error_report(&err) : EXIT_SUCCESS;

	experiment_destroy(node.exp);
	return status;
}
