/*
 * The Modbus link, over TCP or RTU. The daemon is the clock.
 *
 * After any failed request the stream cannot be trusted, since a late reply would answer the next
 * one. So the real-time threads give the connections up, and a normal thread connects again,
 * writes off, and hands them back. `up` says whose they are.
 */
#include <stdlib.h>
#include <string.h>

#include "io/link.h"
#include "io/modbus_port.h"
#include "rt/bell.h"
#include "rt/spin.h"
#include "rt/thread.h"
#include "util/text.h"

#define CONNECT_TIME (500 * MILLISECOND)
#define FIRST_BACKOFF (20 * MILLISECOND)
#define LAST_BACKOFF (2 * SECOND)

struct modbus {
	struct link link;
	struct plan reads, writes;
	struct modbus_port ports[2], *reader, *writer;
	bool exchanges;
	struct values pending; /* the answer that the next function 23 carries */

	atomic_bool up, quit;
	atomic_int fault; /* why the connections must be given up */
	struct bell came_up, went_down;
	struct thread connector;

	/* The receiver's. */
	bool live;
	int64_t next, last;
};

static int exchange(struct modbus *m, struct values *answer, struct values *sample,
                    int64_t deadline)
{
	uint16_t out[MODBUS_MAX_READ_REGISTERS], in[MODBUS_MAX_READ_REGISTERS];

	values_to_registers(&m->link.outputs, m->writes.request, answer, out);

	const int code = modbus_port_exchange(m->reader, m->writes.request, out, m->reads.request,
	                                      in, deadline);

	if (!code)
		values_from_registers(&m->link.inputs, m->reads.request, in, sample);
	return code;
}

static int read_inputs(struct modbus *m, struct values *sample, int64_t deadline)
{
	uint16_t registers[MODBUS_MAX_READ_REGISTERS];

	if (m->exchanges)
		return exchange(m, &m->pending, sample, deadline);
	for (const struct request *r = m->reads.request; r < m->reads.request + m->reads.count;
	     r++) {
		const int code = modbus_port_read(m->reader, r, registers, deadline);

		if (code)
			return code;
		values_from_registers(&m->link.inputs, r, registers, sample);
	}
	return 0;
}

static bool holds_enable(const struct modbus *m, const struct request *r)
{
	const struct signal *enable = &m->link.io.enable;

	return (r->table == TABLE_COIL) == (enable->table == TABLE_COIL) &&
	       enable->position >= r->address && enable->position < r->address + r->count;
}

/* Enable goes last when it is on and first when it is off, so it never meets stale duties. */
static int write_outputs(struct modbus *m, struct values *answer, int64_t deadline)
{
	uint16_t registers[MODBUS_MAX_READ_REGISTERS];
	struct values unused;

	if (m->exchanges)
		return exchange(m, answer, &unused, deadline);
	for (int turn = 0; turn < 2 * m->writes.count; turn++) {
		const struct request *r = &m->writes.request[turn % m->writes.count];

		if ((holds_enable(m, r) == (answer->enable != 0)) != (turn >= m->writes.count))
			continue;
		values_to_registers(&m->link.outputs, r, answer, registers);

		const int code = modbus_port_write(m->writer, r, registers, deadline);

		if (code)
			return code;
	}
	return 0;
}

static void disconnect(struct modbus *m)
{
	modbus_port_disconnect(m->reader);
	modbus_port_disconnect(m->writer);
}

static int connect_and_turn_off(struct modbus *m)
{
	int code = modbus_port_connect(m->writer, clock_now() + MAX(CONNECT_TIME, m->link.timeout));

	values_set_answer(&m->pending, m->link.phases, NULL, counter_read(&m->link.answers));
	if (!code && !m->link.options.silent)
		code = write_outputs(m, &m->pending, clock_now() + m->link.timeout);
	if (!code && m->reader != m->writer)
		code = modbus_port_connect(m->reader,
		                           clock_now() + MAX(CONNECT_TIME, m->link.timeout));
	if (code)
		disconnect(m);
	return code;
}

/* The first attempt after a long good spell is made at once: the converter may still be on. */
static void keep_connected(void *argument)
{
	struct modbus *m = argument;
	int64_t backoff = 0;

	while (!m->quit) {
		const int code = connect_and_turn_off(m);
		const int64_t since = clock_now();

		if (code) {
			m->link.last_fault = code;
		} else {
			counter_add(&m->link.counter[LINK_CONNECTIONS], 1);
			m->fault = 0;
			m->up = true;
			bell_ring(&m->came_up);
			while (m->up && !m->quit)
				bell_wait(&m->went_down, 0);
			if (m->quit)
				return;
			disconnect(m);
			if (m->last > since)
				backoff = m->last - since > LAST_BACKOFF
				                  ? 0
				                  : MIN(backoff, FIRST_BACKOFF);
		}
		for (const int64_t until = clock_now() + backoff; !m->quit && clock_now() < until;)
			bell_wait(&m->went_down, until);
		backoff = MIN(MAX(2 * backoff, FIRST_BACKOFF), LAST_BACKOFF);
	}
}

static const char *node_name(const struct io_config *io)
{
	return io->type == IO_MODBUS_RTU ? io->device : io->target;
}

/* A serial line has one master, but a gateway may stand for many units. */
static int claim(struct modbus *m, struct error *err)
{
	const struct io_config *io = &m->link.io;
	char name[LINK_CLAIM_SIZE], text[PATH_MAX];
	struct address address;

	if (io->type == IO_MODBUS_RTU)
		return link_claim(&m->link, realpath(io->device, text) ? text : io->device, err);
	if (m->link.options.silent)
		return 0;
	if (address_resolve(io->target, AF_UNSPEC, &address, err))
		return -1;
	text_format(name, sizeof(name), "modbus %s unit %d", address_text(&address, text),
	            io->unit);
	return link_claim(&m->link, name, err);
}

static int modbus_open(struct link *link, struct error *err)
{
	struct modbus *m = (struct modbus *)link;
	const struct link *old = link->options.heir_of;
	const bool separate = link->io.connection == CONNECTION_SEPARATE && !link->options.silent;

	plan_reads(&link->io, &m->reads);
	plan_writes(&link->io, &m->writes);
	m->exchanges = link->io.connection == CONNECTION_EXCHANGE && !link->options.silent;
	m->reader = &m->ports[0];
	m->writer = &m->ports[separate];
	link->depth = separate ? 2 : 1;
	if (modbus_port_init(m->reader, &link->io, err) ||
	    (separate && modbus_port_init(m->writer, &link->io, err)) || claim(m, err))
		return -1;

	/* The node that is in use now may not take a second connection. */
	if (!link->options.must_reach ||
	    (old && old->ops == link->ops && !strcmp(node_name(&old->io), node_name(&link->io))))
		return 0;

	const int code =
	        modbus_port_connect(m->reader, clock_now() + MAX(CONNECT_TIME, link->timeout));

	disconnect(m);
	return code ? error_system(err, "cannot reach %s: %s", node_name(&link->io),
	                           modbus_strerror(code))
	            : 0;
}

static int modbus_start(struct link *link, struct error *err)
{
	struct modbus *m = (struct modbus *)link;

	return thread_start(&m->connector, "connector", keep_connected, m, err);
}

/*
 * First the loss is reported. By the next call the sender has finished with every sample before
 * that report, and only then can the connections change hands.
 */
static enum link_event give_up(struct modbus *m, struct link_sample *sample)
{
	const bool was_live = m->live;

	m->link.last_fault = sample->code = m->fault;
	sample->due = m->last;
	m->live = false;
	m->next = 0;
	if (was_live)
		return LINK_LOST;
	counter_add(&m->link.counter[LINK_FAULTS], 1);
	m->up = false;
	bell_ring(&m->went_down);
	return LINK_NOTHING;
}

/* Deadlines stay on one grid: cycles that are wholly past are skipped, not made up for. */
static void await_cycle(struct modbus *m, struct link_sample *sample)
{
	const struct link *link = &m->link;

	if (!m->next || link->options.unpaced)
		m->next = clock_now();
	else
		spin_until(m->next, link->period, link->spin);
	sample->woke = clock_now();

	const int64_t skipped = (sample->woke - m->next) / link->period;

	sample->since = m->next;
	sample->due = m->next + skipped * link->period;
	sample->steps = m->live ? (unsigned)skipped + 1 : 1;
	m->next = sample->due + link->period;
}

static enum link_event modbus_receive_sample(struct link *link, struct link_sample *sample)
{
	struct modbus *m = (struct modbus *)link;

	if (!m->up) {
		bell_wait(&m->came_up, clock_now() + LINK_LONGEST_WAIT);
		return LINK_NOTHING;
	}
	if (m->fault)
		return give_up(m, sample);
	await_cycle(m, sample);

	int code = read_inputs(m, &sample->values, sample->woke + link->timeout);

	if (!code && link_accept_counter(link, sample)) {
		m->live = true;
		m->last = sample->woke;
		link->last_fault = 0;
		return LINK_SAMPLE;
	}
	if (!code && sample->woke - m->last < link->timeout)
		return m->live ? LINK_QUIET : LINK_NOTHING;
	m->fault = code ? code : ENODATA;
	return give_up(m, sample);
}

static int modbus_send(struct link *link, const struct link_sample *sample, struct values *answer)
{
	struct modbus *m = (struct modbus *)link;
	int code = m->fault;

	if (m->exchanges)
		m->pending = *answer;
	else if (!code)
		code = write_outputs(m, answer, sample->woke + link->timeout);
	if (code)
		m->fault = code;
	return code;
}

/* Another thread may be in the middle of a request: the write goes out whole, but its reply may be
 * lost. */
static void modbus_panic(struct link *link, struct values *answer)
{
	struct modbus *m = (struct modbus *)link;

	if (m->up)
		(void)write_outputs(m, answer, clock_now() + MIN(link->timeout, 20 * MILLISECOND));
}

static void stop_connector(struct modbus *m)
{
	m->quit = true;
	bell_ring(&m->went_down);
	thread_join(&m->connector);
}

static int modbus_finish(struct link *link, struct values *answer, bool last, struct error *err)
{
	struct modbus *m = (struct modbus *)link;

	(void)last; /* every write is confirmed */
	stop_connector(m);
	if (m->up && !m->fault && !write_outputs(m, answer, clock_now() + link->timeout))
		return 0;
	disconnect(m);

	const int code = connect_and_turn_off(m);

	return code ? error_system(err, "cannot write off to %s: %s", node_name(&link->io),
	                           modbus_strerror(code))
	            : 0;
}

static void modbus_close_link(struct link *link)
{
	struct modbus *m = (struct modbus *)link;

	stop_connector(m);
	modbus_port_free(&m->ports[0]);
	modbus_port_free(&m->ports[1]);
}

const struct link_ops modbus_ops = {
	.size = sizeof(struct modbus),
	.open = modbus_open,
	.start = modbus_start,
	.receive = modbus_receive_sample,
	.send = modbus_send,
	.panic = modbus_panic,
	.finish = modbus_finish,
	.close = modbus_close_link,
};
