#include <fcntl.h>
#include <signal.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/wait.h>
#include <unistd.h>

#include "sandbox/private.h"
#include "util/file.h"
#include "util/text.h"

#define LOADING_TIME                                                                               \
	(10 * SECOND) /* to load, and again to start: both within a swap's patience                \
	               */
#define LOADING_SLICE (20 * MILLISECOND)

static bool has_replied(const struct law_process *p)
{
	return p->shared->reply.number == p->request;
}

/* Returns the failure that came with the reply, or NULL. */
static const struct trip *take_failure(struct law_process *p)
{
	const struct exchange *x = p->shared;
	const int failure = x->failure;

	if (failure == FAILURE_NONE)
		return NULL;
	(void)trip_blame(&p->reported, TRIP_LAW,
	                 failure == FAILURE_CRASH  ? CHANNEL_CRASH
	                 : failure == FAILURE_EXIT ? CHANNEL_EXIT
	                                           : CHANNEL_ERROR,
	                 0, failure == FAILURE_EXIT ? (double)x->code : NAN, NAN);
	memcpy(p->reported.detail, x->text, sizeof(p->reported.detail) - 1);
	return &p->reported;
}

static const struct trip *step(struct law_port *port, const struct law_call *call, double *output)
{
	struct law_process *p = (struct law_process *)port;
	struct exchange *x = p->shared;
	const int64_t began = clock_now();

	x->periods = call->periods;
	x->retuned = call->parameter != NULL;
	if (call->parameter)
		memcpy(x->parameter, call->parameter, (size_t)p->parameter_count * sizeof(double));
	memcpy(x->input, call->input, (size_t)p->input_count * sizeof(double));
	atomic_store_explicit(&p->drives, call->drives, memory_order_relaxed);
	p->began = began;
	turn_give(&x->request, ++p->request);
	if (p->options.polls)
		turn_poll(&x->reply, p->request, &p->rest);
	while (!has_replied(p) && !p->ended)
		bell_wait_shared(&x->reply.bell, 0);
	atomic_store_explicit(&p->began, 0, memory_order_release);
	port->took = clock_now() - began;
	if (p->ended)
		return &p->ending;
	memcpy(output, x->output, (size_t)p->output_count * sizeof(double));
	return take_failure(p);
}

static int refuse(const struct trip *failure, const char *text, const char *doing,
                  struct error *err)
{
	if (failure->channel == CHANNEL_ERROR)
		return error_input(err, "%s", text);
	if (failure->channel == CHANNEL_EXIT)
		return error_input(err, "it called exit, with status %g, while %s", failure->value,
		                   doing);
	return error_input(err, "it %s while %s: %s",
	                   failure->channel == CHANNEL_CRASH ? "crashed" : "was killed", doing,
	                   failure->detail);
}

/* From a normal thread. Patience is counted in waits, so that a pause does not use it up. */
static int ask(struct law_process *p, const char *doing, struct error *err)
{
	char text[sizeof(p->shared->text)] = "";
	struct trip ending;

	turn_give(&p->shared->request, ++p->request);
	for (int64_t waited = 0; !has_replied(p); waited += LOADING_SLICE) {
		const int64_t until = clock_now() + LOADING_SLICE;

		if (law_has_died(p, 0)) {
			law_find_ending(p, &ending);
			return refuse(&ending, "", doing, err);
		}
		if (p->options.cancel && *p->options.cancel)
			return error_system(err, "interrupted");
		if (waited > LOADING_TIME && p->options.debug == LAW_CONFINED)
			return error_input(err, "it is still %s after the limit of %g s", doing,
			                   clock_to_seconds(LOADING_TIME));
		while (!has_replied(p) && clock_now() < until)
			bell_wait_shared(&p->shared->reply.bell, until);
	}
	memcpy(text, p->shared->text, sizeof(text) - 1);
	return take_failure(p) ? refuse(&p->reported, text, doing, err) : 0;
}

static struct rotord_bench bench_of(const struct experiment *exp)
{
	return (struct rotord_bench){ .phases = exp->grid.phases,
		                      .neutral = exp->converter.neutral,
		                      .delay = experiment_delay(exp),
		                      .period = 1 / exp->sample_rate,
		                      .frequency = exp->grid.frequency,
		                      .voltage = exp->grid.voltage,
		                      .dc_voltage = exp->converter.dc_voltage,
		                      .inductance = exp->converter.inductance,
		                      .resistance = exp->converter.resistance,
		                      .current_limit = exp->control.current_limit };
}

/* Its size is sealed, since a shorter file would fault on this side. Returns the file, or -1. */
static int share_memory(struct law_process *p)
{
	const int fd = memfd_create("rotord-exchange", MFD_CLOEXEC | MFD_ALLOW_SEALING);

	if (fd < 0)
		return -1;

	void *memory = ftruncate(fd, sizeof(*p->shared)) ||
	                               fcntl(fd, F_ADD_SEALS, F_SEAL_SHRINK | F_SEAL_SEAL)
	                       ? MAP_FAILED
	                       : mmap(NULL, sizeof(*p->shared), PROT_READ | PROT_WRITE,
	                              MAP_SHARED | MAP_POPULATE, fd, 0);

	if (memory == MAP_FAILED) {
		close(fd);
		return -1;
	}
	p->shared = memory;
	return fd;
}

static int launch(struct law_process *p, const struct experiment *exp, struct error *err)
{
	if (directory_create_scratch(p->folder, "rotord-law", err))
		return -1;

	const int fd = share_memory(p);

	if (fd < 0)
		return error_system(err, "cannot share memory with it: %s", strerror(errno));
	text_format(p->shared->version, sizeof(p->shared->version), ROTORD_VERSION);
	p->shared->polls = p->options.polls;
	p->shared->debug = (uint8_t)p->options.debug;
	p->shared->bench = bench_of(exp);

	const int result = law_spawn(p, exp, fd, err);

	close(fd);
	return result ? -1 : ask(p, "loading", err);
}

struct law_process *law_process_open(const struct experiment *exp,
                                     const struct law_options *options, struct error *err)
{
	struct law_process *p = calloc(1, sizeof(*p));

	if (!p) {
		error_set(err, EXIT_FAILURE, "out of memory");
		return NULL;
	}
	p->port.step = step;
	p->options = *options;
	p->lifeline = -1;
	if (!launch(p, exp, err))
		return p;
	law_process_destroy(p);
	return NULL;
}

int law_process_describe(const struct law_process *p, struct law_model *model, struct error *err)
{
	const int count = p->shared->variable_count, kind = p->shared->kind;
	bool sound = count >= 0 && count <= LAW_MAX_VARIABLES && kind <= LAW_FMI3;

	for (int k = 0; sound && k < count; k++) {
		const struct law_variable told = p->shared->variable[k];
		struct law_variable *v = &model->variable[k];

		*v = told;
		text_format(v->name, sizeof(v->name), "%.*s", (int)sizeof(v->name) - 1, told.name);
		text_format(v->unit, sizeof(v->unit), "%.*s", (int)sizeof(v->unit) - 1, told.unit);
		sound = v->role <= LAW_PARAMETER;
	}
	if (!sound)
		return error_input(err, "it has overwritten memory that is not its own");
	model->variable_count = count;
	model->kind = (enum law_kind)kind;
	return 0;
}

int law_process_start(struct law_process *p, const struct experiment *exp, struct error *err)
{
	const struct law_config *law = &exp->control.law;
	char binaries[PATH_MAX];

	p->shared->plan = law->model->plan;
	p->input_count = law->model->plan.input_count;
	p->output_count = law->model->plan.output_count;
	p->parameter_count = law->model->plan.parameter_count;
	memcpy(p->started_with, law->value, sizeof(law->value));
	memcpy(p->shared->parameter, law->value, sizeof(law->value));
	if (ask(p, "starting", err))
		return -1;

	/* Only an FMU's resources can be left behind, should rotord be killed. */
	if (p->options.debug == LAW_CONFINED &&
	    !path_format(binaries, "%s/" HOST_BINARIES, p->folder)) {
		directory_remove(binaries);
		if (!rmdir(p->folder))
			*p->folder = '\0';
	}
	return 0;
}

bool law_process_suits(const struct law_process *p, const struct experiment *exp)
{
	for (int k = 0; k < p->parameter_count; k++)
		if (!law_same_value(p->started_with[k], exp->control.law.value[k]))
			return false;
	return !law_has_died(p, 0);
}

struct law_port *law_process_watch(struct law_process *p, const struct law_limits *limits,
                                   struct error *err)
{
	if (p->options.debug == LAW_CONFINED)
		p->limits = *limits;
	return thread_start(&p->watch, "law-watch", law_watch, p, err) ? NULL : &p->port;
}

/* The law's step is a part of the caller's, so no other thread may come between the two. */
void law_process_schedule(struct law_process *p, pthread_t caller)
{
	struct sched_param own;
	cpu_set_t processors;
	int policy;

	if (p->ended || pthread_getschedparam(caller, &policy, &own) || policy != SCHED_FIFO ||
	    pthread_getaffinity_np(caller, sizeof(processors), &processors))
		return;
	own.sched_priority = MIN(own.sched_priority, sched_get_priority_max(SCHED_FIFO) - 1);
	if (thread_set_priority(p->watch.handle, own.sched_priority + 1))
		own.sched_priority--; /* the limit on priorities is the caller's own */
	if (own.sched_priority < 1 || thread_set_priority(p->watch.handle, own.sched_priority + 1))
		return;
	(void)pthread_setaffinity_np(p->watch.handle, sizeof(processors), &processors);
	(void)sched_setaffinity(p->pid, sizeof(processors), &processors);
	(void)sched_setscheduler(p->pid, SCHED_FIFO, &own);
}

int64_t law_process_step_time(const struct law_process *p)
{
	return p->shared->took;
}

void law_process_abandon(struct law_process *p)
{
	kill(p->pid, SIGKILL);
	thread_join(&p->watch);
}

/* Under gdb, that is the process, and it ends when its user says so. */
void law_process_destroy(struct law_process *p)
{
	if (!p)
		return;
	if (p->pid > 0 && p->options.debug == LAW_IN_GDB) {
		p->shared->last = true;
		turn_give(&p->shared->request, ++p->request);
	} else if (p->pid > 0) {
		(void)sched_setscheduler(p->pid, SCHED_OTHER, &(struct sched_param){ 0 });
		kill(p->pid, SIGKILL);
	}
	thread_join(&p->watch);
	thread_join(&p->relay);
	if (p->pid > 0)
		(void)waitpid(p->pid, NULL, 0);
	if (p->lifeline >= 0)
		close(p->lifeline);
	if (p->shared)
		munmap(p->shared, sizeof(*p->shared));
	if (*p->folder)
		directory_remove(p->folder);
	free(p);
}
