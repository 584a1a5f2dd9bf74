/* The three real-time threads, on a link that the test scripts. Nothing here depends on speed. */
#include <malloc.h>
#include <stdatomic.h>

#include "engine/engine.h"
#include "support.h"
#include "util/clock.h"
#include "util/json.h"

/* LTTng's own threads would not survive the fork of each test. */
#define TRACE_TRACEPOINTS_H
#define lttng_ust_tracepoint(provider, event, ...) traced(#event, __VA_ARGS__)
#define tracepoints_prepare_thread() traced("", 0L)

static _Atomic int64_t arrivals_traced, last_arrival, trips_traced;

static void traced(const char *event, int64_t number, ...)
{
	if (!strcmp(event, "arrival")) {
		arrivals_traced++;
		last_arrival = number;
	}
	trips_traced += !strcmp(event, "trip");
}

static void observe_slowly(struct engine *engine, struct snapshot *out);
static void count_rest(int64_t ns);
#define engine_observe observe_slowly
#define clock_sleep count_rest

#include "loop/loop.c" /* NOLINT(bugprone-suspicious-include) */
#include "loop/turn.c" /* NOLINT(bugprone-suspicious-include) */

#undef engine_observe
#undef clock_sleep

static struct link fake;
static struct loop *loop;
static struct experiment *experiment;

static struct {
	struct link_sample next;
	atomic_int wanted, taken, refused;
	atomic_int answers, enabled, offs, panics, code;
	atomic_bool flood, spaced, send_hangs, receive_hangs, transform_hangs, hanging;
} far;

static void hang_while(atomic_bool *flag)
{
	while (*flag) {
		far.hanging = true;
		clock_sleep(MILLISECOND);
	}
}

static atomic_int rests;

static void count_rest(int64_t ns)
{
	rests++;
	clock_sleep(ns);
}

static void observe_slowly(struct engine *engine, struct snapshot *out)
{
	hang_while(&far.transform_hangs);
	engine_observe(engine, out);
}

static enum link_event fake_receive(struct link *link, struct link_sample *sample)
{
	const double amplitudes[] = { 325, 325, 325 };

	hang_while(&far.receive_hangs);
	if (far.taken == far.wanted) {
		sample->due = far.spaced ? clock_now() + 1 : 1;
		if (far.flood && ++far.refused)
			return LINK_REFUSED;
		clock_sleep(50 * MICROSECOND);
		return LINK_NOTHING;
	}
	sample->code = far.next.code;
	sample->woke = clock_now();
	sample->due = sample->woke - far.next.due;
	sample->since = far.next.since ? sample->due : 0;
	grid_sample(3, amplitudes, 2 * M_PI * far.taken / 20, sample->values.m.v);
	memcpy(sample->values.m.i, far.next.values.m.i, sizeof(sample->values.m.i));

	const enum link_event event = far.next.event;

	far.taken++;
	return event;
}

static fault_t fake_send(struct link *link, const struct link_sample *sample, struct values *answer)
{
	hang_while(&far.send_hangs);
	far.enabled += answer->enable != 0;
	far.answers++;
	return far.code;
}

static void fake_off(struct link *link, struct values *answer)
{
	far.offs += !answer->enable;
}

static void fake_panic(struct link *link, struct values *answer)
{
	far.panics += !answer->enable;
}

static struct link_ops fake_ops = {
	.receive = fake_receive, .send = fake_send, .off = fake_off, .panic = fake_panic
};

static void create(struct experiment *exp)
{
	struct error err;

	experiment = exp;
	fake = (struct link){ &fake_ops,
		              .io.timeout = 100,
		              .phases = 3,
		              .dc_voltage = 800,
		              .period = MILLISECOND,
		              .timeout = 100 * SECOND,
		              .sender_is_clock = true };
	fake.io.applied = fake.io.sample = exp->io.sample;
	loop = loop_create(exp, &fake, &err);
	ck_assert_ptr_nonnull(loop);
}

static void create_converter(const char *more)
{
	create(test_parse(
	        "sample_rate: 1000\nconverter: {dc_voltage: 800, inductance: 0.01}\n" TEST_IO
	        "control: {current_limit: 120}\n%s",
	        more));
}

static struct order order(enum command_kind kind)
{
	struct order o = { .command.kind = kind };

	ck_assert_int_eq(loop_command(loop, &o, test_patience()), 0);
	return o;
}

/*
 * Returns once control has dealt with them all. `due` is how long ago. A backlog would hold a start
 * back, so while one waits they come one by one.
 */
static void deliver(int count, struct link_sample next)
{
	far.next = next;
	while (count > 0) {
		const int burst = loop->state == STATE_SYNCHRONISING ? 1 : count;

		count -= burst;
		far.wanted += burst;
		UNTIL(far.taken == far.wanted);
		UNTIL(counter_read(&loop->arrivals.read) == (uint64_t)far.wanted);
	}
}

#define SAMPLE(...) ((struct link_sample){ LINK_SAMPLE, __VA_ARGS__ })
#define EVENT(kind) ((struct link_sample){ kind })

static void begin_running(const char *more)
{
	create_converter(more);
	order(COMMAND_START);
	loop_run(loop);
	deliver(100, SAMPLE());
	ck_assert(loop->state == STATE_RUNNING && far.answers == 100 && far.enabled > 0);
	far.enabled = 0;
}

/* One letter for each event: the new state, Fault, Arrival of samples, Lost or End. */
static const char *events(struct trip *trip)
{
	static char text[LOOP_EVENTS + 1];
	char *end = text;

	for (const struct event *e; (e = ring_peek(&loop->events)); ring_release(&loop->events)) {
		*end++ = e->kind == EVENT_STATE ? state_names[e->state][0] : " FALE"[e->kind];
		if (trip && e->trip.cause)
			*trip = e->trip;
	}
	*end = '\0';
	return text;
}

static void end(void)
{
	loop_destroy(loop);
	loop_destroy(NULL);
	experiment_destroy(experiment);
}

TEST(no_sample_is_taken_before_the_loop_runs_and_each_is_answered_after)
{
	create_converter("");
	far.next = SAMPLE();
	far.wanted = 5;
	loop_nudge(loop);
	clock_sleep(20 * MILLISECOND);
	ck_assert_int_eq(far.taken, 0);
	loop_run(loop);
	UNTIL(far.taken == 5);
	ck_assert_int_eq(loop_stop(loop, test_patience()), 0);
	ck_assert(far.answers == 5 && ring_count(&loop->snapshots) == 5 &&
	          counter_read(&loop->periods) == 5);
	ck_assert_str_eq(events(NULL), "A");
	end();
}

TEST(only_a_command_that_turns_a_running_converter_off_sends_off_unasked)
{
	json_t *summary;

	begin_running("");
	ck_assert_int_eq(order(COMMAND_STOP).earlier_events, 3);
	ck_assert(loop->stopping && far.offs == 0);
	ck_assert_int_eq(order(COMMAND_HALT).sample, 99);
	ck_assert(far.offs == 1 && far.panics == 0);
	order(COMMAND_HALT);
	link_hold(&fake, HOLD_OFF); /* which is no fault while it is off */
	deliver(50, SAMPLE());
	ck_assert_int_ge(
	        json_integer_at(summary = histogram_summary(&loop->latency[STAGE_TRANSFORM_WORK]),
	                        "count"),
	        149);
	json_decref(summary);
	ck_assert(far.offs == 1 && far.enabled == 0);
	ck_assert_str_eq(events(NULL), "sAri");
	end();
}

TEST(a_lost_link_is_told_once_and_off_is_repeated_until_samples_come)
{
	struct trip trip;

	begin_running("");
	deliver(1, EVENT(LINK_QUIET));
	ck_assert_int_eq(far.offs, 0);
	deliver(2, (struct link_sample){ LINK_LOST, .code = EIO });
	deliver(3, EVENT(LINK_QUIET));
	ck_assert_int_eq(far.offs, 4);
	deliver(60, SAMPLE());
	deliver(1, EVENT(LINK_QUIET));
	ck_assert(far.offs == 4 && far.enabled == 0);
	ck_assert_str_eq(events(&trip), "sArLFtA");
	ck_assert(trip.cause == TRIP_LINK_LOST && trip.channel == CHANNEL_LINK && trip.code == EIO);
	order(COMMAND_RESET);
	deliver(1, EVENT(LINK_LOST));
	deliver(1, EVENT(LINK_QUIET));
	ck_assert_str_eq(events(NULL), "iLFt");
	ck_assert(arrivals_traced == 160 && last_arrival == 159 && trips_traced == 2);
	ck_assert_int_eq(far.offs, 5);
	end();
}

/* As over Modbus, where nothing can be sent out of turn. */
TEST(a_halt_goes_out_at_the_next_turn_though_no_sample_comes)
{
	fake_ops.off = NULL;
	begin_running("");
	order(COMMAND_HALT);
	deliver(1, EVENT(LINK_QUIET));
	ck_assert(far.answers == 101 && far.enabled == 0);
	end();
}

TEST(a_sample_that_has_waited_past_the_timeout_trips_before_its_answer)
{
	struct trip trip;

	begin_running("");
	deliver(1, SAMPLE(.due = 150 * SECOND));
	deliver(1, SAMPLE(.due = 50 * SECOND, .since = 1));
	ck_assert(far.enabled == 2 && counter_read(&loop->overruns) >= 2);
	deliver(5, SAMPLE(.due = 101 * SECOND, .since = 1));
	ck_assert(far.enabled == 2 && far.answers == 107);
	ck_assert_str_eq(events(&trip), "sArFt");
	ck_assert(trip.cause == TRIP_STALE && trip.value >= 101 && trip.limit == 100);
	end();
}

TEST_EACH(sends_that_fail_trip_once, 2)
{
	struct trip trip;

	begin_running("");
	fake.sender_is_clock = _i;
	far.code = ENETUNREACH;
	deliver(20, SAMPLE());
	ck_assert_str_eq(events(&trip), "sArLFt");
	ck_assert(far.enabled == 1 && trip.channel == CHANNEL_ANSWERS && trip.code == ENETUNREACH);
	ck_assert(_i ? trip.value == 100 : trip.value < 50);
	far.code = 0;
	deliver(1, SAMPLE());
	ck_assert_str_eq(events(NULL), "A");
	end();
}

TEST(late_answers_trip_only_in_a_row_and_while_enabled)
{
	const struct link_sample late = SAMPLE(.due = 11 * SECOND);
	struct trip trip;

	begin_running("protection: {latency: 10}");
	ck_assert_int_eq(counter_read(&loop->overruns), 0);
	deliver(2, late);
	deliver(1, SAMPLE());
	deliver(2, late);
	ck_assert_int_eq(loop->state, STATE_RUNNING);
	deliver(1, late);
	ck_assert_str_eq(events(&trip), "sArFt");
	ck_assert(trip.cause == TRIP_OVERRUNS && counter_read(&loop->overruns) == 5);
	order(COMMAND_RESET);
	deliver(9, late);
	ck_assert_int_eq(loop->state, STATE_IDLE);
	end();
}

TEST(a_monitor_only_tells_of_a_lost_link)
{
	create(test_parse("sample_rate: 1000\nio: {listen: 'a:1', target: 'a:2', inputs: "
	                  "{voltages: [0, 1, 2]}}"));
	fake.options.silent = true;
	fake_ops.off = NULL;
	loop_run(loop);
	deliver(3, SAMPLE());
	deliver(1, EVENT(LINK_LOST));
	deliver(1, EVENT(LINK_QUIET));
	deliver(1, EVENT(LINK_END));
	ck_assert_str_eq(events(NULL), "ALE");
	ck_assert_int_eq(far.answers, 0);
	end();
}

static void *release_on_panic(void *unused)
{
	UNTIL(far.panics);
	far.send_hangs = false;
	return unused;
}

TEST_EACH(only_a_halt_goes_past_a_control_thread_that_is_held_up, 2)
{
	struct order slow = { .command.kind = _i ? COMMAND_HALT : COMMAND_RESET };
	pthread_t helper;

	begin_running("");
	far.send_hangs = true;
	far.wanted++;
	UNTIL(far.hanging);
	if (_i) {
		pthread_create(&helper, NULL, release_on_panic, NULL);
		order(COMMAND_HALT);
		pthread_join(helper, NULL);
		ck_assert_int_eq(loop->state, STATE_IDLE);
		UNTIL(!fake.held);
	} else {
		ck_assert_int_eq(loop_command(loop, &slow, 3 * SLICE), -1);
		far.send_hangs = false;
		UNTIL(!loop->order);
	}
	ck_assert_int_eq(far.panics, _i);
	end();
}

TEST(threads_that_are_held_up_past_the_timeout_find_the_converter_off_and_trip)
{
	struct trip trip;

	begin_running("");
	loop_watch(loop);
	ck_assert_int_eq(far.panics, 0);
	loop->answered -= 101 * SECOND;
	loop_watch(loop);
	loop_watch(loop);
	ck_assert_int_eq(far.panics, 1);
	deliver(3, SAMPLE());
	ck_assert_str_eq(events(&trip), "sArFt");
	ck_assert(far.enabled == 0 && trip.cause == TRIP_STALE && !fake.held);
	loop->answered -= 101 * SECOND;
	loop_watch(loop);
	ck_assert_int_eq(far.panics, 1);
	end();
}

TEST(stopping_gives_up_on_a_thread_that_is_stuck)
{
	begin_running("");
	far.receive_hangs = true;
	UNTIL(far.hanging);
	ck_assert_int_eq(loop_stop(loop, SLICE), -1);
	far.receive_hangs = false;
	end();
}

static void *release_later(void *unused)
{
	clock_sleep(2 * SLICE);
	far.receive_hangs = far.send_hangs = far.transform_hangs = false;
	return unused;
}

TEST(stopping_waits_for_every_sample_that_was_taken)
{
	pthread_t helper;

	begin_running("");
	far.send_hangs = true;
	far.wanted += 5;
	UNTIL(far.taken == 105);
	pthread_create(&helper, NULL, release_later, NULL);
	ck_assert_int_eq(loop_stop(loop, test_patience()), 0);
	pthread_join(helper, NULL);
	ck_assert(far.answers == 105 && ring_count(&loop->snapshots) == 105);
	end();
}

TEST_EACH(nothing_touches_the_engine_while_the_transform_has_it, 3)
{
	struct order stop = { .command.kind = COMMAND_STOP };

	begin_running("");
	UNTIL(!loop->engine_lent);
	(void)events(NULL);
	far.transform_hangs = true;
	deliver(1, SAMPLE());
	far.next = _i == 1 ? EVENT(LINK_LOST) : EVENT(LINK_END);
	far.wanted += _i > 0;
	if (!_i)
		ck_assert_int_eq(loop_command(loop, &stop, SLICE), -1);
	clock_sleep(SLICE);
	ck_assert(!loop->stopping && loop->state == STATE_RUNNING && !*events(NULL));
	far.transform_hangs = false;
	UNTIL(_i ? loop->state != STATE_RUNNING : !loop->order);
	end();
}

TEST(threads_with_nothing_to_do_sleep_until_they_are_nudged)
{
	uint64_t beats[THREAD_COUNT];

	create_converter("");
	clock_sleep(20 * MILLISECOND);
	for (int role = 0; role < THREAD_COUNT; role++)
		ck_assert_uint_le(beats[role] = counter_read(&loop->beat[role]), 2);
	loop_nudge(loop);
	for (int role = 0; role < THREAD_COUNT; role++)
		UNTIL(counter_read(&loop->beat[role]) > beats[role]);
	ck_assert(loop->prepared == THREAD_COUNT && loop->snapshots.capacity == 4096);
	end();
}

TEST(a_loop_gives_its_memory_back)
{
	size_t used = 0;

	for (int round = 0; round < 3; round++) {
		used = mallinfo2().uordblks + mallinfo2().hblkhd;
		create_converter("");
		end();
	}
	ck_assert_uint_le(mallinfo2().uordblks + mallinfo2().hblkhd, used + 8 * KIB);
}

TEST(refused_frames_never_reach_control)
{
	begin_running("");
	far.flood = true;
	UNTIL(far.refused > 1000);
	deliver(10, SAMPLE());
	ck_assert(far.enabled == 10 && counter_read(&loop->arrivals.written) == 110);
	end();
}

/* A second send block's frames come one by one, and must cost no pause. */
TEST_EACH(only_a_flood_of_refused_frames_makes_acquisition_pause, 2)
{
	begin_running("");
	far.spaced = _i;
	far.flood = true;
	UNTIL(far.refused > 100 * (CROWD + 1));
	far.flood = false;
	ck_assert(_i ? rests == 0 : rests >= 99 && rests < far.refused / CROWD + 1);
	end();
}

/* On one processor under SCHED_FIFO, the transform would otherwise never get to run. */
TEST(a_refusal_waits_for_the_transform)
{
	static struct loop lent = { .engine_lent = true };
	const int64_t began = clock_now();

	ck_assert_int_eq(make_way(&lent, 0), 1);
	ck_assert_int_ge(clock_now() - began, MILLISECOND);
}

TEST(a_link_of_depth_one_is_not_read_again_before_the_answer)
{
	create_converter("");
	fake.depth = 1;
	ck_assert_int_eq(loop_stop(loop, test_patience()), 0);
	loop_destroy(loop);
	loop = loop_create(experiment, &fake, &(struct error){ 0 });
	far.send_hangs = true;
	far.next = SAMPLE();
	far.wanted = 3;
	loop_run(loop);
	UNTIL(far.hanging);
	clock_sleep(20 * MILLISECOND);
	ck_assert_int_eq(far.taken, 1);
	far.send_hangs = false;
	UNTIL(far.answers == 3);
	end();
}

TEST_EACH(snapshots_that_nobody_reads_are_dropped_unless_the_link_can_wait, 2)
{
	create_converter("");
	fake.patient = _i;
	far.next = SAMPLE();
	far.wanted = (int)loop->snapshots.capacity + 7;
	loop_run(loop);
	if (_i) {
		UNTIL(far.answers >= PATIENT_BACKLOG);
		clock_sleep(50 * MILLISECOND);
		ck_assert_int_le(far.answers, PATIENT_BACKLOG + ARRIVALS);
		UNTIL(rests);
		counter_set(&loop->digested, 1000000);
	}
	UNTIL(counter_read(&loop->dropped) == 7);
	end();
}

TEST(events_that_nobody_reads_are_counted_and_then_summed_up)
{
	const struct event *summary;

	create_converter("");
	loop_run(loop);
	for (int k = 0; k < LOOP_EVENTS / 2; k++) {
		order(COMMAND_START);
		order(COMMAND_HALT);
	}
	ck_assert_uint_eq(counter_read(&loop->events_dropped), 0);
	deliver(1, SAMPLE(.values.m.i = { 1000 }));
	ck_assert_uint_eq(counter_read(&loop->events_dropped), 2);
	for (int k = 0; k < LOOP_EVENTS; k++)
		ring_release(&loop->events);
	loop_nudge(loop);
	UNTIL((summary = ring_peek(&loop->events)) && !loop->owes_summary);
	ck_assert(summary->kind == EVENT_SUMMARY && summary->state == STATE_TRIPPED &&
	          summary->live && summary->trip.cause == TRIP_OVERCURRENT && !summary->ended);
	end();
}

TEST_EACH(a_halt_leaves_a_modbus_write_its_time_and_an_idle_converter_alone, 3)
{
	struct order halt = { .command.kind = COMMAND_HALT };

	begin_running("");
	if (_i == 1)
		order(COMMAND_HALT);
	fake.sender_is_clock = _i;
	far.send_hangs = true;
	far.wanted++;
	UNTIL(far.hanging);
	ck_assert_int_eq(loop_command(loop, &halt, 4 * SLICE), -1);
	ck_assert_int_eq(far.panics, _i == 2);
	far.send_hangs = false;
	UNTIL(!loop->order);
	end();
}

/* A replay has nobody to send off to. */
TEST_EACH(whoever_waits_for_control_keeps_watch, 2)
{
	struct order reset = { .command.kind = COMMAND_RESET };

	fake_ops.panic = _i ? fake_panic : NULL;
	begin_running("");
	far.send_hangs = true;
	far.wanted++;
	UNTIL(far.hanging);
	loop->answered -= 101 * SECOND;
	ck_assert_int_eq(loop_command(loop, &reset, SLICE), -1);
	ck_assert(far.panics == _i && !!fake.held == _i);
	far.send_hangs = false;
	UNTIL(!loop->order);
	end();
}

TEST(a_link_with_no_outputs_takes_every_answer_and_off)
{
	static const struct link_ops deaf = { 0 };
	struct link link = { &deaf, .phases = 3 };

	link_off(&link);
	link_panic(&link);
	ck_assert(!link_start(&link, NULL) &&
	          !link_send(&link, &SAMPLE(), (struct link_answer){ 0 }) &&
	          !link_finish(&link, true, NULL));
}

static void count_interrupt(struct link *link)
{
	far.refused++;
}

TEST(the_transform_thread_sounds_the_links_alarm)
{
	static struct link_ops ops;

	ops = fake_ops;
	ops.interrupt = count_interrupt;
	create_converter("");
	fake.ops = &ops;
	fake.alarm = clock_now() + 5 * MILLISECOND;
	loop_run(loop);
	UNTIL(far.refused == 1);
	ck_assert(fake.has_alarm && !fake.alarm);
}
