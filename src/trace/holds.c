#include "trace/holds.h"

#include <sched.h>
#include <string.h>

#include "config/experiment.h"
#include "util/text.h"

const char *const hold_kind_names[] = { "task",    "interrupt", "throttling",  "stopped", "unseen",
	                                "backlog", "node",      "unaccounted", NULL };

struct processor {
	struct kernel_task task;
	int64_t told;   /* up to when its time has been accounted for */
	int64_t lost;   /* from when its events are missing, or 0 */
	bool throttled; /* real-time tasks are kept off it */
	int depth;      /* of interrupts; the outermost stands for all */
	struct hold interrupt;
};

struct watched {
	int tid, cpu, priority;
	enum { ASLEEP, WAITING, RUNNING } state;
	int64_t since;
};

struct holds {
	int pid;
	void (*found)(void *context, const struct hold *hold);
	void *context;
	int64_t stopped; /* since when, or 0 */
	struct watched thread[THREAD_COUNT];
	struct processor processor[CPU_SETSIZE];
};

struct holds *holds_create(int pid, void (*found)(void *context, const struct hold *hold),
                           void *context)
{
	struct holds *h = calloc(1, sizeof(*h));

	if (h) {
		h->pid = pid;
		h->found = found;
		h->context = context;
	}
	return h;
}

static void report(const struct holds *h, const struct hold *hold)
{
	if (hold->to - hold->from >= HOLDS_SHORTEST)
		h->found(h->context, hold);
}

static struct watched *find(struct holds *h, int tid)
{
	for (struct watched *t = h->thread; tid && t < h->thread + THREAD_COUNT; t++)
		if (t->tid == tid)
			return t;
	return NULL;
}

/* The thread that has waited longest for this processor, or NULL. */
static const struct watched *first_waiting(const struct holds *h, int cpu)
{
	const struct watched *first = NULL;

	for (const struct watched *t = h->thread; t < h->thread + THREAD_COUNT; t++)
		if (t->state == WAITING && t->cpu == cpu && (!first || t->since < first->since))
			first = t;
	return first;
}

/*
 * Blames whoever has had the processor while a thread waited for it. `pid` is that task's, if it is
 * known. A processor that idles meanwhile is asleep too deeply or not really running: nobody's
 * doing.
 */
static void account(struct holds *h, int cpu, int64_t until, int pid)
{
	struct processor *p = &h->processor[cpu];
	const struct watched *waiting = first_waiting(h, cpu);

	if (waiting && !find(h, p->task.tid)) {
		struct hold hold = { MAX(p->told, waiting->since), until, HOLD_THROTTLING, cpu };

		if (!p->throttled || !waiting->priority) {
			hold = (struct hold){ hold.from,
				              until,
				              HOLD_TASK,
				              cpu,
				              pid ? pid : p->task.tid,
				              p->task.priority >= waiting->priority
				                      ? p->task.priority
				                      : 0 };
			memcpy(hold.name, p->task.name, sizeof(hold.name));
		}
		if (hold.kind == HOLD_THROTTLING || p->task.tid)
			report(h, &hold);
	}
	p->told = until;
}

/* Threads are known by their names, since a swap may replace them and a container renumbers them.
 */
static void take_switch(struct holds *h, const struct kernel_event *e)
{
	struct processor *p = &h->processor[e->cpu];
	const int role = e->pid == h->pid ? text_choice(thread_names, e->task.name) : -1;
	struct watched *next = find(h, e->next.tid);

	if (role >= 0)
		h->thread[role] = (struct watched){ e->task.tid, e->cpu, e->task.priority,
			                            e->runnable ? WAITING : ASLEEP, e->time };
	if (role >= 0 && e->stopped && !h->stopped)
		h->stopped = e->time;
	p->task = e->task;
	account(h, e->cpu, e->time, e->pid);
	if (next && next->state == WAITING && next->cpu != e->cpu)
		account(h, next->cpu, e->time, 0);
	if (next)
		*next = (struct watched){ next->tid, e->cpu, e->next.priority, RUNNING, e->time };

	/* Only throttling makes a real-time task give way to a normal one while it could run on. */
	if (e->next.priority || (e->task.priority && e->runnable))
		p->throttled = !e->next.priority;
	p->task = e->next;
	p->depth = 0;
}

static void take_wake(struct holds *h, const struct kernel_event *e)
{
	struct watched *t = find(h, e->task.tid);

	if (!t || t->state != ASLEEP)
		return;
	*t = (struct watched){ t->tid, e->cpu, e->task.priority, WAITING, e->time };
	if (h->stopped)
		report(h, &(struct hold){ h->stopped, e->time, HOLD_STOPPED, e->cpu });
	h->stopped = 0;
}

static void enter(struct processor *p, const struct kernel_event *e)
{
	if (p->depth++)
		return;
	p->interrupt = (struct hold){ e->time, 0, HOLD_INTERRUPT, e->cpu };
	memcpy(p->interrupt.name, e->task.name, sizeof(p->interrupt.name));
}

static void leave(struct holds *h, struct processor *p, const struct kernel_event *e)
{
	if (!p->depth || --p->depth)
		return;
	p->interrupt.to = e->time;
	if (first_waiting(h, e->cpu) || find(h, p->task.tid))
		report(h, &p->interrupt);
}

void holds_take(struct holds *h, const struct kernel_event *e)
{
	if (e->cpu < 0 || e->cpu >= CPU_SETSIZE)
		return;

	struct processor *p = &h->processor[e->cpu];

	if (p->lost && e->kind != KERNEL_WAKE) {
		report(h, &(struct hold){ p->lost, e->time, HOLD_UNSEEN, e->cpu });
		*p = (struct processor){ .told = e->time };
	}
	if (e->kind == KERNEL_SWITCH)
		take_switch(h, e);
	else if (e->kind == KERNEL_WAKE)
		take_wake(h, e);
	else if (e->kind == KERNEL_ENTER)
		enter(p, e);
	else if (e->kind == KERNEL_LEAVE)
		leave(h, p, e);
	else
		p->lost = e->time;
}
