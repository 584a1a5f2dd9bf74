/* What process.c, spawn.c and watch.c share. */
#ifndef SANDBOX_PRIVATE_H
#define SANDBOX_PRIVATE_H

#include "rt/thread.h"
#include "sandbox/process.h"

struct law_process {
	struct law_port port; /* first */
	struct law_options options;
	struct exchange *shared;
	pid_t pid;
	int lifeline; /* a pipe whose other end only that process holds */
	char folder[PATH_MAX];
	struct thread relay, watch;
	struct bell spawning;
	atomic_bool spawned;
	struct law_limits limits;

	/* The stepping thread's. */
	unsigned request;
	int rest, input_count, output_count, parameter_count;
	struct trip reported;

	/* Between it and the watch. */
	_Atomic int64_t began; /* the step under way, or 0 */
	atomic_bool drives, ended;
	struct trip ending; /* once it has `ended` */

	double started_with[LAW_MAX_VARIABLES];
};

/* Runs the host on the model's file, and passes on what it prints. Sets pid and lifeline. */
int law_spawn(struct law_process *p, const struct experiment *exp, int exchange, struct error *err);

/* Waits up to that long, or without end if it is negative. */
bool law_has_died(const struct law_process *p, int64_t ns);

/* Once it has: how. */
void law_find_ending(const struct law_process *p, struct trip *trip);

/* The body of the watch's thread. It returns once the process has ended. */
void law_watch(void *process);

#endif
