/* The rotord that a command runs for itself. */
#include "ctl/child.h"

#include <errno.h>
#include <signal.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include "util/clock.h"
#include "util/file.h"
#include "util/signals.h"
#include "util/text.h"

#define PATIENCE (30 * SECOND)
#define LOG_SIZE 16384

/* The snapshots are raw, so it must be the rotord that was built with this rotorctl. */
static int find_program(struct child *c, struct error *err)
{
	if (path_near_program(c->program, (const char *const[]){ "rotord", NULL }))
		return error_system(err, "cannot find rotord in rotorctl's own folder");
	return 0;
}

static int make_directory(struct child *c, struct error *err)
{
	if (directory_create_scratch(c->directory, "rotorctl", err))
		return -1;
	return path_format(c->socket, "%s/" PROTOCOL_SOCKET_NAME, c->directory)
	               ? error_system(err, "%s: too long", c->directory)
	               : 0;
}

static pid_t launch(const struct child *c, const char *config, const char *option)
{
	const pid_t parent = getpid(), pid = fork();

	if (pid)
		return pid;
	if (!prctl(PR_SET_PDEATHSIG, SIGTERM) && getppid() == parent &&
	    dup2(c->log, STDERR_FILENO) >= 0 && !unsetenv("NOTIFY_SOCKET") &&
	    !unsetenv("JOURNAL_STREAM"))
		execl(c->program, "rotord", option, "--socket", c->socket,
		      config ? "--config" : NULL, config, (char *)NULL);
	_exit(EXIT_FAILURE);
}

static bool has_ended(pid_t pid)
{
	siginfo_t info = { 0 };

	return waitid(P_PID, (id_t)pid, &info, WEXITED | WNOHANG | WNOWAIT) || info.si_pid;
}

int child_start(struct child *c, const char *config, struct error *err)
{
	const int64_t deadline = clock_now() + PATIENCE;

	*c = (struct child){ .client.socket = c->socket,
		             .log = memfd_create("rotord", MFD_CLOEXEC) };
	if (find_program(c, err) || make_directory(c, err))
		return -1;
	c->pid = c->log < 0 ? -1 : launch(c, config, "--commission");
	if (c->pid < 0)
		return error_system(err, "cannot run rotord: %s", strerror(errno));
	for (;;) {
		json_t *status = client_command(&c->client, "status", err);
		const bool answers = status;

		json_decref(status);
		if (answers)
			return 0;
		if (has_ended(c->pid) || clock_now() > deadline)
			return -1;
		if (signals_sleep(10 * MILLISECOND))
			return error_system(err, "interrupted");
	}
}

static int await(pid_t pid)
{
	int status = -1;

	while (pid > 0 && waitpid(pid, &status, 0) < 0 && errno == EINTR)
		;
	return status;
}

/* The last error that it logged, or else how it ended. */
static void explain(const struct child *c, int status, struct error *err)
{
	static char log[LOG_SIZE];
	const off_t size = lseek(c->log, 0, SEEK_END);
	const ssize_t got = pread(c->log, log, sizeof(log) - 1, MAX(size - LOG_SIZE + 1, 0));
	const char *last = NULL;

	log[MAX(got, 0)] = '\0';
	for (const char *at = log; (at = strstr(at, "error: ")); last = at += strlen("error: "))
		;
	if (WIFSIGNALED(status))
		error_set(err, EXIT_FAILURE, "rotord was killed by signal %d", WTERMSIG(status));
	else if (last)
		error_set(err, WEXITSTATUS(status), "%.*s", (int)strcspn(last, "\n"), last);
	else
		error_set(err, EXIT_FAILURE, "rotord failed with status %d", WEXITSTATUS(status));
}

int child_stop(struct child *c, struct error *err)
{
	int status = 0;

	if (c->pid > 0) {
		kill(c->pid, SIGTERM);
		status = await(c->pid);
	}
	if (status) {
		explain(c, status, err);
		(void)await(
		        launch(c, NULL, "--off")); /* it may have died in the middle of a pulse */
	}
	if (*c->directory)
		directory_remove(c->directory);
	if (c->log >= 0)
		close(c->log);
	return status ? -1 : 0;
}
