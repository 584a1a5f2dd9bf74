/*
 * The Modbus link, over TCP or RTU. The daemon is the clock.
 *
 * After any failed request the stream cannot be trusted, since a late reply would answer the next
 * one. So the real-time threads give the connections up, and a normal thread connects again,
 * writes off, and hands them back. `up` says whose they are.
 */
#include <stdlib.h>
#include <string.h>

#include "config/layout.h"
#include "io/link.h"
#include "io/modbus_port.h"
#include "rt/bell.h"
#include "rt/spin.h"
#include "rt/thread.h"
#include "util/text.h"

#define CONNECT_TIME (500 * MILLISECOND)
#define FIRST_BACKOFF (20 * MILLISECOND)
#define LAST_BACKOFF (2 * SECOND)
#define PACE_MEMORY 8 /* samples */

struct modbus {
	struct link link;
	struct modbus_port ports[2], *reader, *writer;
	bool exchanges;
	struct values pending; /* the answer that the next function 23 carries */

	atomic_bool up, quit;
	_Atomic fault_t fault; /* why the connections must be given up */
	struct bell came_up, went_down;
	struct thread connector;

	/* The receiver's. */
	bool live;
	int64_t next, last;
	double counter;     /* the last sample's */
	double pace;        /* of the counter in a period, of late */
	unsigned periods;   /* by the clock, since that sample */
	bool counter_stood; /* in that time */
	uint8_t image[IMAGE_MAX_READ];
};

/* Function 23: the node writes first, then reads. */
static fault_t exchange(struct modbus *m, struct values *answer, uint8_t *in, int64_t deadline)
{
	uint8_t out[IMAGE_MAX_WRITTEN];

	values_pack(&m->link.outputs, answer, out);
	return modbus_port_transact(m->reader,
	                            &(struct transaction){ MODBUS_FC_WRITE_AND_READ_REGISTERS,
	                                                   m->link.inputs.plan.request,
	                                                   m->link.outputs.plan.request, in, out },
	                            deadline);
}

static fault_t read_inputs(struct modbus *m, struct values *sample, int64_t deadline)
{
	const struct plan *plan = &m->link.inputs.plan;
	fault_t fault = m->exchanges ? exchange(m, &m->pending, m->image, deadline) : 0;

	for (const struct request *r = plan->request;
	     !m->exchanges && !fault && r < plan->request + plan->count; r++)
		fault = modbus_port_transact(
		        m->reader,
		        &(struct transaction){ request_function(r, &m->link.io, false), r,
		                               .in = m->image },
		        deadline);
	if (!fault)
		link_unpack(&m->link, m->image, sample);
	return fault;
}

static fault_t write_request(struct modbus *m, const struct request *r, const uint8_t *image,
                             int64_t deadline)
{
	return modbus_port_transact(m->writer,
	                            &(struct transaction){ request_function(r, &m->link.io, true),
	                                                   .write = r, .out = image },
	                            deadline);
}

/* Enable goes after the duties when it is on and before them when it is off, so it never meets
 * stale ones. Columns wait for both. */
enum write_turn { TURN_OFF, TURN_DUTIES, TURN_ON, TURN_COLUMNS, TURNS };

static enum write_turn turn_of(const struct wiring *outputs, const struct request *r, bool on)
{
	enum write_turn turn = TURN_COLUMNS;

	for (const struct wire *w = outputs->wire; w < outputs->wire + outputs->count; w++) {
		if (w->quantity == QUANTITY_COLUMN || w->at < r->at ||
		    w->at >= r->at + 2 * r->count)
			continue;
		if (w->quantity == QUANTITY_ENABLE)
			return on ? TURN_ON : TURN_OFF;
		turn = TURN_DUTIES;
	}
	return turn;
}

static fault_t write_outputs(struct modbus *m, struct values *answer, int64_t deadline)
{
	const struct wiring *outputs = &m->link.outputs;
	const struct plan *plan = &outputs->plan;
	uint8_t image[MAX(IMAGE_MAX_WRITTEN, 2 * REQUEST_MAX_REGISTERS)];
	fault_t fault = 0;

	if (m->exchanges)
		return exchange(m, answer, image, deadline);
	values_pack(outputs, answer, image);
	for (enum write_turn turn = TURN_OFF; turn < TURNS; turn++)
		for (const struct request *r = plan->request;
		     !fault && r < plan->request + plan->count; r++)
			if (turn_of(outputs, r, answer->enable != 0) == turn)
				fault = write_request(m, r, image, deadline);
	return fault;
}

static void disconnect(struct modbus *m)
{
	modbus_port_disconnect(m->reader);
	modbus_port_disconnect(m->writer);
}

static fault_t connect_port(struct modbus *m, struct modbus_port *port)
{
	const fault_t fault =
	        modbus_port_connect(port, clock_now() + MAX(CONNECT_TIME, m->link.timeout));

	if (!fault)
		clock_sleep(clock_from_seconds(m->link.io.connect_pause));
	return fault;
}

/* The silence that RTU waits for after connecting, or after an exception, is not the node's time.
 */
static int64_t fresh_deadline(const struct modbus *m)
{
	const int64_t now = clock_now();

	return MAX(now, m->writer->rtu ? m->writer->silent_until : 0) + m->link.timeout;
}

static fault_t turn_off(struct modbus *m)
{
	values_set_answer(&m->pending, m->link.phases, NULL, counter_read(&m->link.answers));
	return m->link.options.silent ? 0 : write_outputs(m, &m->pending, fresh_deadline(m));
}

/*
 * Off is tried first, since clearing a watchdog may bring the last outputs back. A node whose
 * watchdog is latched refuses it, and gets it afterwards.
 */
static fault_t write_on_connect(struct modbus *m)
{
	const struct io_config *io = &m->link.io;
	fault_t fault = turn_off(m);
	struct wiring wiring;
	uint8_t image[8];

	if (!m->link.writes_on_connect || !io->connect_write_count ||
	    (fault && fault_cause(fault) != CAUSE_EXCEPTION))
		return fault;
	for (int k = 0; k < io->connect_write_count; k++) {
		wiring_connect_write(io, k, &wiring);
		values_pack(&wiring, &(struct values){ .extra = { io->connect_writes[k].value } },
		            image);
		fault = write_request(m, wiring.plan.request, image, fresh_deadline(m));
		if (fault)
			return fault;
	}
	return turn_off(m);
}

static fault_t connect_and_turn_off(struct modbus *m)
{
	fault_t fault = connect_port(m, m->writer);

	if (!fault)
		fault = write_on_connect(m);
	if (!fault && m->reader != m->writer)
		fault = connect_port(m, m->reader);
	if (fault)
		disconnect(m);
	else if (m->reader->rtu) /* the first cycle has no time to spare for that */
		clock_sleep_until(m->reader->silent_until);
	return fault;
}

/* The first attempt after a long good spell is made at once: the converter may still be on. */
static void keep_connected(void *argument)
{
	struct modbus *m = argument;
	int64_t backoff = 0;

	while (!m->quit) {
		const fault_t code = connect_and_turn_off(m);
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

	const struct wire *enable = wiring_find(&m->link.outputs, QUANTITY_ENABLE);

	text_format(name, sizeof(name), "modbus %s unit %d", address_text(&address, text),
	            (enable ? enable : m->link.outputs.wire)->signal.unit);
	return link_claim(&m->link, name, err);
}

static int modbus_open(struct link *link, struct error *err)
{
	struct modbus *m = (struct modbus *)link;
	const struct link *old = link->options.heir_of;
	const bool separate = link->io.connection == CONNECTION_SEPARATE && !link->options.silent;

	explicit_bzero(m->image, sizeof(m->image));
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

	char text[FAULT_TEXT_SIZE];
	const fault_t code =
	        modbus_port_connect(m->reader, clock_now() + MAX(CONNECT_TIME, link->timeout));

	disconnect(m);
	return code ? error_system(err, "cannot reach %s: %s", node_name(&link->io),
	                           fault_text(code, text))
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
	m->periods += (unsigned)skipped + 1;
	m->next = sample->due + link->period;
}

/*
 * A read that was held up past later deadlines may bring a sample from any of them. The counter,
 * which has `moved` so far, says from which.
 */
static void date_sample(struct modbus *m, double moved)
{
	const int64_t period = m->link.period, overdue = (clock_now() - m->next + period) / period;

	if (overdue > 1 && moved > 1 && m->pace > 0) {
		const int64_t more = MIN(MAX(llround(moved / m->pace) - m->periods, 0), overdue);

		m->periods += (unsigned)more;
		m->next += more * period;
	} else {
		m->pace += (moved / m->periods - m->pace) / (m->pace > 0 ? PACE_MEMORY : 1);
	}
}

/*
 * The clock is the time, and a counter shows only that a sample is new, so it may have any rate.
 * But a simulator in lockstep waits for its reader: its counter then moves by one and never stands,
 * or else its voltages show it. With io.id_step the counter is the time.
 */
static enum link_counter judge(struct modbus *m, struct link_sample *sample)
{
	struct link *link = &m->link;
	const double counter = sample->values.counter;

	sample->steps = m->live ? m->periods : 1;
	if (link->io.counter.position == UNSET)
		return LINK_COUNTERS;
	if (link->io.id_step != UNSET)
		return link_judge(link, sample, 0);
	if (!isfinite(counter))
		return LINK_MALFORMED;
	if (m->live && counter == m->counter)
		return LINK_DUPLICATE;

	const double ahead = remainder(counter - m->counter, COUNTER_MODULUS);

	if (m->live) {
		date_sample(m, ahead < 0 ? ahead + COUNTER_MODULUS : ahead);
		sample->steps = m->periods;
	}

	const unsigned periods = m->live ? m->periods : 0;
	const unsigned witnessed = cadence_steps(&link->cadence, sample->values.m.v, periods,
	                                         ahead == 1 ? 1 : periods);

	m->counter = counter;
	if (!m->counter_stood && witnessed == 1)
		sample->steps = 1;
	return LINK_COUNTERS;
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

	const fault_t code = read_inputs(m, &sample->values, sample->woke + link->timeout);
	const enum link_counter refusal = code ? LINK_FAULTS : judge(m, sample);

	m->counter_stood = refusal != LINK_COUNTERS;
	if (refusal == LINK_COUNTERS) {
		m->periods = 0;
		m->live = true;
		m->last = sample->woke;
		link->last_fault = 0;
		return LINK_SAMPLE;
	}
	if (!code)
		counter_add(&link->counter[refusal], 1);
	if (!code && sample->woke - m->last < link->timeout)
		return m->live ? LINK_QUIET : LINK_NOTHING;
	m->fault = code ? code : fault_of(CAUSE_STANDS, 0);
	return give_up(m, sample);
}

static fault_t modbus_send(struct link *link, const struct link_sample *sample,
                           struct values *answer)
{
	struct modbus *m = (struct modbus *)link;
	fault_t code = m->fault;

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

	const fault_t code = connect_and_turn_off(m);
	char text[FAULT_TEXT_SIZE];

	return code ? error_system(err, "cannot write off to %s: %s", node_name(&link->io),
	                           fault_text(code, text))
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
