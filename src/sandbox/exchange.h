/*
 * The memory that rotord shares with a law's process, and their turns in it:
 *
 *   request 1   the host loads the law, and lists its variables
 *   request 2   it starts the law, with the plan and the parameters
 *   and on      it makes a step
 *
 * The law can write all of it at any time, so rotord copies what it reads and trusts none of it.
 */
#ifndef SANDBOX_EXCHANGE_H
#define SANDBOX_EXCHANGE_H

#include <rotord/law.h>

#include "config/law_model.h"
#include "rt/bell.h"
#include "util/clock.h"

#define HOST_PROGRAM "rotord-law"
#define HOST_BINARIES "binaries" /* in the folder that a law is unpacked into */

/* Polling pays while each side has a processor. After it has failed, the side sleeps for a while.
 */
#define POLLING_TIME (50 * MICROSECOND) /* more than a sleeping processor takes to wake */
#define POLLING_REST 256                /* turns */

enum law_failure { FAILURE_NONE, FAILURE_ERROR, FAILURE_CRASH, FAILURE_EXIT };
enum law_debug { LAW_CONFINED, LAW_OPEN, LAW_IN_GDB };

struct turn {
	atomic_uint number;
	struct bell bell;
};

struct exchange {
	char version[16]; /* of rotord; always first */

	struct turn request, reply;
	int failure, code; /* with a reply: the signal or the status */
	unsigned periods;
	uint8_t retuned, last;
	int64_t took; /* ns, in the law's own code; timed only where it `polls` */
	double output[LAW_MAX_OUTPUTS], input[LAW_MAX_INPUTS];

	char text[512]; /* of a failure */
	uint8_t polls, debug, kind;
	struct rotord_bench bench;
	struct law_plan plan;
	double parameter[LAW_MAX_VARIABLES];
	int variable_count;
	struct law_variable variable[LAW_MAX_VARIABLES];
};

static inline void turn_give(struct turn *turn, unsigned number)
{
	turn->number = number;
	bell_ring_shared(&turn->bell);
}

/* `rest` is the caller's, and 0 at first. It may return early. */
static inline void turn_poll(const struct turn *turn, unsigned number, int *rest)
{
	if (*rest) {
		--*rest;
		return;
	}
	for (const int64_t until = clock_now() + POLLING_TIME; turn->number != number;)
		if (clock_now() > until) {
			*rest = POLLING_REST;
			return;
		}
}

#endif
