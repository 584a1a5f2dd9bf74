#include "util/signals.h"

#include <signal.h>
#include <stdatomic.h>
#include <stddef.h>

#include "util/clock.h"

static atomic_bool stop;

static void on_signal(int number)
{
	(void)number;
	stop = true;
}

void signals_catch_stop(void)
{
	const struct sigaction action = { .sa_handler = on_signal };

	sigaction(SIGINT, &action, NULL);
	sigaction(SIGTERM, &action, NULL);
	sigaction(SIGHUP, &action, NULL);
	signal(SIGPIPE, SIG_IGN);
}

bool signals_stop_requested(void)
{
	return stop;
}

bool signals_sleep(int64_t ns)
{
	const struct timespec length = clock_to_timespec(ns);

	if (!stop)
		nanosleep(&length, NULL);
	return stop;
}
