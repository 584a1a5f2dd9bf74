/* The UDP link against a socket on loopback. Time is made to pass by sleeping longer than needed.
 */
#include <arpa/inet.h>
#include <linux/sockios.h>
#include <poll.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include "io/arrival.h"
#include "io/link.h"
#include "io/rehearsal.h"
#include "support.h"

static struct experiment *experiment;
static struct link *near;
static struct link_sample sample;
static struct sockaddr_in own, peer;
static int far;
static const double duties[] = { 0.1, 0.2, 0.3 };

static struct link *open_with(const char *io, struct link_options options, struct error *err)
{
	char host[INET_ADDRSTRLEN];

	inet_ntop(AF_INET, &own.sin_addr, host, sizeof(host));
	experiment_destroy(experiment);
	experiment = test_parse("sample_rate: 1000\nconverter: {dc_voltage: 800, inductance: "
	                        "0.01}\ncontrol: {current_limit: 9}\n"
	                        "io: {listen: '%s:%d', target: '%s:%d', %s,\n"
	                        "     inputs: {voltages: [0, 1, 2], currents: [3, 4, 5]%s},\n"
	                        "     outputs: {duties: [0, 1, 2], enable: 3, heartbeat: 4}}",
	                        inet_ntoa(peer.sin_addr), ntohs(peer.sin_port), host,
	                        ntohs(own.sin_port), io, strstr(io, "raw") ? ", counter: 6" : "");
	return link_open(experiment, &options, err);
}

static void begin(const char *io)
{
	struct error err;

	far = test_socket(SOCK_DGRAM, &own);
	close(test_socket(SOCK_DGRAM, &peer));
	near = open_with(io, (struct link_options){ 0 }, &err);
	ck_assert_msg(near && !link_start(near, &err), "%s", err.text);
	ck_assert_int_eq(link_receive(near, &sample), LINK_NOTHING);
}

static size_t build(uint32_t id, double counter, uint8_t *bytes)
{
	struct frame_header header = { 1, id, { 'H', 'I', 'L', (uint8_t)id } };
	struct values values = { .m.v = { id }, .counter = counter };

	return frame_build(&experiment->io, &header, &near->inputs, &values, bytes);
}

static void post_bytes(const uint8_t *bytes, size_t size)
{
	ck_assert_int_eq(sendto(far, bytes, size, 0, (struct sockaddr *)&peer, sizeof(peer)), size);
}

static void post(uint32_t id)
{
	uint8_t bytes[FRAME_MAX_SIZE];

	post_bytes(bytes, build(id, id, bytes));
}

static enum link_event next_event(void)
{
	for (const int64_t end = clock_now() + test_patience(); clock_now() < end;)
		if (link_receive(near, &sample) != LINK_NOTHING)
			break;
	return sample.event;
}

static struct values heard;

static bool comes_within(int64_t ns)
{
	return poll(&(struct pollfd){ far, POLLIN, 0 }, 1, (int)(ns / MILLISECOND)) > 0;
}

/* The id of the next frame at the far end, or for a raw one its header's last byte. */
static int64_t hear(void)
{
	uint8_t bytes[FRAME_MAX_SIZE];
	struct frame frame;

	ck_assert(comes_within(test_patience()));
	ck_assert_int_eq(frame_parse(&experiment->io, bytes,
	                             (size_t)recv(far, bytes, sizeof(bytes), 0), &frame),
	                 FRAME_GOOD);
	values_unpack(&near->outputs, frame.values, &heard);
	return experiment->io.format == FORMAT_RAW ? frame.header.bytes[3] : frame.header.id;
}

static uint64_t counted(enum link_counter counter)
{
	return counter_read(&near->counter[counter]);
}

static void exchange(uint32_t id, bool enabled)
{
	post(id);
	ck_assert_int_eq(next_event(), LINK_SAMPLE);
	ck_assert_int_eq(link_send(near, &sample, (struct link_answer){ .duty = duties }), 0);
	ck_assert(hear() == id && heard.enable == enabled && !counted(LINK_SEND_FAILURES));
}

TEST_EACH(each_off_has_an_id_that_a_far_end_takes_and_that_shadows_no_later_answer, 2)
{
	begin(_i ? "format: villas-binary, timeout: 100" : "timeout: 100");
	exchange(5000, true);
	for (int k = 0; k < 12; k++) {
		link_off(near);
		ck_assert_int_eq(hear(), k < 8 ? 5001 + k : k % 2);
		ck_assert(heard.enable == 0 && heard.duty[0] == 0.5 && heard.heartbeat == 1);
	}
	exchange(5001, true);
	link_remind(near, &sample);
	ck_assert_int_eq(hear(), 5002);
}

TEST(after_a_panic_nothing_but_off_is_sent)
{
	begin("timeout: 100");
	exchange(7, true);
	link_hold_off(near);
	ck_assert(hear() == 8 && heard.enable == 0);
	exchange(9, false);
	link_lift(near, HOLD_OFF | HOLD_OPEN);
	exchange(10, true);
	link_panic(near);
	ck_assert_int_ge(clock_now() - sample.read, 5 * MILLISECOND);
	ck_assert(hear() == 11 && hear() == 12 && heard.enable == 0);
	link_lift(near, HOLD_OFF | HOLD_OPEN);
	exchange(13, false);
}

TEST_EACH(the_last_off_is_sent_three_times_unless_another_link_takes_over, 2)
{
	struct error err;

	begin("timeout: 100");
	ck_assert_int_eq(link_finish(near, _i, &err), 0);
	ck_assert_int_eq(hear(), 0);
	ck_assert(_i ? hear() == 1 && hear() == 0 && !comes_within(20 * MILLISECOND)
	             : !comes_within(20 * MILLISECOND));
}

TEST(a_silent_link_sends_nothing_and_claims_nothing)
{
	uint8_t header[FRAME_MAX_HEADER];
	struct error err;

	begin("timeout: 100");

	struct link *speaking = near;

	close(test_socket(SOCK_DGRAM, &peer));
	ck_assert_ptr_null(open_with("timeout: 100", (struct link_options){ 0 }, &err));
	ck_assert_ptr_nonnull(strstr(err.text, "already in use by another rotord"));
	near = open_with("timeout: 100", (struct link_options){ .silent = true }, &err);
	post(1);
	ck_assert(next_event() == LINK_SAMPLE &&
	          !link_send(near, &sample, (struct link_answer){ .duty = duties }) &&
	          !link_finish(near, true, &err));
	link_off(near);
	link_panic(near);
	ck_assert(!comes_within(20 * MILLISECOND) && !link_header(near, header) &&
	          link_header(speaking, header));
	link_close(speaking);
}

TEST(silence_is_a_loss_once_and_then_a_reminder_at_growing_intervals)
{
	begin("timeout: 0.02");
	post(900);
	ck_assert_int_eq(next_event(), LINK_SAMPLE);

	const int64_t last = sample.woke;

	ck_assert(next_event() == LINK_LOST && sample.due == last &&
	          sample.read - last >= 20 * MILLISECOND);

	const int64_t lost = sample.read;

	for (int k = 0; k < 7; k++)
		ck_assert_int_eq(next_event(), LINK_QUIET);
	ck_assert_int_ge(sample.read - lost, 126 * MILLISECOND);
	post(890); /* which would be late, had the link not begun anew */
	while (next_event() == LINK_QUIET)
		;
	ck_assert(sample.event == LINK_SAMPLE && sample.steps == 1 && counted(LINK_REORDERED) == 0);
	ck_assert_int_eq(next_event(), LINK_LOST);
}

TEST(a_datagram_after_the_timeout_does_not_hide_the_loss)
{
	begin("timeout: 0.02");
	post(1);
	ck_assert_int_eq(next_event(), LINK_SAMPLE);
	clock_sleep(30 * MILLISECOND);
	post(2);
	ck_assert_int_eq(next_event(), LINK_LOST);
	ck_assert(next_event() == LINK_SAMPLE && sample.values.m.v[0] == 2);
}

TEST(a_datagram_that_came_in_time_is_no_loss_and_tells_how_long_it_waited)
{
	const int64_t began = clock_now();

	begin("timeout: 0.02");
	post(1);
	post(4);
	ck_assert_int_eq(next_event(), LINK_SAMPLE);
	clock_sleep(30 * MILLISECOND);
	ck_assert(next_event() == LINK_SAMPLE && sample.read - sample.since >= 30 * MILLISECOND);
	ck_assert(sample.since == sample.due && sample.since >= began && near->sender_is_clock);
}

TEST(refused_frames_do_not_keep_a_link_alive)
{
	begin("timeout: 0.02");
	post(1);
	ck_assert_int_eq(next_event(), LINK_SAMPLE);
	for (int k = 0; k < 30 && sample.event != LINK_LOST; k++) {
		post(1);
		clock_sleep(MILLISECOND);
		ck_assert_int_ne(next_event(), LINK_SAMPLE);
	}
	ck_assert_int_eq(sample.event, LINK_LOST);
}

TEST(an_heir_shares_the_socket_and_the_header_and_drops_what_is_stale)
{
	struct error err;

	begin("format: raw, header_bytes: 4, timeout: 100");
	exchange(77, true);

	struct link *old = near;

	near = open_with("format: raw, header_bytes: 4, timeout: 0.02",
	                 (struct link_options){ .heir_of = old }, &err);
	ck_assert_msg(near && link_same_target(old, near), "%s", err.text);
	link_close(old);
	link_off(near);
	ck_assert_int_eq(hear(), 77);
	post(78);
	clock_sleep(20 * MILLISECOND);
	ck_assert(!link_start(near, &err) && next_event() == LINK_REFUSED &&
	          counted(LINK_STALE) == 1);
	exchange(79, true);
}

TEST_EACH(an_heir_on_another_port_or_address_has_its_own_socket, 2)
{
	struct error err;

	begin("timeout: 100");

	struct link *old = near;

	if (_i)
		peer.sin_addr.s_addr ^= htonl(0x00c00000);
	else
		close(test_socket(SOCK_DGRAM, &peer));
	near = open_with("timeout: 100", (struct link_options){ .heir_of = old }, &err);
	link_close(old);
	ck_assert(!link_start(near, &err));
	exchange(1, true);
}

TEST(a_link_takes_nothing_from_an_heirloom_of_another_kind_or_target_and_gives_all_back)
{
	const int descriptors = test_descriptors();
	struct link other = { &replay_ops, .claim = -1 };
	struct error err;

	far = test_socket(SOCK_DGRAM, &own);
	close(test_socket(SOCK_DGRAM, &peer));
	near = open_with("timeout: 100", (struct link_options){ .heir_of = &other }, &err);
	ck_assert(near && !near->options.heir_of && !link_same_target(near, &other));

	struct link *old = near;

	near = open_with("reply_device_id: 2", (struct link_options){ .heir_of = old }, &err);
	ck_assert(near && !link_same_target(old, near));
	link_close(old);
	link_close(near);
	ck_assert_int_eq(test_descriptors(), descriptors + 1);
}

TEST(a_link_that_cannot_open_closes_nothing_of_anothers)
{
	const int descriptors = test_descriptors();
	struct error err;

	experiment = test_parse("sample_rate: 1000\nio: {listen: '127.0.0.1:1', target: '[::1]:2', "
	                        "inputs: {voltages: [0, 1, 2]}}");
	ck_assert(!link_open(experiment, &(struct link_options){ 0 }, &err) &&
	          strstr(err.text, "cannot resolve"));
	ck_assert_int_eq(test_descriptors(), descriptors);
}

TEST(a_stranger_is_heard_only_if_the_file_accepts_any)
{
	begin("accept: any, timeout: 100");
	far = socket(AF_INET, SOCK_DGRAM, 0); /* which sends from 127.0.0.1 */
	post(1);
	ck_assert_int_eq(next_event(), LINK_SAMPLE);
}

TEST(a_broken_frame_is_refused_though_a_good_one_came_before)
{
	uint8_t bytes[FRAME_MAX_SIZE];

	begin("format: villas-binary, timeout: 100");
	exchange(1, true);
	clock_sleep(2 * MILLISECOND);

	const size_t size = build(2, 0, bytes);
	const int64_t before = clock_now();

	post_bytes(bytes, size - 1);
	bytes[0] = 0;
	post_bytes(bytes, size + build(3, 0, bytes + size));
	ck_assert(next_event() == LINK_REFUSED && next_event() == LINK_REFUSED &&
	          sample.due >= before - MILLISECOND);
	ck_assert(counted(LINK_SHORT) == 1 && counted(LINK_MALFORMED) == 1);
}

TEST(the_first_sample_alone_says_how_long_a_frame_may_be)
{
	uint8_t bytes[FRAME_MAX_SIZE] = { 0 };

	begin("format: raw, timeout: 100");
	for (int k = 0; k < 4; k++) {
		post_bytes(bytes, build(k, k, bytes) + (size_t[]){ 4, 0, 4, 8 }[k]);
		ck_assert_int_eq(next_event(), k < 3 ? LINK_SAMPLE : LINK_REFUSED);
	}
}

static int64_t processor_time(void)
{
	return clock_read(CLOCK_THREAD_CPUTIME_ID);
}

/* Under two ticks it waits in ppoll(), and past that in recvmsg(). */
TEST_EACH(waiting_for_a_sample_takes_no_processor_time, 2)
{
	int64_t waited = 0, worked = 0;

	begin(_i ? "timeout: 0.04" : "timeout: 0.004");
	for (uint32_t id = 1; waited < 80 * MILLISECOND; id++) {
		post(id);
		while (next_event() == LINK_QUIET)
			;
		waited -= clock_now();
		worked -= processor_time();
		ck_assert_int_eq(next_event(), LINK_LOST);
		waited += clock_now();
		worked += processor_time();
	}
	ck_assert_int_lt(worked, waited / 4);
}

TEST(off_alone_is_sent_even_if_the_port_is_taken)
{
	const uint8_t header[FRAME_MAX_HEADER] = { 'H', 'I', 'L', 42 };
	struct error err;

	far = test_socket(SOCK_DGRAM, &own);
	(void)test_socket(SOCK_DGRAM, &peer);
	ck_assert_ptr_null(open_with("format: raw", (struct link_options){ 0 }, &err));
	ck_assert_ptr_nonnull(strstr(err.text, "cannot listen"));
	near = open_with("format: raw, header_bytes: 4",
	                 (struct link_options){ .only_off = true, .header = header }, &err);
	ck_assert(near && !link_finish(near, false, &err) && hear() == 42);
}

TEST(a_raw_counter_shows_gaps_repeats_and_nonsense)
{
	uint8_t bytes[FRAME_MAX_SIZE];

	begin("format: raw, timeout: 100, id_step: 1");
	post(32766);
	post(1);
	post(1);
	post_bytes(bytes, build(2, NAN, bytes));
	ck_assert_int_eq(next_event(), LINK_SAMPLE);
	ck_assert(next_event() == LINK_SAMPLE && sample.steps == 3 && counted(LINK_MISSED) == 2);
	ck_assert(next_event() == LINK_REFUSED && next_event() == LINK_REFUSED);
	ck_assert(counted(LINK_DUPLICATE) == 1 && counted(LINK_MALFORMED) == 1);
}

/* Nothing can be sent to the broadcast address of loopback without asking for that. */
TEST(sends_that_fail_for_the_whole_timeout_are_a_lost_link)
{
	struct error err;

	close(test_socket(SOCK_DGRAM, &peer));
	experiment =
	        test_parse("sample_rate: 1000\nconverter: {dc_voltage: 800, inductance: "
	                   "0.01}\ncontrol: {current_limit: 9}\n"
	                   "io: {listen: '%s:%d', target: '127.255.255.255:%d', timeout: 0.005,\n"
	                   "     inputs: {voltages: [0, 1, 2], currents: [3, 4, 5]}, outputs: "
	                   "{duties: [0, 1, 2], enable: 3}}",
	                   inet_ntoa(peer.sin_addr), ntohs(peer.sin_port), 1 + getpid() % 65535);

	const int fd = dup(STDERR_FILENO); /* the number that the link's socket will get */

	close(fd);
	near = link_open(experiment, &(struct link_options){ 0 }, &err);
	for (int k = 0; k < 9; k++) {
		setsockopt(fd, SOL_SOCKET, SO_BROADCAST, &(int){ k % 2 == 0 }, sizeof(int));
		ck_assert_int_eq(link_send(near, &sample, (struct link_answer){ .duty = duties }),
		                 0);
	}
	setsockopt(fd, SOL_SOCKET, SO_BROADCAST, &(int){ 0 }, sizeof(int));
	for (int k = 1; k <= 6; k++)
		ck_assert_int_eq(link_send(near, &sample, (struct link_answer){ .duty = duties }),
		                 k < 5 ? 0 : EACCES);
	ck_assert(counted(LINK_SEND_FAILURES) == 10 && link_finish(near, true, &err));
	ck_assert_ptr_nonnull(strstr(err.text, "cannot send off"));
}

TEST(with_a_short_timeout_another_thread_ends_the_wait)
{
	begin("timeout: 0.002");
	near->has_alarm = true;
	post(1);
	ck_assert_int_eq(next_event(), LINK_SAMPLE);
	ck_assert_int_eq(near->alarm, sample.woke + near->timeout);
	clock_sleep_until(near->alarm);
	link_alarm(near);
	ck_assert_int_eq(near->alarm, 0);
	ck_assert_int_eq(next_event(), LINK_LOST);
	for (int k = 0; k < LINK_COUNTERS; k++)
		ck_assert_uint_eq(counter_read(&near->counter[k]), 0);
}

/* A lead that is out of date is what a step of the wall clock leaves behind. */
TEST_EACH(a_step_of_the_wall_clock_during_a_wait_does_not_move_an_arrival, 3)
{
	struct arrival arrival;

	arrival_prepare(&arrival);
	arrival.lead += 3600 * SECOND * (_i - 1);

	const int64_t before = clock_now(), stamp = clock_read(CLOCK_REALTIME), after = clock_now();

	clock_sleep(5 * MILLISECOND);

	const int64_t due = arrival_time(&arrival, stamp, SECOND);

	ck_assert(due > before - MILLISECOND && due < after + MILLISECOND);
	ck_assert_int_ge(arrival.now, after + 5 * MILLISECOND);
	ck_assert_int_le(arrival_time(&arrival, stamp + 3600 * SECOND, SECOND), clock_now());
}

TEST(a_rehearsal_hears_itself_and_nobody_else)
{
	const int fd = rehearsal_open();

	far = test_socket(SOCK_DGRAM, &own);
	ck_assert(!getsockname(fd, (struct sockaddr *)&peer, &(socklen_t){ sizeof(peer) }));
	post_bytes((const uint8_t *)"x", 1);
	ck_assert(rehearsal_run(fd));
	ck_assert(recv(fd, &(char){ 0 }, 1, 0) < 0 && errno == EAGAIN);
}

/* The socket that link_start() opens gets the lowest free descriptor. */
TEST_EACH(only_a_link_that_polls_rehearses, 2)
{
	struct error err;

	far = test_socket(SOCK_DGRAM, &own);
	close(test_socket(SOCK_DGRAM, &peer));
	near = open_with("timeout: 100", (struct link_options){ 0 }, &err);

	const int rehearsal = dup(far);
	const int64_t end = clock_now() + (_i ? test_patience() : 0);
	bool has_heard = false;

	close(rehearsal);
	ck_assert(!link_start(near, &err));
	near->spin = 400 * MICROSECOND * _i;
	for (uint32_t id = 1; !has_heard && (id < 5 || clock_now() < end); id++) {
		ck_assert_int_eq(link_receive(near, &sample), LINK_NOTHING);
		exchange(id, true);
		has_heard = !ioctl(rehearsal, SIOCGSTAMP, &(struct timeval){ 0 });
		ck_assert(has_heard || errno == ENOENT);
	}
	ck_assert_int_eq(has_heard, _i);
}

TEST(a_link_that_polls_sends_and_counts_nothing_while_it_waits)
{
	begin("timeout: 100");
	near->spin = 400 * MICROSECOND;
	for (uint32_t id = 1; id < 5; id++) {
		exchange(id, true);
		ck_assert(link_receive(near, &sample) == LINK_NOTHING && !comes_within(0));
	}
	for (int k = 0; k < LINK_COUNTERS; k++)
		ck_assert_uint_eq(counted(k), 0);
}
