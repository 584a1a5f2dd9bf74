/* Applies an experiment's `realtime` section, as far as the process is allowed to. */
#ifndef DAEMON_PRIVILEGES_H
#define DAEMON_PRIVILEGES_H

#include "config/experiment.h"
#include "rt/thread.h"

/* What was refused, as errno values. */
struct privileges {
	int lock, priority, cpu;
	int dma_latency; /* a descriptor, or -1 */
	int home;        /* the processor that the daemon started on */
	bool warned;
};

/* Locks memory and forbids deep sleep. Call once, before anything large is allocated. */
void privileges_take(struct privileges *p);

/* If the experiment requires real time, fails unless all of it can be had. Changes nothing. */
int privileges_check(const struct privileges *p, const struct experiment *exp, struct error *err);

/* Schedules the three threads, with one warning if something is refused. */
void privileges_apply(struct privileges *p, const struct experiment *exp,
                      const struct thread threads[THREAD_COUNT]);

#endif
