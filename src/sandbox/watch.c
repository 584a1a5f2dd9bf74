/*
 * Ends a step that overstays, and wakes the thread that waits for one that never will end. A wait
 * with a timeout would program a timer in each period, which costs more than the step.
 */
#include <poll.h>
#include <signal.h>
#include <string.h>
#include <sys/wait.h>

#include "sandbox/private.h"

#define ROUSING_PAUSE (50 * MICROSECOND)

/* A step that has been seen to take long. */
struct suspect {
	int64_t began, computed; /* the latter by the process's own clock, when it was first seen */
};

bool law_has_died(const struct law_process *p, int64_t ns)
{
	struct pollfd lifeline = { .fd = p->lifeline };
	const struct timespec patience = clock_to_timespec(ns);

	return ppoll(&lifeline, 1, ns < 0 ? NULL : &patience, NULL) > 0;
}

void law_find_ending(const struct law_process *p, struct trip *trip)
{
	static const unsigned faults = 1U << SIGSEGV | 1U << SIGBUS | 1U << SIGFPE | 1U << SIGILL |
	                               1U << SIGABRT | 1U << SIGTRAP | 1U << SIGSYS;
	siginfo_t end = { 0 };

	(void)waitid(P_PID, (id_t)p->pid, &end, WEXITED | WNOWAIT);

	const char *name = end.si_code == CLD_EXITED ? NULL : sigabbrev_np(end.si_status);

	(void)trip_blame(trip, TRIP_LAW,
	                 end.si_code == CLD_EXITED             ? CHANNEL_EXIT
	                 : name && faults >> end.si_status & 1 ? CHANNEL_CRASH
	                                                       : CHANNEL_KILLED,
	                 0, end.si_code == CLD_EXITED ? (double)end.si_status : NAN, NAN);
	if (name)
		stpcpy(stpcpy(trip->detail, "SIG"), name);
}

static int64_t time_computed(const struct law_process *p)
{
	clockid_t clock;

	return clock_getcpuclockid(p->pid, &clock) ? 0 : clock_read(clock);
}

/*
 * A machine that stalls makes a step long too. So the law is looked at twice, half of the limit
 * apart, and is at fault only if it has had the processor for half of that.
 */
static bool computes_too_long(const struct law_process *p, struct suspect *s, int64_t began,
                              int64_t taken)
{
	const struct law_limits *limits = &p->limits;

	if (!limits->computing || taken < limits->computing / 2)
		return false;
	if (s->began != began) {
		*s = (struct suspect){ began, time_computed(p) };
		return false;
	}
	return time_computed(p) - s->computed >= limits->computing / 4 &&
	       (!limits->pressed || (p->drives && limits->pressed(limits->context)));
}

/* Returns the time until the next look, or -1 for none. */
static int64_t next_look(const struct law_limits *limits, int64_t taken)
{
	const int64_t half = limits->computing / 2;
	const int64_t to_whole = limits->whole ? limits->whole - taken : -1;
	const int64_t to_half = taken < half ? half - taken : half;

	return !half ? to_whole : to_whole < 0 ? to_half : MIN(to_half, to_whole);
}

/* Returns the limit that a step has passed and how long it took; or 0 once the process has died. */
static int64_t await_trouble(const struct law_process *p, int64_t *taken)
{
	struct suspect suspect = { 0 };

	for (*taken = 0; !law_has_died(p, next_look(&p->limits, *taken));) {
		const int64_t now = clock_now(), began = p->began;

		*taken = began ? MAX(now - began, 0) : 0;
		if (p->limits.whole && *taken >= p->limits.whole)
			return p->limits.whole;
		if (computes_too_long(p, &suspect, began, *taken))
			return p->limits.computing;
	}
	return 0;
}

void law_watch(void *process)
{
	struct law_process *p = process;
	int64_t taken;
	const int64_t limit = await_trouble(p, &taken);

	if (limit) {
		/* Or its dying would come before the answer. */
		(void)sched_setscheduler(p->pid, SCHED_OTHER, &(struct sched_param){ 0 });
		(void)trip_blame(&p->ending, TRIP_LAW, CHANNEL_OVERSTAY, 0, clock_to_seconds(taken),
		                 clock_to_seconds(limit));
		kill(p->pid, SIGKILL);
	} else {
		law_find_ending(p, &p->ending);
	}

	/* Until it is dead, the law may spoil the bell. */
	for (p->ended = true; p->began; clock_sleep(ROUSING_PAUSE))
		bell_force_shared(&p->shared->reply.bell);
}
