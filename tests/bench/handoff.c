/* usage: handoff [poll]    Prints the mean time of a bare call between normal processes, in us. */
#include <stdio.h>

#include "bare.h"
#include "util/clock.h"

#define CALLS 50000

int main(int argc, char **argv)
{
	const bool poll = argc > 1;
	atomic_int *turn = bare_start(poll);
	const int64_t began = clock_now();

	for (int k = 0; k < CALLS; k++)
		bare_call(turn, poll);
	printf("%g\n", 1e6 * clock_to_seconds(clock_now() - began) / CALLS);
	return 0;
}
