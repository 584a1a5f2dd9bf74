#include "daemon/panic.h"

#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "daemon/logger.h"
#include "util/file.h"
#include "util/log.h"

static struct link *_Atomic guarded;
static atomic_int users;

bool panic_turn_off(void)
{
	users++;

	struct link *link = guarded;

	if (link)
		link_panic(link);
	users--;
	return link;
}

/* It stays installed until off is out, since another thread may get the same signal meanwhile. */
static void on_fatal_signal(int number)
{
	const char *name = sigabbrev_np(number);
	const bool sent = panic_turn_off();
	char line[96];
	const char *end =
	        stpcpy(stpcpy(stpcpy(line, "rotord: error: killed by signal "), name ? name : "RT"),
	               sent ? "; sent off\n" : "\n");

	/* Should the log block, the alarm ends the process. */
	signal(SIGALRM, SIG_DFL);
	alarm(1);
	(void)file_write_all(STDERR_FILENO, line, (size_t)(end - line));
	signal(number, SIG_DFL);
	raise(number);
}

static bool is_among(int number, const int *list)
{
	while (*list && *list != number)
		list++;
	return *list;
}

void panic_install(void)
{
	/* The sentry takes the first three, and the others neither kill nor stop. */
	static const int left[] = {
		SIGTERM, SIGINT, SIGHUP, SIGCHLD, SIGCONT, SIGURG, SIGWINCH, 0
	};
	/* The first two only fail a write. The others would stop the daemon, and not the converter.
	 */
	static const int ignored[] = { SIGPIPE, SIGXFSZ, SIGTSTP, SIGTTIN, SIGTTOU, 0 };
	struct sigaction action = { .sa_flags = SA_ONSTACK };

	sigfillset(&action.sa_mask);
	sigdelset(&action.sa_mask, SIGALRM);
	for (int number = 1; number <= SIGRTMAX; number++) {
		action.sa_handler = is_among(number, ignored) ? SIG_IGN : on_fatal_signal;
		if (!is_among(number, left))
			(void)sigaction(number, &action,
			                NULL); /* which refuses what cannot be caught */
	}
}

void panic_guard(struct link *link)
{
	guarded = link;
	while (users)
		clock_sleep(MILLISECOND);
}

void panic(const char *cause)
{
	log_error("%s%s", cause, panic_turn_off() ? "; sent off" : "");
	logger_flush();
	_exit(EXIT_FAILURE);
}
