#include "daemon/sentry.h"

#include <fcntl.h>
#include <signal.h>
#include <sys/eventfd.h>
#include <unistd.h>

#include "daemon/panic.h"
#include "rt/thread.h"
#include "util/text.h"

#define HALT_TIME (100 * MILLISECOND) /* for the main thread to halt the converter */
#define LEAVING_TIME (4 * SECOND)
#define SLICE (100 * MILLISECOND)

/* A shell that is told of a hang-up may pass it on before its terminal is gone. */
#define HANG_UP_TIME (250 * MILLISECOND)

#define NOBODY (-1)

static struct {
	struct thread thread;
	sigset_t signals, fatal; /* those that it takes, and of them the ones that end the daemon */
	int wakeup;
	int terminal; /* the controlling one, or -1 */
	_Atomic int64_t allowance;
	atomic_long reload_by;
	atomic_bool leave, halted;
} sentry = { .reload_by = NOBODY };

static int await_signal(const sigset_t *set, siginfo_t *info, int64_t ns)
{
	const struct timespec wait = clock_to_timespec(ns);

	return sigtimedwait(set, info, &wait);
}

static bool terminal_is_gone(void)
{
	return sentry.terminal >= 0 && tcgetpgrp(sentry.terminal) < 0;
}

/* Whether a SIGHUP means that the terminal has gone, and its user with it. */
static bool is_hang_up(const siginfo_t *info)
{
	if (info->si_code == SI_KERNEL || terminal_is_gone())
		return true;
	return sentry.terminal >= 0 &&
	       (await_signal(&sentry.fatal, NULL, HANG_UP_TIME) > 0 || terminal_is_gone());
}

/* A daemon that has outlived its terminal, disowned or under nohup, forgets it. */
static void await_leave(void)
{
	for (int quiet_since_gone = 0;;) {
		siginfo_t info;
		const int number = await_signal(&sentry.signals, &info, SECOND);

		if (number == SIGHUP && !is_hang_up(&info)) {
			sentry.reload_by = info.si_uid;
			(void)eventfd_write(sentry.wakeup, 1);
		} else if (number > 0) {
			return;
		} else if (terminal_is_gone() && quiet_since_gone++) {
			close(sentry.terminal);
			sentry.terminal = -1;
		}
	}
}

/* Time is counted in sleeps, so that a pause of the whole process does not use it up. */
static void watch(void *unused)
{
	char cause[96];

	(void)unused;
	await_leave();
	sentry.leave = true;
	(void)eventfd_write(sentry.wakeup, 1);
	clock_sleep(HALT_TIME);
	if (!sentry.halted)
		(void)panic_turn_off();
	for (int64_t slept = HALT_TIME; slept < LEAVING_TIME + sentry.allowance; slept += SLICE)
		clock_sleep(SLICE);
	panic(text_format(cause, sizeof(cause),
	                  "still not finished after %.3g s: a thread or a file hangs",
	                  clock_to_seconds(LEAVING_TIME + sentry.allowance)));
}

int sentry_start(int wakeup, struct error *err)
{
	struct sigaction inherited;

	sigemptyset(&sentry.fatal);
	sigaddset(&sentry.fatal, SIGTERM);
	sigaddset(&sentry.fatal, SIGINT);
	sentry.signals = sentry.fatal;
	sigaction(SIGHUP, NULL, &inherited);
	if (inherited.sa_handler != SIG_IGN) /* as nohup leaves it */
		sigaddset(&sentry.signals, SIGHUP);
	pthread_sigmask(SIG_BLOCK, &sentry.signals, NULL);
	sentry.wakeup = wakeup;
	sentry.terminal = open("/dev/tty", O_RDONLY | O_NONBLOCK | O_NOCTTY | O_CLOEXEC);
	return thread_start(&sentry.thread, "sentry", watch, NULL, err);
}

bool sentry_says_leave(void)
{
	return sentry.leave;
}

bool sentry_take_reload(long *uid)
{
	*uid = atomic_exchange(&sentry.reload_by, NOBODY);
	return *uid != NOBODY;
}

void sentry_allow(int64_t ns)
{
	sentry.allowance = ns;
}

void sentry_leaving(void)
{
	sentry.halted = true;
	kill(getpid(), SIGTERM); /* which starts the clock, if nothing has */
}
