/* Times all the computation for one sample: the engine's answer and its transform, on a recorded
 * closed loop. */
#include <stdlib.h>

#include "sim/simulation.h"
#include "util/clock.h"

#define SAMPLES 6000
#define FIRST_TIMED 2000 /* by which the converter runs */
#define ROUNDS 60

int main(int argc, char **argv)
{
	static struct rotor_measurement inputs[SAMPLES];
	struct error err = { EXIT_BAD_INPUT, "usage: cycle EXPERIMENT" };
	struct simulation *sim =
	        argc == 2 ? simulation_create(
	                            &(struct simulation_input){ argv[1], .duration = 1e3 }, &err)
	                  : NULL;
	struct engine_output answer;
	struct snapshot snapshot;
	int64_t best = INT64_MAX;

	if (!sim)
		return error_report(&err);
	for (int k = 0; k < SAMPLES && simulation_step(sim, &snapshot); k++)
		inputs[k] = sim->engine.raw;
	for (int round = 0; round < ROUNDS; round++) {
		int64_t began = 0;

		if (simulation_restart(sim, &err))
			return error_report(&err);
		for (int k = 0; k < SAMPLES; k++) {
			began = k == FIRST_TIMED ? clock_now() : began;
			engine_answer(&sim->engine,
			              &(struct engine_input){ .m = &inputs[k], .steps = 1 },
			              &answer);
			if (!answer.enabled && k >= FIRST_TIMED)
				return EXIT_FAILURE;
			engine_observe(&sim->engine, &snapshot);
		}

		const int64_t took = clock_now() - began;

		best = MIN(best, took);
	}
	printf("%.1f\n", (double)best / (SAMPLES - FIRST_TIMED));
	simulation_destroy(sim);
	return EXIT_SUCCESS;
}
