/* Starts a law's host, and relays what the law prints to the log. */
#include <fcntl.h>
#include <linux/landlock.h>
#include <signal.h>
#include <spawn.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "sandbox/private.h"
#include "util/file.h"
#include "util/log.h"
#include "util/text.h"

#define LINES_PER_SECOND 10
#define LINES_AT_ONCE 50
#define LINE_SIZE 256
#define READING_PAUSE (10 * MILLISECOND) /* so that a flood costs little */
#define DROPPED_INTERVAL (10 * SECOND)   /* between two words on what was dropped */

enum { PASSED_FILE, PASSED_EXCHANGE, PASSED_LIFELINE, PASSED_COUNT };

struct launch {
	struct law_process *process;
	char program[PATH_MAX], name[NAME_MAX + 1], numbers[PASSED_COUNT][16], preload[64];
	int passed[PASSED_COUNT], printed[2];
	int failure;
};

struct relay {
	char line[LINE_SIZE];
	size_t length;
	double allowance; /* lines */
	int64_t counted, complained;
	uint64_t dropped;
};

static void count_dropped(struct relay *r)
{
	if (r->dropped)
		log_warning("the law prints more than %d lines a second, so at least %ju were "
		            "dropped; `rotorctl simulate --debug-law` shows them all",
		            LINES_PER_SECOND, (uintmax_t)r->dropped);
	r->complained = clock_now();
	r->dropped = 0;
}

static void pass_line(struct relay *r)
{
	const int64_t now = clock_now();

	r->allowance = MIN(r->allowance + LINES_PER_SECOND * clock_to_seconds(now - r->counted),
	                   LINES_AT_ONCE);
	r->counted = now;
	if (r->allowance >= 1) {
		r->allowance--;
		log_info("law: %.*s", (int)r->length, r->line);
	} else if (++r->dropped && now - r->complained > DROPPED_INTERVAL) {
		count_dropped(r);
	}
	r->length = 0;
}

static void pass_on(int fd)
{
	struct relay r = { .allowance = LINES_AT_ONCE, .counted = clock_now() };
	char chunk[16 * KIB];

	for (ssize_t got; (got = read(fd, chunk, sizeof(chunk))) > 0 || (got && errno == EINTR);) {
		for (ssize_t k = 0; k < got; k++)
			if (chunk[k] == '\n')
				pass_line(&r);
			else if (r.length < sizeof(r.line))
				r.line[r.length++] = chunk[k] == '\t' ? ' ' : chunk[k];
		if (r.allowance < 1)
			clock_sleep(READING_PAUSE);
	}
	if (r.length)
		pass_line(&r);
	count_dropped(&r);
}

/* A law gets no secrets from the environment, and only the path to its libraries. */
static char **choose_environment(struct launch *l, char **few, size_t size)
{
	static const char wanted[] = "LD_LIBRARY_PATH=";
	const bool all = l->process->options.debug != LAW_CONFINED;
	size_t count = 0;

	if (*l->preload)
		few[count++] = l->preload;
	for (char **each = environ; *each && count < size - 1; each++)
		if (all || !strncmp(*each, wanted, strlen(wanted)))
			few[count++] = *each;
	few[count] = NULL;
	return few;
}

/* A stop from the terminal or from systemd is for rotord, which turns the converter off first. */
static void seclude(const struct launch *l, posix_spawnattr_t *attributes,
                    posix_spawn_file_actions_t *actions)
{
	sigset_t blocked;

	sigemptyset(&blocked);
	sigaddset(&blocked, SIGTERM);
	sigaddset(&blocked, SIGINT);
	sigaddset(&blocked, SIGHUP);
	posix_spawnattr_setsigmask(attributes, &blocked);
	posix_spawnattr_setflags(attributes, POSIX_SPAWN_SETSIGMASK | POSIX_SPAWN_SETSID);
	posix_spawn_file_actions_addopen(actions, STDIN_FILENO, "/dev/null", O_RDONLY, 0);
	posix_spawn_file_actions_adddup2(actions, l->printed[1], STDERR_FILENO);
}

/* Returns 0 or an errno value. */
static int spawn(struct launch *l)
{
	enum { GDB_WORDS = 7 };
	struct law_process *p = l->process;
	const bool in_gdb = p->options.debug == LAW_IN_GDB;
	char *words[] = { "gdb",         "--quiet", "-ex",         "set confirm off",
		          "-ex",         "run",     "--args",      l->program,
		          l->name,       p->folder, l->numbers[0], l->numbers[1],
		          l->numbers[2], NULL };
	char **command = words + (in_gdb ? 0 : GDB_WORDS), *environment[512];
	posix_spawn_file_actions_t actions;
	posix_spawnattr_t attributes;

	posix_spawnattr_init(&attributes);
	posix_spawn_file_actions_init(&actions);
	if (p->options.debug == LAW_CONFINED)
		seclude(l, &attributes, &actions);
	if (!in_gdb) /* standard output is for results */
		posix_spawn_file_actions_adddup2(&actions, STDERR_FILENO, STDOUT_FILENO);
	for (int k = 0; k < PASSED_COUNT; k++) {
		posix_spawn_file_actions_adddup2(&actions, l->passed[k], l->passed[k]);
		text_format(l->numbers[k], sizeof(*l->numbers), "%d", l->passed[k]);
	}

	const int failure =
	        posix_spawnp(&p->pid, *command, &actions, &attributes, command,
	                     choose_environment(l, environment, (size_t)COUNT_OF(environment)));

	posix_spawn_file_actions_destroy(&actions);
	posix_spawnattr_destroy(&attributes);
	return failure;
}

/* The host is killed when the thread that started it ends, so that is the one that outlives it. */
static void spawn_and_relay(void *argument)
{
	struct launch *l = argument;
	struct law_process *p = l->process;
	const int printed = l->printed[0];

	l->failure = spawn(l);
	p->spawned = true;
	bell_ring(&p->spawning);
	pass_on(printed);
	close(printed);
}

static int spawn_confined(struct launch *l, struct error *err)
{
	struct law_process *p = l->process;

	/* Without Landlock, only this keeps a process of the same user out of /proc/PID/mem. */
	if (syscall(SYS_landlock_create_ruleset, NULL, 0, LANDLOCK_CREATE_RULESET_VERSION) < 1)
		prctl(PR_SET_DUMPABLE, 0);
	if (pipe2(l->printed, O_CLOEXEC))
		return error_system(err, "cannot make a pipe: %s", strerror(errno));
	(void)fcntl(l->printed[1], F_SETFL, O_NONBLOCK); /* a step never waits for the log */

	const int result = thread_start(&p->relay, "law-log", spawn_and_relay, l, err);

	while (!result && !p->spawned)
		bell_wait(&p->spawning, 0);
	close(l->printed[1]);
	if (result)
		close(l->printed[0]);
	return result;
}

/* A sanitizer's library must be the first in the process. */
static void find_sanitizer(struct launch *l, const struct law_model *model)
{
	static const char stem[] = "libasan.so.";
	char *bytes = mmap(NULL, model->size, PROT_READ, MAP_PRIVATE, model->file, 0);

	if (bytes == MAP_FAILED)
		return;

	const char *name = memmem(bytes, model->size, stem, strlen(stem));

	if (name)
		text_format(l->preload, sizeof(l->preload), "LD_PRELOAD=%.*s",
		            (int)MIN(model->size - (size_t)(name - bytes), 32), name);
	munmap(bytes, model->size);
}

int law_spawn(struct law_process *p, const struct experiment *exp, int exchange, struct error *err)
{
	static const char *const places[] = { HOST_PROGRAM, "../libexec/rotord/" HOST_PROGRAM,
		                              NULL };
	const struct law_model *model = exp->control.law.model;
	struct launch l = { .process = p };
	int lifeline[2];

	if (path_near_program(l.program, places))
		return error_system(err, "cannot find the program " HOST_PROGRAM
		                         ", which is installed with rotord");
	if (pipe2(lifeline, O_CLOEXEC))
		return error_system(err, "cannot make a pipe: %s", strerror(errno));
	p->lifeline = lifeline[0];
	l.passed[PASSED_FILE] = model->file;
	l.passed[PASSED_EXCHANGE] = exchange;
	l.passed[PASSED_LIFELINE] = lifeline[1];
	text_format(l.name, sizeof(l.name), "%s", basename(exp->control.law.file));
	if (p->options.debug == LAW_OPEN)
		find_sanitizer(&l, model);

	const int result = p->options.debug == LAW_CONFINED ? spawn_confined(&l, err) : 0;

	if (p->options.debug != LAW_CONFINED)
		l.failure = spawn(&l);
	close(lifeline[1]);
	if (l.failure)
		return error_system(err, "cannot run %s: %s",
		                    p->options.debug == LAW_IN_GDB ? "gdb" : l.program,
		                    strerror(l.failure));
	return result;
}
