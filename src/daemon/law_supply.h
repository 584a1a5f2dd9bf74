/*
 * Keeps a process of a user's law ready, so that a start never waits for one and each begins anew.
 * For the thread that has the session. Whatever is slow runs as a task.
 */
#ifndef DAEMON_LAW_SUPPLY_H
#define DAEMON_LAW_SUPPLY_H

#include "daemon/task.h"
#include "loop/loop.h"
#include "sandbox/load.h"

#define LAW_SUPPLY_MOST_SPENT 8

/* All zero at first. */
struct law_supply {
	struct law_process *active, *spare;
	struct law_process *armed; /* the engine holds it for its next start */
	struct law_process *spent[LAW_SUPPLY_MOST_SPENT];
	int spent_count;
	bool failed; /* to make a spare, and nobody has been told */
	struct error err;

	/* The task's. */
	struct task task;
	atomic_bool cancel;
	struct experiment *exp; /* a copy, or NULL if it only clears up */
	struct law_process *made, *ending[LAW_SUPPLY_MOST_SPENT];
	struct error failure;
};

/* Takes over a process that a load has left, which may be NULL. */
void law_supply_offer(struct law_supply *s, struct law_process *process);

/* Call often. While the law is not `in_use`, its process is let go. */
void law_supply_tick(struct law_supply *s, const struct experiment *exp, bool in_use);

/* Whether law_supply_take() would fail only because a process is still being made. */
bool law_supply_is_busy(const struct law_supply *s, const struct experiment *exp);

/* The port for a start. Call law_supply_settle() once the engine has taken it, or not. */
struct law_port *law_supply_take(struct law_supply *s, const struct experiment *exp,
                                 struct loop *loop, struct error *err);
void law_supply_settle(struct law_supply *s, bool taken);

/*
 * For an engine that is armed ahead: whether the spare should go to it, in place of any that it
 * holds; that it has, after law_supply_take(); and that a start has taken what it held.
 */
bool law_supply_would_arm(const struct law_supply *s, const struct experiment *exp);
void law_supply_arm(struct law_supply *s);
void law_supply_fire(struct law_supply *s);

/* After the threads' priorities or processors have changed. */
void law_supply_schedule(struct law_supply *s, const struct loop *loop);

/* Once the loop has stopped. It may be slow. */
void law_supply_end(struct law_supply *s);

#endif
