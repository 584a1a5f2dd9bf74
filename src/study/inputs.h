/* Sorts a report's operands into the simulations, runs and recordings that they name. */
#ifndef STUDY_INPUTS_H
#define STUDY_INPUTS_H

#include "format/recording.h"

#define INPUTS_MAX 12 /* as many as can be told apart in a chart */

struct input {
	bool simulated;
	/* An experiment and perhaps a scenario, or a run, or the files of one capture. Then NULL.
	 */
	char *path[RECORDING_MAX_FILES + 1];
	char label[160]; /* the end of its path, as far as that tells it from the others */
};

struct inputs {
	int count;
	struct input input[INPUTS_MAX];
};

/*
 * Each operand is one input, with two exceptions. A scenario goes with all the experiments before
 * it that have none. And files of under three signals each are the channels of one capture.
 */
int inputs_sort(struct inputs *inputs, char *const *operands,
                const struct recording_options *options, struct error *err);

#endif
