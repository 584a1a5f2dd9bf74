/* The Modbus link against a small TCP node on a thread. Times have lower bounds alone. */
#include <arpa/inet.h>
#include <fcntl.h>
#include <poll.h>
#include <pthread.h>
#include <stdio.h>
#include <unistd.h>

#include "io/link.h"
#include "support.h"

#define MOST_CLIENTS 8

static struct {
	struct sockaddr_in address;
	pthread_mutex_t mutex;
	char log[4096]; /* "w6=1 " for a write that begins with that value; "c" for a coil, "s" for
	                   function 6 */
	atomic_int accepted, open, reads, counter;
	atomic_int refused_writes, refused_reads; /* so many from now on */
	atomic_bool stands;
	atomic_int stride; /* of the counter, less one */
	atomic_int dawdle; /* periods that the next read takes */
	atomic_int spoilt,
	        spoiler; /* a byte of the next reply, from 1, and the bits to flip in it */
} node = { .mutex = PTHREAD_MUTEX_INITIALIZER };

static struct experiment *experiment;
static struct link *near;
static struct link_sample sample;
static struct error err;
static char text[FAULT_TEXT_SIZE];
static const double duties[] = { 0.1, 0.2, 0.3 };

static bool answer(int fd)
{
	uint8_t in[260], out[260] = { 0 }, *pdu = in + 7;

	if (recv(fd, in, 7, MSG_WAITALL) != 7 || recv(fd, pdu, in[5] - 1, MSG_WAITALL) < 5)
		return false;

	const bool writes = pdu[0] == 5 || pdu[0] == 6 || pdu[0] == 16;
	atomic_int *refusals = writes ? &node.refused_writes : &node.refused_reads;
	int size = 5;

	memcpy(out, in, 12);
	if (pdu[0] == 23)
		return false;
	if (*refusals) {
		--*refusals;
		out[7] |= 0x80;
		out[8] = size = 2;
	} else if (writes) {
		pthread_mutex_lock(&node.mutex);
		sprintf(strchr(node.log, 0), "%c%d=%d ",
		        pdu[0] == 5   ? 'c'
		        : pdu[0] == 6 ? 's'
		                      : 'w',
		        pdu[2], pdu[0] == 5 ? !!pdu[3] : pdu[pdu[0] == 6 ? 4 : 7]);
		pthread_mutex_unlock(&node.mutex);
	} else { /* the last register is the counter */
		clock_sleep(atomic_exchange(&node.dawdle, 0) * MILLISECOND);
		memset(out + 8, 0, 4);
		out[8] = 2 * pdu[4];
		size = 2 + out[8];
		node.counter += node.stands ? 0 : 1 + node.stride;
		out[5 + size] = node.counter >> 8;
		out[6 + size] = node.counter;
		node.reads++;
	}
	out[5] = size + 1;
	if (node.spoilt)
		out[atomic_exchange(&node.spoilt, 0) - 1] ^= node.spoiler;
	return send(fd, out, 7 + size, MSG_NOSIGNAL) > 0;
}

static void *serve(void *listener)
{
	struct pollfd watch[1 + MOST_CLIENTS] = { { *(int *)listener, POLLIN } };

	while (poll(watch, 1 + node.open, -1) > 0) {
		for (int k = node.open; k > 0; k--)
			if (watch[k].revents && !answer(watch[k].fd)) {
				close(watch[k].fd);
				watch[k] = watch[node.open--];
			}
		if (watch[0].revents && node.open < MOST_CLIENTS) {
			watch[++node.open] =
			        (struct pollfd){ accept(watch[0].fd, NULL, NULL), POLLIN };
			node.accepted++;
		}
	}
	return NULL;
}

/* Until it listens, it refuses connections. */
static int listener;

static void bind_node(void)
{
	listener = test_socket(SOCK_STREAM, &node.address);
}

static void start_node(void)
{
	pthread_t thread;

	ck_assert(!listen(listener, 8) && !pthread_create(&thread, NULL, serve, &listener) &&
	          !pthread_detach(thread));
}

/* What has been written since the last call. */
static const char *written(void)
{
	static char copy[sizeof(node.log)];

	pthread_mutex_lock(&node.mutex);
	memcpy(copy, node.log, sizeof(copy));
	*node.log = '\0';
	pthread_mutex_unlock(&node.mutex);
	return copy;
}

#define ENABLE "enable: 6"

/* Duties are hundredths in registers 2 to 4. */
static struct link *open_with(const char *io, const char *enable, const char *counter,
                              struct link_options options)
{
	experiment_destroy(experiment);
	experiment = test_parse("sample_rate: 1000\nconverter: {dc_voltage: 800, inductance: "
	                        "0.01}\ncontrol: {current_limit: 9}\n"
	                        "io: {type: modbus-tcp, target: '%s:%d', encoding: int16, %s,\n"
	                        "     inputs: {voltages: [20, 21, 22], currents: [23, 24, 25]%s}, "
	                        "outputs: {%s, duties: [\n"
	                        "       {position: 2, scale: 0.01}, {position: 3, scale: 0.01}, "
	                        "{position: 4, scale: 0.01}]}}",
	                        inet_ntoa(node.address.sin_addr), ntohs(node.address.sin_port), io,
	                        counter, enable);
	return link_open(experiment, &options, &err);
}

static enum link_event next_event(void)
{
	for (const int64_t end = clock_now() + test_patience(); clock_now() < end;)
		if (link_receive(near, &sample) != LINK_NOTHING)
			break;
	return sample.event;
}

static void begin_with(const char *io, const char *enable, const char *counter,
                       struct link_options options)
{
	bind_node();
	start_node();
	near = open_with(io, enable, counter, options);
	ck_assert_msg(near && !link_start(near, &err), "%s", err.text);
	ck_assert_int_eq(next_event(), LINK_SAMPLE);
}

static void begin(const char *io)
{
	begin_with(io, ENABLE, "", (struct link_options){ 0 });
	ck_assert_str_eq(written(), "w6=0 w2=50 ");
}

static void end(void)
{
	link_close(near);
	UNTIL(!node.open);
}

TEST_EACH(enable_is_written_after_the_duties_and_off_before_them, 4)
{
	static const char *const cases[][3] = {
		{ "enable: 6", "w6=0 w2=50 ", "w2=10 w6=1 " },
		{ "enable: 0", "w0=0 w2=50 ", "w2=10 w0=1 " },
		{ "enable: {position: 3, table: coil}", "c3=0 w2=50 ", "w2=10 c3=1 " },
		{ "enable: 6, heartbeat: 8", "w6=0 w2=50 w8=0 ", "w2=10 w8=0 w6=1 " },
	};

	begin_with("timeout: 20", cases[_i][0], "", (struct link_options){ 0 });
	ck_assert_str_eq(written(), cases[_i][1]);
	ck_assert_int_eq(link_send(near, &sample, (struct link_answer){ .duty = duties }), 0);
	ck_assert_str_eq(written(), cases[_i][2]);
	ck_assert(node.accepted == 1 && near->depth == 1 && sample.values.m.dc_voltage == 800);
	end();
}

TEST_EACH(a_refused_write_is_a_loss_and_the_next_connection_begins_with_off, 2)
{
	begin(_i ? "timeout: 20, connection: separate" : "timeout: 20");
	ck_assert(node.accepted == 1 + _i && near->depth == 1U + _i);
	node.refused_writes = 1;
	ck_assert(link_send(near, &sample, (struct link_answer){ .duty = duties }) &&
	          link_send(near, &sample, (struct link_answer){ .duty = duties }));
	ck_assert(next_event() == LINK_LOST &&
	          !strcmp(fault_text(sample.code, text), "writing holding registers 2 to 4 of unit "
	                                                 "1 (function 16): Illegal data address"));
	ck_assert_str_eq(written(), "");
	ck_assert(near->last_fault == sample.code);
	clock_sleep(5 * MILLISECOND);

	const int64_t lost = clock_now();

	ck_assert(next_event() == LINK_SAMPLE && sample.steps == 1 && sample.since > lost &&
	          !sample.code);
	ck_assert_str_eq(written(), "w6=0 w2=50 ");
	ck_assert(!near->last_fault && !link_complaint(near, text) &&
	          counter_read(&near->counter[LINK_FAULTS]) == 1);
	UNTIL(node.open == 1 + _i);
	ck_assert_int_eq(node.accepted, 2 + 2 * _i);
	end();
}

TEST(a_refused_read_is_a_loss_with_its_cause)
{
	begin("timeout: 20");
	node.refused_reads = 1;
	ck_assert(next_event() == LINK_LOST &&
	          !strcmp(fault_text(sample.code, text), "reading input registers 20 to 25 of unit "
	                                                 "1 (function 4): Illegal data address"));
	end();
}

TEST(a_node_that_refuses_off_is_tried_ever_less_often_and_never_read)
{
	const int64_t began = clock_now();

	bind_node();
	start_node();
	node.refused_writes = 4;
	near = open_with("timeout: 20, connection: separate", ENABLE, "",
	                 (struct link_options){ 0 });
	ck_assert(!link_start(near, &err) && next_event() == LINK_SAMPLE);
	ck_assert_int_ge(clock_now() - began, (20 + 40 + 80) * MILLISECOND);
	UNTIL(node.open == 2);
	ck_assert(node.accepted == 6 && node.reads == 1);
	end();
}

TEST(cycles_keep_to_the_clock_and_tell_how_long_they_have_waited)
{
	begin("timeout: 20");

	const int64_t first = sample.due;
	int64_t periods = 0;

	for (int k = 0; k < 20; k++) {
		ck_assert(next_event() == LINK_SAMPLE && sample.woke >= sample.due);
		periods += sample.steps;
	}
	ck_assert_int_eq(sample.due - first, periods * MILLISECOND);
	clock_sleep(10 * MILLISECOND);
	ck_assert(next_event() == LINK_SAMPLE && sample.steps >= 10);
	ck_assert_int_eq(sample.since, first + (periods + 1) * MILLISECOND);
	end();
}

TEST_EACH(a_silent_link_polls_unpaced_on_one_connection_and_writes_nothing, 2)
{
	begin_with(_i ? "timeout: 20, connection: exchange" : "timeout: 20, connection: separate",
	           "enable: 5", "", (struct link_options){ .silent = true, .unpaced = true });
	clock_sleep(5 * MILLISECOND);
	near->period = SECOND;

	const int64_t before = clock_now();

	ck_assert(next_event() == LINK_SAMPLE && sample.since >= before);
	ck_assert(node.accepted == 1 && !*written() && !*near->claim_name);
	end();
}

/* The node took its sample after the stall, or before it. */
TEST_EACH(the_counter_says_how_new_the_sample_of_a_held_up_read_is, 2)
{
	begin_with("timeout: 20", ENABLE, ", counter: 26", (struct link_options){ 0 });
	for (int k = 0; k < 50; k++)
		ck_assert_int_eq(next_event(), LINK_SAMPLE);
	node.dawdle = 40;
	node.stride = _i ? 0 : 39;
	ck_assert_int_eq(next_event(), LINK_SAMPLE);
	ck_assert(_i ? sample.steps == 1 : sample.steps >= 39);
	end();
}

TEST(a_counter_that_stands_gives_turns_for_off_and_then_a_loss)
{
	begin_with("timeout: 1", ENABLE, ", counter: 26", (struct link_options){ 0 });

	const int64_t last = sample.woke;

	node.stands = true;
	(void)written();
	ck_assert_int_eq(next_event(), LINK_QUIET);
	link_remind(near, &sample);
	ck_assert_str_eq(written(), "w6=0 w2=50 ");
	while (next_event() == LINK_QUIET)
		;
	ck_assert(sample.event == LINK_LOST && fault_cause(sample.code) == CAUSE_STANDS &&
	          sample.due == last && sample.woke - last >= SECOND);
	end();
}

TEST(a_panic_writes_off_only_on_a_connection_that_is_up)
{
	bind_node();
	start_node();
	near = open_with("timeout: 20", ENABLE, "", (struct link_options){ 0 });
	link_hold_off(near);
	ck_assert(!link_start(near, &err) && next_event() == LINK_SAMPLE);
	(void)written();
	UNTIL((link_hold_off(near), strstr(written(), "w6=0")));
	link_close(near);
}

/* On the connection in use, after a fault on it, after a refusal, or with no node at all. */
TEST_EACH(the_last_off_is_written_on_a_new_connection_if_need_be, 4)
{
	begin("timeout: 20");
	node.refused_writes = _i == 3 ? 2 : _i > 0;
	if (_i == 1)
		ck_assert_int_ne(link_send(near, &sample, (struct link_answer){ .duty = duties }),
		                 0);
	ck_assert_int_eq(link_finish(near, true, &err), _i == 3 ? -1 : 0);
	ck_assert_str_eq(written(), _i == 3 ? "" : "w6=0 w2=50 ");
	UNTIL(node.open == (_i < 3));
	ck_assert(node.accepted == 1 + (_i > 0) &&
	          (_i < 3 || strstr(err.text, "cannot write off to 127.")));
	end();
}

TEST(off_can_be_written_without_ever_starting)
{
	const int descriptors = test_descriptors();

	bind_node();
	near = open_with("timeout: 20, connection: separate", ENABLE, "",
	                 (struct link_options){ 0 });
	ck_assert_int_eq(link_finish(near, true, &err), -1);
	start_node();
	ck_assert_int_eq(link_finish(near, true, &err), 0);
	ck_assert_str_eq(written(), "w6=0 w2=50 ");
	UNTIL(node.open == 2);
	end();
	ck_assert_int_eq(test_descriptors(), descriptors + 1);
}

TEST(a_swap_must_reach_a_new_node_but_leaves_the_one_in_use_alone)
{
	const struct link_options first = { .must_reach = true };

	bind_node();
	ck_assert(!open_with("timeout: 20", ENABLE, "", first) &&
	          strstr(err.text, "cannot reach 127."));
	start_node();
	near = open_with("timeout: 20", ENABLE, "", first);
	ck_assert_ptr_nonnull(strstr(near->claim_name, " unit 1"));
	UNTIL(node.accepted == 1 && !node.open);

	const struct link_options heir = { .heir_of = near, .must_reach = true };

	link_close(open_with("timeout: 20, unit: 2", ENABLE, "", heir));
	clock_sleep(20 * MILLISECOND);
	ck_assert(node.accepted == 1 && !open_with("timeout: 20", ENABLE, "", first) &&
	          strstr(err.text, "another rotord"));
	bind_node();
	ck_assert(!open_with("timeout: 20", ENABLE, "", heir) && strstr(err.text, "cannot reach"));
}

TEST(a_serial_line_has_one_master_under_any_of_its_names)
{
	const char *const file = "sample_rate: 10\nio: {type: modbus-rtu, device: %s/rotord-%d, "
	                         "inputs: {voltages: [0, 2, 4]}}";
	char path[64];

	snprintf(path, sizeof(path), "/tmp/rotord-%d", getpid());
	ck_assert_int_eq(close(creat(path, 0600)), 0);
	experiment = test_parse(file, "/tmp", getpid());
	near = link_open(experiment, &(struct link_options){ 0 }, &err);
	experiment_destroy(experiment);
	experiment = test_parse(file, "/tmp/.", getpid());

	const bool refused = !link_open(experiment, &(struct link_options){ 0 }, &err) &&
	                     strstr(err.text, "another rotord");

	unlink(path);
	ck_assert(near && near->options.silent && refused);
	ck_assert(!link_open(experiment, &(struct link_options){ .must_reach = true }, &err));
	ck_assert_ptr_nonnull(strstr(err.text, "cannot reach /tmp/./rotord-"));
}

TEST_EACH(a_reply_that_is_not_to_this_request_is_a_fault, 10)
{
	static const struct {
		bool write;
		int byte, bits;
		const char *cause;
	} cases[] = {
		{ false, 1, 1, "the reply is to another request" },
		{ false, 3, 1, "the reply is not Modbus TCP" },
		{ false, 5, 2, "the reply has the wrong length" },
		{ false, 6, 6, "the reply is from unit 7" },
		{ false, 7, 7, "the reply is to function 3" },
		{ true, 2, 1, "the reply is not Modbus TCP" },
		{ true, 5, 1, "the reply has the wrong length" },
		{ true, 6, 1, "the reply is from unit 0" },
		{ true, 9, 1, "the reply confirms another address" },
		{ true, 11, 1, "the reply confirms another address" },
	};

	begin("timeout: 20");
	node.spoiler = cases[_i].bits;
	node.spoilt = cases[_i].byte + 1;
	ck_assert(!cases[_i].write ||
	          link_send(near, &sample, (struct link_answer){ .duty = duties }));
	ck_assert_int_eq(next_event(), LINK_LOST);
	ck_assert_ptr_nonnull(strstr(fault_text(sample.code, text), cases[_i].cause));
	ck_assert_ptr_eq(strstr(text, cases[_i].write ? "writing holding registers 2 to 4"
	                                              : "reading input"),
	                 text);
	end();
}

TEST(function_6_writes_each_register_by_itself_and_keeps_the_order)
{
	begin_with("timeout: 20, write_function: 6", "enable: 1", "", (struct link_options){ 0 });
	ck_assert_str_eq(written(), "s1=0 s2=50 s3=50 s4=50 ");
	ck_assert_int_eq(link_send(near, &sample, (struct link_answer){ .duty = duties }), 0);
	ck_assert_str_eq(written(), "s2=10 s3=20 s4=30 s1=1 ");
	end();
}

#define CONNECT_WRITES                                                                             \
	"timeout: 20, on_connect: [{position: 33, value: 7}, {position: 9, value: 1, table: "      \
	"coil}]"

/* With a watchdog that is clear, with one that is latched, and for a probe. */
TEST_EACH(writes_on_connecting_lie_between_two_offs, 3)
{
	static const char *const expected[] = { "w6=0 w2=50 w33=7 c9=1 w6=0 w2=50 ",
		                                "w33=7 c9=1 w6=0 w2=50 ", "" };

	node.refused_writes = _i == 1;
	begin_with(CONNECT_WRITES, ENABLE, "", (struct link_options){ .silent = _i == 2 });
	ck_assert_str_eq(written(), expected[_i]);
	ck_assert_int_eq(node.accepted, 1);
	end();
}

TEST(a_write_on_connecting_that_is_refused_is_named)
{
	bind_node();
	start_node();
	node.refused_writes = 2;
	near = open_with(CONNECT_WRITES, ENABLE, "", (struct link_options){ 0 });
	ck_assert_int_eq(link_finish(near, true, &err), -1);
	ck_assert_ptr_nonnull(strstr(err.text, "writing holding register 33 of unit 1"));
	ck_assert_str_eq(written(), "");
	end();
}

TEST(the_first_request_waits_for_the_pause)
{
	const int64_t began = clock_now();

	begin("timeout: 0.1, connect_pause: 0.15");
	ck_assert_int_ge(sample.woke - began, 150 * MILLISECOND);
	end();
}

/* A counter of its own rate, and one that stands for some cycles. */
TEST_EACH(the_clock_is_the_time_whatever_the_counter_does, 3)
{
	int64_t periods = 0;

	node.stride = (int[]){ 9, 20000, 0 }[_i];
	begin_with("timeout: 20", ENABLE, ", counter: 26", (struct link_options){ 0 });
	ck_assert_int_eq(next_event(), LINK_SAMPLE); /* the first jump is taken as usual */
	near->cadence.ids = 1;                       /* also if the machine held that read up */

	/* A read that the machine held up is dated between its deadline and its end. */
	const int64_t earliest = sample.due, latest = clock_now();

	for (int k = 0; k < 12; k++) {
		node.stands = _i == 2;
		ck_assert(_i < 2 || next_event() == LINK_QUIET);
		node.stands = false;
		clock_sleep(k % 4 ? 0 : 3 * MILLISECOND);
		ck_assert_int_eq(next_event(), LINK_SAMPLE);
		periods += sample.steps;
	}
	ck_assert_int_ge(periods * MILLISECOND, sample.due - latest);
	ck_assert_int_le(periods * MILLISECOND, clock_now() - earliest);
	end();
}

TEST_EACH(a_node_that_waits_for_its_reader_or_has_a_stated_step_keeps_the_time, 2)
{
	node.stride = 5 * _i;
	begin_with(_i ? "timeout: 20, id_step: 2" : "timeout: 20", ENABLE, ", counter: 26",
	           (struct link_options){ 0 });
	for (int k = 0; k < 3; k++) {
		clock_sleep(8 * MILLISECOND);
		ck_assert_int_eq(next_event(), LINK_SAMPLE);
		ck_assert_uint_eq(sample.steps, _i ? 3 : 1);
	}
	end();
}
