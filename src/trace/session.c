#include "trace/session.h"

#include <spawn.h>
#include <stdio.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/wait.h>
#include <unistd.h>

#include "util/clock.h"
#include "util/text.h"

#define REGISTRATION_TRIES 50
#define OUTPUT_SIZE (256 * KIB)

static const char kernel_events[] = "sched_switch,sched_waking,sched_wakeup,sched_migrate_task,irq_"
                                    "handler_entry,irq_handler_exit";

/* Runs lttng with the arguments, never through a shell. With `wanted`, its output must hold that.
 */
static int run(const char *const *argv, const char *wanted, struct error *err)
{
	static char output[OUTPUT_SIZE];
	const int fd = memfd_create("lttng", MFD_CLOEXEC);
	posix_spawn_file_actions_t actions;
	posix_spawnattr_t attributes;
	int status = -1;
	pid_t pid;

	posix_spawn_file_actions_init(&actions);
	posix_spawn_file_actions_adddup2(&actions, fd, STDOUT_FILENO);
	posix_spawn_file_actions_adddup2(&actions, fd, STDERR_FILENO);
	posix_spawnattr_init(&attributes);
	posix_spawnattr_setflags(&attributes,
	                         POSIX_SPAWN_SETPGROUP); /* Ctrl-C is for us to handle */

	const int failure =
	        posix_spawnp(&pid, "lttng", &actions, &attributes, (char *const *)argv, environ);

	while (!failure && waitpid(pid, &status, 0) < 0 && errno == EINTR)
		;
	posix_spawn_file_actions_destroy(&actions);
	posix_spawnattr_destroy(&attributes);

	const ssize_t size = pread(fd, output, sizeof(output) - 1, 0);

	close(fd);
	output[MAX(size, 0)] = '\0';
	if (failure)
		return error_system(err, "cannot run lttng: %s; it is in the package lttng-tools",
		                    strerror(failure));
	if (!status && (!wanted || strstr(output, wanted)))
		return 0;
	for (char *end; (end = strchr(output, '\n'));)
		*end = ' ';
	return error_system(err, "lttng %s: %.400s", argv[1], text_trim(output));
}

#define lttng(err, ...) run((const char *const[]){ "lttng", __VA_ARGS__, NULL }, NULL, err)

/* A session daemon that has only just started takes a moment to hear from running programs. */
static int await_registration(long pid, struct error *err)
{
	char wanted[32];

	text_format(wanted, sizeof(wanted), "PID: %ld ", pid);
	for (int k = 0; k < REGISTRATION_TRIES; k++) {
		if (!run((const char *const[]){ "lttng", "list", "--userspace", NULL }, wanted,
		         err))
			return 0;
		clock_sleep(100 * MILLISECOND);
	}
	return error_system(
	        err,
	        "LTTng cannot see rotord (process %ld). To trace another user's daemon, "
	        "be root, or join the group 'tracing' with lttng-sessiond running as root",
	        pid);
}

/* With a read timer the consumer polls, so a full sub-buffer costs the traced thread no system
 * call. */
static int configure(struct trace_session *s, long pid, struct error *err)
{
	char number[24];
	struct error optional;

	text_format(number, sizeof(number), "%ld", pid);
	if (await_registration(pid, err) ||
	    lttng(err, "enable-channel", "--userspace", "--session", s->name, "--read-timer",
	          "50000", "--subbuf-size", "512K", "--num-subbuf", "8", "rotord") ||
	    lttng(err, "enable-event", "--userspace", "--session", s->name, "--channel", "rotord",
	          "rotord:*") ||
	    lttng(err, "track", "--userspace", "--session", s->name, "--vpid", number))
		return -1;
	s->kernel =
	        !lttng(&optional, "enable-event", "--kernel", "--session", s->name, kernel_events);
	return lttng(err, "start", s->name);
}

int trace_session_start(struct trace_session *s, long pid, const char *directory, struct error *err)
{
	struct error unused;

	text_format(s->name, sizeof(s->name), "rotord-%ld-%ld", pid, (long)getpid());
	if (directory ? lttng(err, "create", s->name, "--output", directory)
	              : lttng(err, "create", s->name, "--snapshot", "--no-output"))
		return -1;
	if (!configure(s, pid, err))
		return 0;
	(void)trace_session_finish(s, &unused);
	return -1;
}

int trace_session_snapshot(const struct trace_session *s, const char *directory, struct error *err)
{
	return lttng(err, "snapshot", "record", "--session", s->name, directory);
}

int trace_session_finish(const struct trace_session *s, struct error *err)
{
	return lttng(err, "destroy", s->name);
}
