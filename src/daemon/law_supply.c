#include "daemon/law_supply.h"

#include <string.h>

#include "util/log.h"

/* Only commands that come faster than the task clears up make this wait. */
static void spend(struct law_supply *s, struct law_process **process)
{
	if (*process && s->spent_count < LAW_SUPPLY_MOST_SPENT)
		s->spent[s->spent_count++] = *process;
	else
		law_process_destroy(*process);
	*process = NULL;
}

void law_supply_offer(struct law_supply *s, struct law_process *process)
{
	spend(s, &s->spare);
	s->spare = process;
	s->failed = false;
}

static void end_all(struct law_process **processes)
{
	for (int k = 0; k < LAW_SUPPLY_MOST_SPENT; k++) {
		law_process_destroy(processes[k]);
		processes[k] = NULL;
	}
}

/* A task. */
static void renew(void *argument)
{
	struct law_supply *s = argument;

	end_all(s->ending);
	if (s->exp)
		s->made = law_launch(s->exp, &(struct law_options){ .cancel = &s->cancel },
		                     &s->failure);
}

/* A failure counts only while the parameters are those that it came with. */
static void collect(struct law_supply *s, const struct experiment *exp)
{
	if (s->exp && !s->made && !s->spare && law_config_same_values(s->exp, exp)) {
		log_warning("the law cannot be made ready for the next start: %s", s->failure.text);
		s->failed = true;
		s->err = s->failure;
	}
	if (!s->spare)
		s->spare = s->made;
	else
		spend(s, &s->made);
	s->made = NULL;
	experiment_destroy(s->exp);
	s->exp = NULL;
}

void law_supply_tick(struct law_supply *s, const struct experiment *exp, bool in_use)
{
	if (task_reap(&s->task))
		collect(s, exp);
	if (!in_use)
		spend(s, &s->active);
	if (s->spare && !law_process_suits(s->spare, exp))
		spend(s, &s->spare);

	const bool lacks = exp->control.law.model && !s->spare && !s->failed;

	if (task_is_busy(&s->task) || (!lacks && !s->spent_count))
		return;
	for (; s->spent_count; s->spent[s->spent_count] = NULL) {
		s->spent_count--;
		s->ending[s->spent_count] = s->spent[s->spent_count];
	}
	s->exp = lacks ? experiment_copy(exp, &s->failure) : NULL;
	if (task_start(&s->task, "law-supply", renew, s, -1, &s->failure)) {
		end_all(s->ending);
		collect(s, exp);
	}
}

bool law_supply_is_busy(const struct law_supply *s, const struct experiment *exp)
{
	return exp->control.law.model && !s->failed &&
	       !(s->spare && law_process_suits(s->spare, exp));
}

static bool samples_wait(void *loop)
{
	return loop_is_pressed(loop);
}

/*
 * Held duties are safe for the holding time. That matters only while the far end goes on without
 * an answer, and not if it coasts.
 */
static struct law_limits limits_of(const struct experiment *exp, struct loop *loop)
{
	if (exp->control.law.timeout > 0)
		return (struct law_limits){ .whole = clock_from_seconds(exp->control.law.timeout) };
	return (struct law_limits){
		.whole = clock_from_seconds(MIN(exp->io.timeout, LAW_LONGEST_STEP)),
		.computing = clock_from_seconds(experiment_law_time(exp)),
		.pressed = samples_wait,
		.context = loop,
	};
}

/* A failure is told once, and the next start tries again. */
struct law_port *law_supply_take(struct law_supply *s, const struct experiment *exp,
                                 struct loop *loop, struct error *err)
{
	const struct law_limits limits = limits_of(exp, loop);

	if (!s->spare) {
		error_set(err, EXIT_FAILURE, "%s",
		          s->failed ? s->err.text : "the law is not loaded");
		s->failed = false;
		return NULL;
	}

	struct law_port *port = law_process_watch(s->spare, &limits, err);

	if (port)
		law_process_schedule(s->spare, loop->thread[THREAD_CONTROL].handle);
	return port;
}

void law_supply_settle(struct law_supply *s, bool taken)
{
	spend(s, taken ? &s->active : &s->spare);
	if (taken)
		s->active = s->spare;
	s->spare = NULL;
}

bool law_supply_would_arm(const struct law_supply *s, const struct experiment *exp)
{
	return s->spare && !(s->armed && law_process_suits(s->armed, exp));
}

void law_supply_arm(struct law_supply *s)
{
	spend(s, &s->armed);
	s->armed = s->spare;
	s->spare = NULL;
}

void law_supply_fire(struct law_supply *s)
{
	spend(s, &s->active);
	s->active = s->armed;
	s->armed = NULL;
}

void law_supply_schedule(struct law_supply *s, const struct loop *loop)
{
	if (s->active)
		law_process_schedule(s->active, loop->thread[THREAD_CONTROL].handle);
	if (s->armed)
		law_process_schedule(s->armed, loop->thread[THREAD_CONTROL].handle);
}

void law_supply_end(struct law_supply *s)
{
	s->cancel = true;
	thread_join(&s->task.thread);
	end_all(s->spent);
	law_process_destroy(s->active);
	law_process_destroy(s->armed);
	law_process_destroy(s->spare);
	law_process_destroy(s->made);
	experiment_destroy(s->exp);
	memset(s, 0, sizeof(*s));
}
