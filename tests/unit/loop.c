/* The three real-time threads, on a link that the test scripts. Nothing here depends on speed. */
#include "support.h"

/* LTTng's own threads would not survive the fork of each test. */
#define TRACE_TRACEPOINTS_H
#define lttng_ust_tracepoint(provider, event, ...) untraced(0, __VA_ARGS__)
#define tracepoints_prepare_thread()

static void untraced(int unused, ...)
{
}

#include "loop/loop.c" /* NOLINT(bugprone-suspicious-include) */

#define UNTIL(condition)                                                                           \
	for (int64_t end = clock_now() + test_patience(); !(condition);                            \
	     clock_sleep(100 * MICROSECOND))                                                       \
		if (clock_now() > end)                                                             \
	ck_abort_msg("never: " #condition)

static struct link fake;
static struct loop *loop;
static struct experiment *experiment;

static struct {
	struct link_sample next;
	atomic_int wanted, taken, refused;
	atomic_int answers, enabled, offs, panics, code;
	atomic_bool flood, send_hangs, receive_hangs, hanging;
} far;

static void hang_while(atomic_bool *flag)
{
	while (*flag) {
		far.hanging = true;
		clock_sleep(MILLISECOND);
	}
}

static enum link_event fake_receive(struct link *link, struct link_sample *sample)
{
	const double amplitudes[] = { 325, 325, 325 };

	hang_while(&far.receive_hangs);
	if (far.taken == far.wanted) {
		sample->due = 1;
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

static int fake_send(struct link *link, const struct link_sample *sample, struct values *answer)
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

/* Returns once control has dealt with them all. `due` is how long ago. */
static void deliver(int count, struct link_sample next)
{
	far.next = next;
	far.wanted += count;
	UNTIL(far.taken == far.wanted);
	UNTIL(counter_read(&loop->arrivals.read) == (uint64_t)far.wanted);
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
	static char text[EVENTS + 1];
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
	begin_running("");
	ck_assert_int_eq(order(COMMAND_STOP).earlier_events, 3);
	ck_assert(loop->stopping && far.offs == 0);
	ck_assert_int_eq(order(COMMAND_HALT).sample, 99);
	ck_assert(far.offs == 1 && far.panics == 0);
	order(COMMAND_HALT);
	deliver(50, SAMPLE());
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

TEST(refused_frames_never_reach_control_and_a_flood_of_them_leaves_pauses)
{
	const int64_t began = clock_now();

	begin_running("");
	far.flood = true;
	UNTIL(far.refused > 40000);
	ck_assert_int_ge(clock_now() - began, 40000 / (CROWD + 1) * REST);
	deliver(10, SAMPLE());
	ck_assert(far.enabled == 10 && counter_read(&loop->arrivals.written) == 110);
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
		counter_set(&loop->digested, 1000000);
	}
	UNTIL(counter_read(&loop->dropped) == 7);
	end();
}

TEST(events_that_nobody_reads_are_dropped)
{
	create_converter("");
	for (int k = 0; k < EVENTS; k++) {
		order(COMMAND_START);
		order(COMMAND_HALT);
	}
	ck_assert_int_eq(strlen(events(NULL)), EVENTS);
	end();
}
