#include "loop/loop.h"

#include <stdlib.h>

#include "loop/turn.h"
#include "trace/tracepoints.h"

#define ARRIVALS 64
#define SLICE (50 * MILLISECOND) /* of a normal thread's wait for a real-time one */

/* After so many refused datagrams with no pause between them, other threads get a turn. */
#define CROWD 64
#define REST (50 * MICROSECOND)

static void prepare(struct loop *loop)
{
	tracepoints_prepare_thread();
	loop->prepared++;
	bell_ring(&loop->order_done);
}

static bool carries_on(struct loop *loop, enum thread_role role)
{
	counter_add(&loop->beat[role], 1);
	return !loop->quit[role];
}

static void transform(void *argument)
{
	struct loop *loop = argument;

	prepare(loop);
	while (carries_on(loop, THREAD_TRANSFORM)) {
		if (!loop->engine_lent) {
			bell_wait(&loop->wake[THREAD_TRANSFORM], loop->link->alarm);
			if (!loop->engine_lent)
				link_alarm(loop->link);
			continue;
		}

		turn_observe(loop);
	}
}

static void control(void *argument)
{
	struct loop *loop = argument;

	prepare(loop);
	while (carries_on(loop, THREAD_CONTROL) || ring_count(&loop->arrivals)) {
		const struct link_sample *sample = ring_peek(&loop->arrivals);

		turn_take(loop, loop->order, sample);
		if (sample) {
			ring_release(&loop->arrivals);
			bell_ring(&loop->wake[THREAD_ACQUISITION]);
		} else {
			bell_wait(&loop->wake[THREAD_CONTROL], 0);
		}
	}
	turn_await_engine(loop);
}

/*
 * Refusing a flood must not keep the processor from the transform, for which control waits, nor
 * from the thread that takes an operator's stop. Returns the size of the crowd so far.
 */
static int make_way(struct loop *loop, int crowd)
{
	const int64_t until = clock_now() + MILLISECOND;

	while (loop->engine_lent && clock_now() < until)
		bell_wait(&loop->transformed, until);
	if (crowd < CROWD)
		return crowd + 1;
	clock_sleep(REST);
	return 0;
}

static void acquire(void *argument)
{
	struct loop *loop = argument;
	struct link *link = loop->link;
	const size_t depth = link->depth ? link->depth : ARRIVALS;
	int64_t number = -1, last_read = 0;
	int crowd = 0;

	prepare(loop);
	while (carries_on(loop, THREAD_ACQUISITION)) {
		if (!loop->go || ring_count(&loop->arrivals) >= depth) {
			bell_wait(&loop->wake[THREAD_ACQUISITION], 0);
			continue;
		}
		if (link->patient && counter_read(&loop->samples) >=
		                             counter_read(&loop->digested) + PATIENT_BACKLOG) {
			clock_sleep(MILLISECOND);
			continue;
		}

		struct link_sample *sample = ring_claim(&loop->arrivals);

		if (link_receive(link, sample) == LINK_NOTHING)
			continue;
		if (sample->due > last_read)
			crowd = 0;
		last_read = sample->read;
		if (sample->event == LINK_REFUSED) {
			crowd = make_way(loop, crowd);
			continue;
		}
		if (sample->event == LINK_SAMPLE) {
			number += sample->steps;
			lttng_ust_tracepoint(rotord, arrival, number, sample->steps,
			                     sample->read - sample->due);
		}
		if (loop->handoff || ring_count(&loop->arrivals)) {
			ring_publish(&loop->arrivals);
			bell_ring(&loop->wake[THREAD_CONTROL]);
		} else {
			turn_take(loop, NULL, sample);
		}
	}
}

static int start_threads(struct loop *loop, struct error *err)
{
	void (*const bodies[])(void *) = { acquire, transform, control };

	for (int role = 0; role < THREAD_COUNT; role++) {
		if (thread_start(&loop->thread[role], thread_names[role], bodies[role], loop, err))
			return -1;
		while (loop->prepared <= role)
			bell_wait(&loop->order_done, 0);
	}
	return 0;
}

struct loop *loop_create(const struct experiment *exp, struct link *link, struct error *err)
{
	struct loop *loop = malloc(sizeof(*loop));

	link->has_alarm = true;
	if (!loop || turn_init(loop, exp, link) ||
	    ring_init(&loop->arrivals, ARRIVALS, sizeof(struct link_sample)))
		error_set(err, EXIT_FAILURE, "out of memory");
	else if (!start_threads(loop, err))
		return loop;
	loop_destroy(loop);
	return NULL;
}

void loop_run(struct loop *loop)
{
	loop->go = true;
	loop_nudge(loop);
}

/* Upstream first, so that every sample that was taken is answered and transformed. */
int loop_stop(struct loop *loop, int64_t patience)
{
	static const enum thread_role order[] = { THREAD_ACQUISITION, THREAD_CONTROL,
		                                  THREAD_TRANSFORM };

	for (int k = 0; k < THREAD_COUNT; k++) {
		loop->quit[order[k]] = true;
		bell_ring(&loop->wake[order[k]]);
		for (; !thread_join_within(&loop->thread[order[k]], SLICE); patience -= SLICE)
			if (patience <= 0)
				return -1;
	}
	return 0;
}

void loop_destroy(struct loop *loop)
{
	if (!loop)
		return;
	(void)loop_stop(loop, INT64_MAX);
	ring_free(&loop->arrivals);
	turn_free(loop);
	free(loop);
}

/* How long a healthy control thread may spend on one answer. */
static int64_t longest_answer(const struct loop *loop)
{
	return SLICE + (loop->link->sender_is_clock ? 0 : loop->link->timeout);
}

/* Patience is counted in waits, so that a pause of the whole process does not use it up. */
int loop_command(struct loop *loop, struct order *order, int64_t patience)
{
	bool urgent = order->command.kind == COMMAND_HALT;

	loop->order = order;
	bell_ring(&loop->wake[THREAD_CONTROL]);
	for (int64_t waited = 0; loop->order && waited < patience; waited += SLICE) {
		const int64_t until = clock_now() + SLICE;

		if (urgent && waited >= longest_answer(loop) && loop->state == STATE_RUNNING) {
			link_hold_off(loop->link);
			urgent = false;
		}
		loop_watch(loop);
		while (loop->order && clock_now() < until)
			bell_wait(&loop->order_done, until);
	}
	return loop->order ? -1 : 0;
}

/* By then the threads would have answered a sample, or tripped for the lack of one. */
void loop_watch(struct loop *loop)
{
	struct link *link = loop->link;

	if (loop->state == STATE_RUNNING && link->ops->panic && !link->held &&
	    clock_now() - loop->answered > 2 * link->period + link->timeout + longest_answer(loop))
		link_hold_off(link);
}

bool loop_is_pressed(struct loop *loop)
{
	const struct link *link = loop->link;

	if (!link->sender_is_clock)
		return !link->patient;
	return ring_count(&loop->arrivals) > 1 || link->ops->has_waiting(link);
}

void loop_nudge(struct loop *loop)
{
	for (int role = 0; role < THREAD_COUNT; role++)
		bell_ring(&loop->wake[role]);
}
