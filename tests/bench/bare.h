/* The least that a call into another process costs: one word of shared memory and a futex. */
#ifndef TESTS_BARE_H
#define TESTS_BARE_H

#include <linux/futex.h>
#include <signal.h>
#include <stdatomic.h>
#include <stdbool.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/syscall.h>
#include <unistd.h>

enum { CALLERS_TURN, CALLEES_TURN };

static inline void bare_give(atomic_int *turn, int whose, bool poll)
{
	*turn = whose;
	if (!poll)
		syscall(SYS_futex, turn, FUTEX_WAKE, 1, NULL, NULL, 0);
}

static inline void bare_await(atomic_int *turn, int whose, bool poll)
{
	while (*turn != whose)
		if (!poll)
			syscall(SYS_futex, turn, FUTEX_WAIT, !whose, NULL, NULL, 0);
}

/* The other process is scheduled as the caller is, and ends with it. */
static inline atomic_int *bare_start(bool poll)
{
	atomic_int *turn = mmap(NULL, sizeof(*turn), PROT_READ | PROT_WRITE,
	                        MAP_SHARED | MAP_ANONYMOUS | MAP_POPULATE, -1, 0);

	if (fork())
		return turn;
	prctl(PR_SET_PDEATHSIG, SIGKILL);
	for (;; bare_give(turn, CALLERS_TURN, poll))
		bare_await(turn, CALLEES_TURN, poll);
}

static inline void bare_call(atomic_int *turn, bool poll)
{
	bare_give(turn, CALLEES_TURN, poll);
	bare_await(turn, CALLERS_TURN, poll);
}

#endif
