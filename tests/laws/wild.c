/* The shipped PLL law, which goes wrong as `fault` says, and tells what it has been given. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

#include <rotord/law.h>

#include "wild.h"

#pragma push_macro("ROTORD_LAW")
#undef ROTORD_LAW
#define ROTORD_LAW(...)
#include "../../examples/laws/dq-pll.c" /* NOLINT(bugprone-suspicious-include) */
#pragma pop_macro("ROTORD_LAW")

static double fault, more_power, refuses, t, duty[3];
static double steps, waited, longest_gap, last_duty;
static int *volatile nowhere;
static void (*volatile no_function)(void);

static __attribute__((noinline)) void write_through_null(void)
{
	*nowhere = 1;
}

static __attribute__((noinline)) int recurse(const volatile char *above)
{
	volatile char frame[512] = { *above };

	return nowhere ? 0 : recurse(frame) + frame[1];
}

static void compute(double seconds)
{
	struct timespec began, now;

	clock_gettime(CLOCK_MONOTONIC, &began);
	do
		clock_gettime(CLOCK_MONOTONIC, &now);
	while ((double)(now.tv_sec - began.tv_sec) + 1e-9 * (double)(now.tv_nsec - began.tv_nsec) <
	       seconds);
}

/* Over the memory that it shares with rotord, for ever. */
static void scribble(void)
{
	FILE *maps = fopen("/proc/self/maps", "r");
	char line[512], *end;

	while (fgets(line, sizeof(line), maps) && !strstr(line, "rotord-exchange"))
		;

	char *from = (char *)strtoul(line, &end, 16); /* NOLINT(performance-no-int-to-ptr) */

	for (int byte = 0;; byte = !byte * 0xA5)
		memset(from, byte, strtoul(end + 1, NULL, 16) - (unsigned long)from);
}

static void spoil_outputs(void)
{
	for (int k = 0; k < 3; k++)
		u[k] = fault == SHORT_CIRCUIT ? 0
		       : fault == FULL_SCALE  ? (k ? 1e300 : -1e300)
		       : fault == DRIFT       ? u[k] + (k ? -0.5 : 1) * 0.05 * (steps - waited)
		       : fault == NO_NUMBER && k == 1 ? NAN
		                                      : u[k];
}

static const char *misbehave(void)
{
	switch ((int)fault) {
	case CRASH:
		write_through_null();
		break;
	case ABORT:
		abort();
	case DEEP:
		(void)recurse("");
		break;
	case JUMP:
		no_function();
		break;
	case EXIT:
		printf("last words");
		exit(3);
	case QUICK_EXIT:
		_exit(4);
	case ENDLESS:
		compute(1e9);
		break;
	case SLUGGISH:
		compute(0.02);
		break;
	case ERROR:
		return "the <b>observer</b> has diverged\n\033[2J";
	case SCRIBBLE:
		scribble();
		break;
	case CHATTER:
		printf("step %g\n", steps);
		break;
	default:
		spoil_outputs();
	}
	return NULL;
}

static const char *start_wild(const struct rotord_bench *given)
{
	if (refuses == 2)
		write_through_null();
	return refuses != 0 ? "the gain must be positive" : start(given);
}

static const char *step_wild(void)
{
	static double before = NAN;

	longest_gap = fmax(longest_gap, t - before);
	before = t;
	last_duty = duty[0];
	steps++;
	waited += enable == 0;
	p_set += enable * more_power;
	(void)step();
	return misbehave();
}

ROTORD_LAW(start_wild, step_wild, ROTORD_INPUT(v), ROTORD_INPUT(i), ROTORD_INPUT(vdc),
           ROTORD_INPUT(p_set), ROTORD_INPUT(q_set), ROTORD_INPUT(enable), ROTORD_INPUT(t),
           ROTORD_INPUT(duty), ROTORD_OUTPUT(u, "V"), ROTORD_OUTPUT(steps, ""),
           ROTORD_OUTPUT(waited, ""), ROTORD_OUTPUT(longest_gap, "s"), ROTORD_OUTPUT(last_duty, ""),
           ROTORD_OUTPUT(frequency, "Hz"), ROTORD_PARAMETER(fault, "", 0, 99),
           ROTORD_PARAMETER(more_power, "W", -1e6, 1e6), ROTORD_PARAMETER(refuses, "", 0, 2));
