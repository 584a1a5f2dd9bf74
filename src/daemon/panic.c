#include "daemon/panic.h"

#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "util/file.h"
#include "util/log.h"

static struct link *_Atomic guarded;

static void turn_off(void)
{
	struct link *link = guarded;

	if (link)
		link_panic(link);
}

static void on_fatal_signal(int number)
{
	const char *name = sigabbrev_np(number);
	char line[96];

	turn_off();

	const char *end =
	        stpcpy(stpcpy(stpcpy(line, "rotord: error: killed by signal "), name ? name : "RT"),
	               "; sent off\n");

	(void)file_write_all(STDERR_FILENO, line, (size_t)(end - line));
	raise(number);
}

void panic_install(void)
{
	static const int fatal[] = { SIGSEGV,   SIGBUS,  SIGFPE,  SIGILL,   SIGABRT, SIGQUIT,
		                     SIGSYS,    SIGTRAP, SIGXCPU, SIGALRM,  SIGUSR1, SIGUSR2,
		                     SIGVTALRM, SIGIO,   SIGPWR,  SIGSTKFLT };
	const struct sigaction action = { .sa_handler = on_fatal_signal,
		                          .sa_flags = (int)SA_RESETHAND };

	for (int k = 0; k < COUNT_OF(fatal); k++)
		sigaction(fatal[k], &action, NULL);
	for (int number = SIGRTMIN; number <= SIGRTMAX; number++)
		sigaction(number, &action, NULL);
	/* A closed pipe or a file at its size limit fails a write; Ctrl-Z would leave the converter
	 * on. */
	signal(SIGPIPE, SIG_IGN);
	signal(SIGXFSZ, SIG_IGN);
	signal(SIGTSTP, SIG_IGN);
}

void panic_guard(struct link *link)
{
	guarded = link;
}

void panic(const char *cause)
{
	turn_off();
	log_error("%s; sent off", cause);
	_exit(EXIT_FAILURE);
}
