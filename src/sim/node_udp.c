/* The simulator's end of a UDP link: it is the clock, and sends a frame for each sample. */
#include <poll.h>
#include <string.h>
#include <unistd.h>

#include "io/frame.h"
#include "sim/node.h"
#include "util/clock.h"
#include "util/log.h"

#define RESEND_INTERVAL (200 * MILLISECOND)
#define PATIENCE SECOND /* in lockstep, after which the daemon is taken to be gone */
#define MOST_BEHIND (100 * MILLISECOND)

struct sender {
	struct node *node;
	int fd;
	struct address daemon;
	struct frame_header header;
	uint32_t first_id; /* under which this sample went out; each repeat has the next */
	uint8_t frame[FRAME_MAX_SIZE];
	size_t size;
};

static void transmit(const struct sender *s, size_t size)
{
	(void)sendto(s->fd, s->frame, size, 0, &s->daemon.any, s->daemon.length);
}

/* Takes in every answer that has come, waiting until the deadline for the first. Returns whether
 * one is to this sample. */
static bool take_answers(struct sender *s, int64_t deadline)
{
	struct node *node = s->node;
	const struct io_config *io = &node->exp->io;
	const int64_t wait = deadline - clock_now();
	const struct timespec left = clock_to_timespec(MAX(wait, 0));
	uint8_t bytes[FRAME_MAX_SIZE];
	bool answered = false;
	struct frame frame;

	if (deadline)
		(void)ppoll(&(struct pollfd){ s->fd, POLLIN, 0 }, 1, &left, NULL);
	for (ssize_t size; (size = recv(s->fd, bytes, sizeof(bytes), MSG_DONTWAIT)) >= 0;) {
		if (frame_parse(io, bytes, (size_t)size, &frame) ||
		    frame.length < node->outputs.size ||
		    (io->format == FORMAT_ASYNCIP && frame.header.device != io->reply_device_id))
			continue;
		values_unpack(&node->outputs, frame.values, &node->values);
		node->answers++;
		answered |= io->format == FORMAT_RAW ||
		            frame.header.id - s->first_id <= s->header.id - s->first_id;
	}
	return answered;
}

/*
 * Until the daemon's first answer, or after either end has started again, the frame is repeated:
 * nobody may have heard it.
 */
static void await_answer(struct sender *s, bool repeat)
{
	const int64_t began = clock_now();

	for (int64_t next = began + RESEND_INTERVAL;
	     !take_answers(s, next) && !node_is_done(s->node);) {
		if (clock_now() < next)
			continue;
		if (next - began == PATIENCE) {
			log_info("waiting for rotord at %s", s->node->exp->io.listen);
			repeat = true;
		}
		if (repeat) {
			s->header.id++;
			s->size = frame_build(&s->node->exp->io, &s->header, &s->node->inputs,
			                      &s->node->values, s->frame);
			transmit(s, s->size);
		}
		next += RESEND_INTERVAL;
	}
}

static void send_sample(struct sender *s)
{
	struct node *node = s->node;
	const struct link_fault fault = node_take_fault(node);

	if (fault.kind == FAULT_DELAY || fault.kind == FAULT_RESTART)
		clock_sleep(clock_from_seconds(fault.time));
	s->first_id = s->header.id = fault.kind == FAULT_RESTART ? 1 : s->header.id + 1;
	s->size = frame_build(&node->exp->io, &s->header, &node->inputs, &node->values, s->frame);
	if (fault.kind == FAULT_DROP)
		return;
	transmit(s, fault.kind == FAULT_TRUNCATE ? s->size / 2 : s->size);
	if (fault.kind == FAULT_DUPLICATE)
		transmit(s, s->size);
	if (node->pace != NODE_REAL_TIME && fault.kind != FAULT_TRUNCATE &&
	    experiment_answers(node->exp))
		await_answer(s, !node->answers || fault.kind == FAULT_RESTART);
}

static void run(struct sender *senders, int count)
{
	struct node *node = senders->node;
	const int64_t period = clock_from_seconds(1 / node->exp->sample_rate);

	node->start = clock_now();
	while (!node_is_done(node)) {
		for (struct sender *s = senders; s < senders + count; s++)
			send_sample(s);

		/* After a stall it does not catch up, which would leave no time for answers. */
		const int64_t behind = clock_now() - node_due(node);

		if (behind > (node->pace == NODE_REAL_TIME ? period / 2 : MOST_BEHIND))
			node->start += behind;
		if (node->pace != NODE_LOCKSTEP)
			clock_sleep_until(node_due(node) + period);
		for (struct sender *s = senders; s < senders + count; s++) {
			if (node->pace == NODE_REAL_TIME)
				(void)take_answers(s, 0);
			s->node->id = s->header.id;
		}
		node_step(node);
	}
}

static int open_sender(struct sender *s, struct node *node, struct error *err)
{
	const struct io_config *io = &node->exp->io;
	struct address own;

	*s = (struct sender){ .node = node,
		              .fd = -1,
		              .header = { io->device_id,
		                          .bytes[1] = (uint8_t)MAX(io->source, 0) } };
	if (address_resolve_pair(io->listen, io->target, &s->daemon, &own, err))
		return -1;
	s->fd = socket(s->daemon.any.sa_family, SOCK_DGRAM | SOCK_CLOEXEC, 0);
	if (s->fd < 0)
		return error_system(err, "cannot open a socket: %s", strerror(errno));
	if (own.length && bind(s->fd, &own.any, own.length))
		return error_system(err, "cannot listen on %s: %s", io->target, strerror(errno));
	return 0;
}

int node_serve_udp(struct node *first, struct error *err)
{
	struct sender senders[1 + SCENARIO_MAX_NEIGHBOURS] = { 0 };
	int count = 1, result = open_sender(senders, first, err);

	for (struct node *node = first->next; node && !result; node = node->next)
		result = open_sender(&senders[count++], node, err);
	if (!result)
		run(senders, count);
	while (count--)
		if (senders[count].fd >= 0)
			close(senders[count].fd);
	return result;
}
