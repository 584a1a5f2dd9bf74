/*
 * rotord-law NAME FOLDER FILE EXCHANGE LIFELINE: the process in which a user's law runs. The last
 * three are descriptors. It is started by rotord and rotorctl, as sandbox/exchange.h describes.
 */
#include <dlfcn.h>
#include <execinfo.h>
#include <poll.h>
#include <signal.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/stat.h>
#include <unistd.h>

#include "host/confine.h"
#include "host/driver.h"
#include "host/library.h"
#include "util/text.h"

#define MOST_FRAMES 32
#define FAULTING_FRAME 2 /* after the handler's and the kernel's; the later ones are of returns */

enum {
	ARGUMENT_NAME = 1,
	ARGUMENT_FOLDER,
	ARGUMENT_FILE,
	ARGUMENT_EXCHANGE,
	ARGUMENT_LIFELINE,
	ARGUMENTS
};

static struct exchange *x;
static const struct driver *driver;
static unsigned request;

/* The host's own copies, which a stray write to the exchange leaves alone. */
static struct law_plan plan;
static double given[LAW_MAX_VARIABLES], last_input[LAW_MAX_INPUTS];
static bool has_stepped;

static void await_request(void)
{
	static int rest;

	request++;
	if (x->polls)
		turn_poll(&x->request, request, &rest);
	while (x->request.number != request)
		bell_wait_shared(&x->request.bell, 0);
	if (x->last)
		_exit(EXIT_SUCCESS);
}

/* It stays until it is killed: its end would take the processor before rotord had sent off. */
static _Noreturn void fail(enum law_failure failure, int code)
{
	x->failure = (int)failure;
	x->code = code;
	for (request = x->request.number;; await_request())
		turn_give(&x->reply, request);
}

static _Noreturn void fail_with(const struct error *err)
{
	text_format(x->text, sizeof(x->text), "%s", err->text);
	fail(FAILURE_ERROR, 0);
}

/* Should this fault too, the process dies of the same signal, and only the name is lost. */
static void on_crash(int number)
{
	void *frames[MOST_FRAMES];
	const int count = backtrace(frames, MOST_FRAMES);
	const char *function = NULL;

	for (int k = FAULTING_FRAME; !function && k < count; k++)
		function = library_function_at((const char *)frames[k] - (k > FAULTING_FRAME));
	text_format(x->text, sizeof(x->text), "SIG%s%s%s", sigabbrev_np(number),
	            function ? " in " : "", function ? function : "");
	fail(FAILURE_CRASH, number);
}

static void on_exit_call(int status, void *unused)
{
	(void)unused;
	fflush(NULL);
	fail(FAILURE_EXIT, status);
}

static void catch_failures(void)
{
	static const int faults[] = { SIGSEGV, SIGBUS, SIGFPE, SIGILL, SIGABRT, SIGTRAP };
	static char stack[128 * KIB];
	const struct sigaction action = { .sa_handler = on_crash, .sa_flags = SA_ONSTACK };
	void *frame;

	(void)backtrace(&frame, 1); /* which loads the unwinder, the first time */
	(void)sigaltstack(&(stack_t){ .ss_sp = stack, .ss_size = sizeof(stack) }, NULL);
	for (int k = 0; k < COUNT_OF(faults); k++)
		(void)sigaction(faults[k], &action, NULL);
}

static int load(const struct law_file *file, struct error *err)
{
	static char path[PATH_MAX];
	const enum law_debug debug = x->debug;

	driver = file->size > 2 && !memcmp(file->bytes, "PK", 2) ? &fmu_driver : &native_driver;
	if (driver->unpack(file, path, err) || library_examine(path, debug == LAW_OPEN, err))
		return -1;
	munmap((void *)file->bytes, file->size);
	if (debug == LAW_CONFINED)
		catch_failures();
	if (debug == LAW_CONFINED && confine(&x->request.bell, err))
		return -1;
	(void)on_exit(on_exit_call, NULL);

	void *library = dlopen(path, RTLD_NOW);

	if (!library) {
		const char *cause = dlerror();
		const size_t skip = strncmp(cause, path, strlen(path)) ? 0 : strlen(path) + 2;

		return error_input(
		        err, "it cannot be loaded: %s%s", cause + skip,
		        strstr(cause, "undefined symbol")
		                ? "; build it with the library that has that, such as -lm"
		        : strstr(cause, "failed to map")
		                ? "; if programs may not run from TMPDIR, name another"
		                : "");
	}
	if (debug == LAW_IN_GDB) {
		fputs("The law is loaded. Set breakpoints, as with `break step`, and `continue`.\n",
		      stderr);
		raise(SIGTRAP);
	}
	return driver->describe(library, x, err);
}

static int tune(struct error *err)
{
	for (int k = 0; k < plan.parameter_count; k++) {
		if (law_same_value(given[k], x->parameter[k]))
			continue;
		given[k] = x->parameter[k];
		if (driver->set(plan.parameter[k], given[k], err))
			return -1;
	}
	return 0;
}

static int start(struct error *err)
{
	plan = x->plan;
	for (int k = 0; k < plan.parameter_count; k++)
		given[k] = x->variable[plan.parameter[k]].start;
	if (tune(err) || driver->start(err))
		return -1;
	if (!x->polls)
		(void)mlockall(MCL_CURRENT);
	return 0;
}

/* `behind` is the share of a gap by which this period comes before the sample. */
static int step_once(double behind, struct error *err)
{
	for (int k = 0; k < plan.input_count; k++) {
		double value = x->input[k];

		if (behind > 0 && has_stepped)
			value = plan.input[k].continuous ? value + behind * (last_input[k] - value)
			                                 : last_input[k];
		if (driver->set(plan.input[k].variable, value, err))
			return -1;
	}
	return driver->step(err);
}

static int step(struct error *err)
{
	const int64_t began = x->polls ? clock_now() : 0;
	const unsigned periods = x->periods;

	if (x->retuned && tune(err))
		return -1;
	for (unsigned left = periods; left--;)
		if (step_once(left ? (double)left / periods : 0, err))
			return -1;
	for (int k = 0; k < plan.output_count; k++)
		if (driver->get(plan.output[k], &x->output[k], err))
			return -1;
	memcpy(last_input, x->input, (size_t)plan.input_count * sizeof(double));
	has_stepped = true;
	if (began)
		x->took = clock_now() - began;
	return 0;
}

static void *map(const char *descriptor, int protection, int flags, size_t *size)
{
	const int fd = (int)strtol(descriptor, NULL, 10);
	struct stat status;

	if (fstat(fd, &status))
		return MAP_FAILED;
	*size = (size_t)status.st_size;
	return mmap(NULL, *size, protection, flags, fd, 0);
}

/* Keeps no descriptor but the lifeline, and dies with rotord. Returns -1 if that is gone. */
static int let_go(const char *lifeline)
{
	struct pollfd other_end = { .fd = CONFINE_LIFELINE };

	if (dup2((int)strtol(lifeline, NULL, 10), CONFINE_LIFELINE) < 0 ||
	    prctl(PR_SET_PDEATHSIG, SIGKILL))
		return -1;
	closefrom(CONFINE_LIFELINE + 1);
	return poll(&other_end, 1, 0) ? -1 : 0;
}

int main(int argc, char **argv)
{
	struct law_file file = { 0 };
	struct error err;
	size_t size = 0;

	if (argc != ARGUMENTS) {
		fputs(HOST_PROGRAM " is started by rotord and rotorctl, to run a law.\n", stderr);
		return EXIT_BAD_INPUT;
	}
	x = map(argv[ARGUMENT_EXCHANGE], PROT_READ | PROT_WRITE, MAP_SHARED, &size);
	file.bytes = map(argv[ARGUMENT_FILE], PROT_READ, MAP_PRIVATE, &file.size);
	if (x == MAP_FAILED || file.bytes == MAP_FAILED || let_go(argv[ARGUMENT_LIFELINE]))
		return EXIT_FAILURE;
	if (size != sizeof(*x) || strcmp(x->version, ROTORD_VERSION) != 0) {
		fputs(HOST_PROGRAM " is of version " ROTORD_VERSION "; restart rotord\n", stderr);
		return EXIT_FAILURE;
	}
	setvbuf(stdout, NULL, _IOLBF, 0);
	file.name = argv[ARGUMENT_NAME];
	file.folder = argv[ARGUMENT_FOLDER];
	file.bench = &x->bench;
	for (;; turn_give(&x->reply, request)) {
		static enum { LOADING, STARTING, STEPPING } phase;

		await_request();
		if (phase == LOADING    ? load(&file, &err)
		    : phase == STARTING ? start(&err)
		                        : step(&err))
			fail_with(&err);
		phase = phase == LOADING ? STARTING : STEPPING;
	}
}
