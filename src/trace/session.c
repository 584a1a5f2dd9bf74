#include "trace/session.h"

#include <fcntl.h>
#include <signal.h>
#include <spawn.h>
#include <stdio.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/wait.h>
#include <unistd.h>

#include "util/clock.h"
#include "util/log.h"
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
	/* For Trace Compass, where LTTng's own kernel tracer is there. */
	(void)lttng(&optional, "enable-event", "--kernel", "--session", s->name, kernel_events);
	return lttng(err, "start", s->name);
}

/* `lttng create` would start one too, which nobody would ever end. */
static int start_daemon(struct trace_session *s, struct error *err)
{
	posix_spawn_file_actions_t actions;
	posix_spawnattr_t attributes;

	s->daemon = 0;
	if (!lttng(err, "list"))
		return 0;
	posix_spawn_file_actions_init(&actions);
	for (int fd = STDIN_FILENO; fd <= STDERR_FILENO; fd++)
		posix_spawn_file_actions_addopen(&actions, fd, "/dev/null", O_RDWR, 0);
	posix_spawnattr_init(&attributes);
	posix_spawnattr_setflags(&attributes, POSIX_SPAWN_SETPGROUP);

	const int failure =
	        posix_spawnp(&s->daemon, "lttng-sessiond", &actions, &attributes,
	                     (char *const[]){ "lttng-sessiond", "--quiet", NULL }, environ);

	posix_spawn_file_actions_destroy(&actions);
	posix_spawnattr_destroy(&attributes);
	if (failure) {
		s->daemon = 0;
		return error_system(
		        err, "cannot run lttng-sessiond: %s; it is in the package lttng-tools",
		        strerror(failure));
	}
	for (int k = 0; k < REGISTRATION_TRIES; k++) {
		clock_sleep(100 * MILLISECOND);
		if (!lttng(err, "list"))
			return 0;
	}
	return -1;
}

/* Not while it serves somebody else's session. */
static void end_daemon(const struct trace_session *s)
{
	struct error unused;

	if (!s->daemon)
		return;
	if (!run((const char *const[]){ "lttng", "--mi", "xml", "list", NULL }, "<session>",
	         &unused)) {
		log_warning("lttng-sessiond (process %ld) has another session now, so it stays",
		            (long)s->daemon);
		return;
	}
	kill(s->daemon, SIGTERM);
	while (waitpid(s->daemon, NULL, 0) < 0 && errno == EINTR)
		;
}

int trace_session_start(struct trace_session *s, long pid, const char *directory, struct error *err)
{
	struct error unused;

	text_format(s->name, sizeof(s->name), "rotord-%ld-%ld", pid, (long)getpid());
	if (start_daemon(s, err) ||
	    (directory ? lttng(err, "--no-sessiond", "create", s->name, "--output", directory)
	               : lttng(err, "--no-sessiond", "create", s->name, "--snapshot",
	                       "--no-output"))) {
		end_daemon(s);
		return -1;
	}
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
	const int result = lttng(err, "destroy", s->name);

	end_daemon(s);
	return result;
}
