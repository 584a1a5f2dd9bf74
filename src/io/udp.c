/* The UDP link. The sender is the clock, and each of its samples gets one answer. */
#include <fcntl.h>
#include <poll.h>
#include <string.h>
#include <unistd.h>

#include "io/arrival.h"
#include "io/echo.h"
#include "io/intake.h"
#include "io/outlet.h"
#include "io/rehearsal.h"
#include "rt/spin.h"
#include "util/text.h"

#define DATAGRAM_MAX 65536
#define DRIFT 256 /* the expected arrival may slip by this fraction of a period each sample */

/* One datagram may be lost, so off is sent again: on a silent link, at intervals that double. */
#define FIRST_REMINDER MILLISECOND
#define LAST_REMINDER (500 * MILLISECOND)
#define LAST_OFFS 3

#define QUEUED_SIZE 512 /* bytes for each datagram, which the kernel doubles for its own use */
#define LEAST_QUEUED 256
#define MOST_QUEUED 8192

struct udp {
	struct link link;
	int fd;
	struct address listen, target;
	int64_t longest_block; /* in recvmsg() */

	bool needs_alarm;

	/* The receiver's. */
	struct intake intake;
	struct arrival arrival;
	int rehearsal; /* open even if the link blocks, since a swap may make it spin */
	int64_t last, expected, due;
	int64_t began;              /* to receive */
	int64_t earliest;           /* that the next datagram can have arrived */
	int64_t reminder, interval; /* of off, once the link has been lost */
	uint8_t datagram[DATAGRAM_MAX];

	/* The sender's. */
	struct outlet outlet;
	struct echo echo;
	int64_t failures;
};

static int bind_socket(struct udp *udp, const struct udp *old, struct error *err)
{
	const int on = 1;

	if (old && address_same_host(&old->listen, &udp->listen) &&
	    address_port(&old->listen) == address_port(&udp->listen)) {
		udp->fd = fcntl(old->fd, F_DUPFD_CLOEXEC, 0);
		if (udp->fd >= 0)
			return 0;
	} else {
		udp->fd = socket(udp->listen.any.sa_family, SOCK_DGRAM | SOCK_CLOEXEC, 0);
		if (udp->fd >= 0 &&
		    !setsockopt(udp->fd, SOL_SOCKET, SO_TIMESTAMPNS, &on, sizeof(on)) &&
		    (!bind(udp->fd, &udp->listen.any, udp->listen.length) ||
		     udp->link.options.only_off))
			return 0;
	}
	return error_system(err, "cannot listen on %s: %s", udp->link.io.listen, strerror(errno));
}

static int udp_open(struct link *link, struct error *err)
{
	struct udp *udp = (struct udp *)link;
	const struct io_config *io = &link->io;
	const struct link *heir_of = link->options.heir_of;
	const struct udp *old =
	        heir_of && heir_of->ops == &udp_ops ? (const struct udp *)heir_of : NULL;
	char name[LINK_CLAIM_SIZE], target[ADDRESS_TEXT_SIZE];

	udp->fd = udp->outlet.connected = udp->rehearsal = -1;
	if (link->options.header)
		echo_seed(&udp->echo, link->options.header);
	if (old) {
		uint8_t header[FRAME_MAX_HEADER];

		echo_bytes(&old->echo, header);
		echo_seed(&udp->echo, header);
	}
	link->sender_is_clock = true;
	explicit_bzero(udp->datagram, sizeof(udp->datagram));
	if (address_resolve_pair(io->listen, io->target, &udp->listen, &udp->target, err) ||
	    bind_socket(udp, old, err))
		return -1;
	if (link->options.silent)
		return 0;
	outlet_open(&udp->outlet, udp->fd, &udp->target);
	return link_claim(link,
	                  text_format(name, sizeof(name), "udp %s device %d",
	                              address_text(&udp->target, target), io->reply_device_id),
	                  err);
}

static int set_option(const struct udp *udp, int option, int value)
{
	return setsockopt(udp->fd, SOL_SOCKET, option, &value, sizeof(value));
}

/* The samples of a stall wait in the socket. Without the privilege it gets net.core.rmem_max. */
static int tune_socket(const struct udp *udp, struct error *err)
{
	const struct link *link = &udp->link;
	const int room = (int)(QUEUED_SIZE *
	                       MIN(MAX(link->timeout / link->period, LEAST_QUEUED), MOST_QUEUED));

	if (set_option(udp, SO_RCVBUFFORCE, room))
		(void)set_option(udp, SO_RCVBUF, room);
	if (!link->options.silent)
		outlet_set_priority(&udp->outlet, link->io.priority);
	if (!(link->io.busy_poll > 0) ||
	    !set_option(udp, SO_BUSY_POLL, (int)lround(1e6 * link->io.busy_poll)))
		return 0;
	if (errno == ENOPROTOOPT)
		return error_system(
		        err, "io.busy_poll: this kernel has no busy polling, as PREEMPT_RT kernels "
		             "often do not; leave the key out, and try 'realtime: {wait: spin}'");
	return error_system(
	        err,
	        "io.busy_poll: %s; it needs CAP_NET_ADMIN, or net.core.busy_read at least as long",
	        strerror(errno));
}

/*
 * Blocking in recvmsg() wakes about 2 us sooner than ppoll() and then recvmsg(), but times out in
 * whole ticks and up to one late. So it is used only where it ends before the link's timeout, or
 * where another thread ends it then.
 */
static int udp_start(struct link *link, struct error *err)
{
	struct udp *udp = (struct udp *)link;
	struct timespec resolution;

	clock_getres(CLOCK_MONOTONIC_COARSE, &resolution);

	const int64_t tick = clock_from_timespec(resolution);
	const int64_t ticks =
	        MAX(MIN(link->timeout - link->period, LINK_LONGEST_WAIT) / tick - 1, 1);
	const struct timeval wait = { .tv_usec = ticks * tick / MICROSECOND };

	udp->longest_block = (ticks + 1) * tick;
	udp->needs_alarm = link->timeout - link->period < udp->longest_block;
	if (setsockopt(udp->fd, SOL_SOCKET, SO_RCVTIMEO, &wait, sizeof(wait)))
		return error_system(err, "cannot set a timeout on %s: %s", link->io.listen,
		                    strerror(errno));
	udp->rehearsal = rehearsal_open();
	return tune_socket(udp, err);
}

static int64_t arrival_of(struct udp *udp, struct msghdr *message)
{
	const struct cmsghdr *control = CMSG_FIRSTHDR(message);
	struct timespec stamp;

	if (control && control->cmsg_type == SCM_TIMESTAMPNS)
		memcpy(&stamp, CMSG_DATA(control), sizeof(stamp));
	else
		clock_gettime(CLOCK_REALTIME, &stamp);

	const int64_t due =
	        arrival_time(&udp->arrival, clock_from_timespec(stamp), udp->link.period);

	return MAX(due, udp->earliest);
}

static void refuse_stranger(struct udp *udp, const struct address *from, size_t size)
{
	counter_add(&udp->link.counter[LINK_FOREIGN_HOST], 1);
	traffic_note_stranger(&udp->link.traffic, from);
	traffic_note(&udp->link.traffic, sighting_of(udp->datagram, size, LINK_FOREIGN_HOST));
}

static bool fetch(struct udp *udp, bool block)
{
	union {
		struct cmsghdr header;
		char bytes[CMSG_SPACE(sizeof(struct timespec))];
	} control;
	struct address from;
	struct iovec data = { udp->datagram, sizeof(udp->datagram) };
	struct msghdr message = { .msg_name = &from.v6,
		                  .msg_namelen = sizeof(from.v6),
		                  .msg_iov = &data,
		                  .msg_iovlen = 1,
		                  .msg_control = &control,
		                  .msg_controllen = sizeof(control) };
	const ssize_t size = recvmsg(udp->fd, &message, block ? 0 : MSG_DONTWAIT);

	if (size < 0)
		return false;
	udp->due = udp->earliest = arrival_of(udp, &message);
	if (!size && address_port(&from) == address_port(&udp->listen))
		return true; /* see udp_interrupt() */
	if (udp->link.io.accept == ACCEPT_TARGET && !address_same_host(&from, &udp->target))
		refuse_stranger(udp, &from, (size_t)size);
	else if (!size)
		counter_add(&udp->link.counter[LINK_SHORT], 1);
	else if (udp->due <
	         udp->began - udp->link.timeout / 2) /* left over from before this link */
		counter_add(&udp->link.counter[LINK_STALE], 1);
	else
		intake_begin(&udp->intake, udp->datagram, (size_t)size);
	return true;
}

static enum link_event take_sample(struct udp *udp, struct link_sample *sample)
{
	struct link *link = &udp->link;

	sample->due = udp->due;
	if (!intake_next(&udp->intake, link, sample))
		return LINK_REFUSED;
	sample->since = udp->due;
	sample->woke = udp->arrival.now;
	/* A late sample says little about the next, unless it is so late that the sender has
	 * paused. */
	if (udp->due < udp->expected || udp->due > udp->expected + link->period / 2)
		udp->expected = udp->due;
	udp->expected += link->period + link->period / DRIFT;
	udp->last = udp->arrival.now;
	if (udp->needs_alarm && link->has_alarm)
		atomic_store_explicit(&link->alarm, udp->last + link->timeout,
		                      memory_order_relaxed);
	return LINK_SAMPLE;
}

/* Sleeps until a datagram comes, the link is silent, or it is time to poll; then tries for one. */
static bool await(struct udp *udp, int64_t now, int64_t silent)
{
	const struct spin_window spin =
	        spin_window(udp->expected, udp->link.period, udp->link.spin);
	const int64_t deadline =
	        spin.from < spin.until && now < spin.until ? MIN(silent, spin.from) : silent;

	if (deadline - now >= udp->longest_block || (deadline > now && deadline == udp->link.alarm))
		return fetch(udp, true);
	if (deadline > now) {
		const struct timespec left = clock_to_timespec(deadline - now);
		const bool empty = !ppoll(&(struct pollfd){ udp->fd, POLLIN, 0 }, 1, &left, NULL);

		if (empty && udp->rehearsal >= 0 && udp->expected - clock_now() > REHEARSAL_TIME)
			(void)rehearsal_run(udp->rehearsal);
	}
	return fetch(udp, false);
}

static enum link_event report_silence(struct udp *udp, struct link_sample *sample)
{
	const bool was_live = udp->intake.live;

	udp->intake.live = false;
	udp->interval = was_live ? FIRST_REMINDER : MIN(2 * udp->interval, LAST_REMINDER);
	udp->reminder = clock_now() + udp->interval;
	sample->due = udp->last;
	return was_live ? LINK_LOST : LINK_QUIET;
}

static enum link_event udp_receive(struct link *link, struct link_sample *sample)
{
	struct udp *udp = (struct udp *)link;

	if (intake_has_more(&udp->intake))
		return take_sample(udp, sample);
	arrival_prepare(&udp->arrival);

	int64_t now = udp->arrival.now;
	const int64_t give_up = now + LINK_LONGEST_WAIT / 2;
	const int64_t silent = udp->intake.live ? udp->last + link->timeout
	                       : udp->interval  ? udp->reminder
	                                        : INT64_MAX;

	if (!udp->began)
		udp->began = now;
	for (; now < give_up; now = clock_now()) {
		const bool got = await(udp, now, silent);

		/* By when a datagram arrived, not when it is read: this thread may have been held
		 * up. */
		if ((got ? udp->due : now) >= silent)
			return report_silence(udp, sample);
		if (got)
			return take_sample(udp, sample);
		udp->earliest = now;
	}
	return LINK_NOTHING;
}

/* An empty datagram to itself cannot come too early, as a signal can. Without it, a tick ends the
 * wait. */
static void udp_interrupt(struct link *link)
{
	const struct udp *udp = (struct udp *)link;

	(void)sendto(udp->fd, "", 0, MSG_DONTWAIT, &udp->listen.any, udp->listen.length);
}

static int transmit(struct udp *udp, struct frame_header *header, struct values *answer)
{
	uint8_t bytes[FRAME_MAX_SIZE];

	header->device = udp->link.io.reply_device_id;

	const size_t size = frame_build(&udp->link.io, header, &udp->link.outputs, answer, bytes);

	return outlet_send(&udp->outlet, bytes, size);
}

/* Answers that cannot be sent for as long as the timeout are a lost link, as silence is. */
static fault_t udp_send(struct link *link, const struct link_sample *sample, struct values *answer)
{
	struct udp *udp = (struct udp *)link;
	struct frame_header header = sample->header;

	echo_keep(&udp->echo, &header);

	const int code = transmit(udp, &header, answer);

	udp->failures = code ? udp->failures + 1 : 0;
	counter_add(&link->counter[LINK_SEND_FAILURES], code != 0);
	return udp->failures * link->period >= link->timeout ? code : 0;
}

static int send_unasked(struct udp *udp, struct values *answer)
{
	struct frame_header header;

	echo_unasked(&udp->echo, &header);
	return transmit(udp, &header, answer);
}

static void udp_off(struct link *link, struct values *answer)
{
	(void)send_unasked((struct udp *)link, answer);
}

static int udp_finish(struct link *link, struct values *answer, bool last, struct error *err)
{
	int code = send_unasked((struct udp *)link, answer);

	for (int sent = 1; last && sent < LAST_OFFS; sent++) {
		clock_sleep(FIRST_REMINDER);
		if (!send_unasked((struct udp *)link, answer))
			code = 0;
	}
	return code ? error_system(err, "cannot send off to %s: %s", link->io.target,
	                           strerror(code))
	            : 0;
}

static void udp_header(const struct link *link, uint8_t bytes[FRAME_MAX_HEADER])
{
	echo_bytes(&((const struct udp *)link)->echo, bytes);
}

static void udp_close(struct link *link)
{
	struct udp *udp = (struct udp *)link;

	outlet_close(&udp->outlet);
	if (udp->rehearsal >= 0)
		close(udp->rehearsal);
	if (udp->fd >= 0)
		close(udp->fd);
}

static bool udp_has_waiting(const struct link *link)
{
	struct pollfd socket = { .fd = ((const struct udp *)link)->fd, .events = POLLIN };

	return poll(&socket, 1, 0) > 0;
}

const struct link_ops udp_ops = {
	.size = sizeof(struct udp),
	.open = udp_open,
	.start = udp_start,
	.receive = udp_receive,
	.interrupt = udp_interrupt,
	.has_waiting = udp_has_waiting,
	.send = udp_send,
	.off = udp_off,
	.panic = udp_off,
	.finish = udp_finish,
	.header = udp_header,
	.close = udp_close,
};
