/* The simulator as a Modbus node, over TCP or a serial line. */
#include <netinet/tcp.h>
#include <poll.h>
#include <string.h>
#include <unistd.h>

#include "io/modbus_port.h"
#include "sim/node.h"
#include "util/clock.h"
#include "util/file.h"

#define MOST_CLIENTS 8
#define ADDRESSES 65536
#define POLL_MS 50

struct server {
	struct node *node;
	struct modbus_port port;
	modbus_mapping_t *map;
	struct plan reads, writes;
	int trap[2]; /* libmodbus sends each reply here, so that a fault can tamper with it */
	struct pollfd watch[1 + MOST_CLIENTS]; /* the listener, if there is one, then the clients */
	bool begun;
};

static uint16_t *registers_of(const struct server *s, const struct request *r)
{
	return (r->table == TABLE_INPUT ? s->map->tab_input_registers : s->map->tab_registers) +
	       r->address;
}

static void publish_inputs(struct server *s)
{
	for (const struct request *r = s->reads.request; r < s->reads.request + s->reads.count; r++)
		values_to_registers(&s->node->inputs, r, &s->node->values, registers_of(s, r));
}

/* To the registers if `reset`, else from them. */
static void move_outputs(struct server *s, bool reset)
{
	for (const struct request *r = s->writes.request; r < s->writes.request + s->writes.count;
	     r++) {
		uint16_t coil = s->map->tab_bits[r->address];
		uint16_t *registers = r->table == TABLE_COIL ? &coil : registers_of(s, r);

		if (reset)
			values_to_registers(&s->node->outputs, r, &s->node->values, registers);
		else
			values_from_registers(&s->node->outputs, r, registers, &s->node->values);
		s->map->tab_bits[r->address] = (uint8_t)coil;
	}
}

static void power_up(struct server *s)
{
	values_set_answer(&s->node->values, s->node->exp->grid.phases, NULL, 0);
	move_outputs(s, true);
}

/* In lockstep, time moves on when the first register of the inputs is read. */
static void advance(struct server *s, const uint8_t *pdu)
{
	struct node *node = s->node;
	const struct request *first = s->reads.request;
	const int address = pdu[1] << 8 | pdu[2], count = pdu[3] << 8 | pdu[4];
	const bool reads_table = first->table == TABLE_INPUT
	                                 ? pdu[0] == MODBUS_FC_READ_INPUT_REGISTERS
	                                 : pdu[0] == MODBUS_FC_READ_HOLDING_REGISTERS ||
	                                           pdu[0] == MODBUS_FC_WRITE_AND_READ_REGISTERS;

	if (!reads_table || address > first->address + 1 || address + count <= first->address)
		return;
	if (node->pace == NODE_REAL_TIME)
		while (node_due(node) < clock_now() && !node_is_done(node))
			node_step(node);
	else if (s->begun)
		node_step(node);
	s->begun = true;
	publish_inputs(s);
}

static void hang_up(struct server *s, int client)
{
	if (s->port.serial || s->watch[client].fd < 0)
		return;
	close(s->watch[client].fd);
	s->watch[client].fd = -1;
}

static void restart(struct server *s, double seconds)
{
	for (int client = 1; client <= MOST_CLIENTS; client++)
		hang_up(s, client);
	power_up(s);
	clock_sleep(clock_from_seconds(seconds));
}

static void serve(struct server *s, int client)
{
	modbus_t *context = s->port.context;
	const int fd = s->watch[client].fd;
	uint8_t request[MODBUS_MAX_ADU_LENGTH] = { 0 }, reply[MODBUS_MAX_ADU_LENGTH];

	modbus_set_socket(context, fd);

	const int length = modbus_receive(context, request);

	if (length < 0)
		hang_up(s, client);
	if (length <= 0)
		return;

	const uint8_t *pdu = request + modbus_get_header_length(context);
	const struct link_fault fault = node_take_fault(s->node);

	if (fault.kind == FAULT_RESTART) {
		restart(s, fault.time);
		return;
	}
	advance(s, pdu);
	modbus_set_socket(context, s->trap[0]);
	if (fault.kind == FAULT_EXCEPTION)
		modbus_reply_exception(context, request, MODBUS_EXCEPTION_SLAVE_OR_SERVER_FAILURE);
	else
		modbus_reply(context, request, length, s->map);
	modbus_set_socket(context, fd);
	move_outputs(s, false);
	s->node->answers += pdu[0] > MODBUS_FC_READ_INPUT_REGISTERS;

	const ssize_t trapped = recv(s->trap[1], reply, sizeof(reply), MSG_DONTWAIT);
	const size_t size = (size_t)MAX(trapped, 0);

	if (fault.kind == FAULT_DELAY)
		clock_sleep(clock_from_seconds(fault.time));
	for (int copies = fault.kind == FAULT_DROP        ? 0
	                  : fault.kind == FAULT_DUPLICATE ? 2
	                                                  : 1;
	     copies; copies--)
		(void)file_write_all(fd, reply, fault.kind == FAULT_TRUNCATE ? size / 2 : size);
}

static void admit(struct server *s)
{
	const int fd = accept4(s->watch[0].fd, NULL, NULL, SOCK_CLOEXEC), on = 1;
	int client = 1;

	if (fd < 0)
		return;
	while (client < MOST_CLIENTS && s->watch[client].fd >= 0)
		client++;
	hang_up(s, client);
	setsockopt(fd, IPPROTO_TCP, TCP_NODELAY, &on, sizeof(on)); /* libmodbus leaves Nagle on */
	s->watch[client].fd = fd;
}

static int open_line(struct server *s, struct error *err)
{
	const struct io_config *io = &s->node->exp->io;

	for (int k = 0; k <= MOST_CLIENTS; k++)
		s->watch[k] = (struct pollfd){ -1, POLLIN, 0 };
	if (modbus_port_init(&s->port, io, err))
		return -1;
	modbus_set_byte_timeout(s->port.context, 0, 200000);
	if (!s->port.serial)
		s->watch[0].fd = modbus_tcp_pi_listen(s->port.context, MOST_CLIENTS);
	else if (!modbus_connect(s->port.context))
		s->watch[1].fd = modbus_get_socket(s->port.context);
	if (s->watch[s->port.serial].fd < 0)
		return error_system(err, "cannot serve on %s: %s",
		                    s->port.serial ? io->device : io->target,
		                    modbus_strerror(errno));
	return 0;
}

static int run(struct server *s, struct error *err)
{
	struct node *node = s->node;

	plan_reads(&node->exp->io, &s->reads);
	plan_writes(&node->exp->io, &s->writes);
	power_up(s);
	publish_inputs(s);
	node->start = clock_now();
	while (!node_is_done(node)) {
		const int ready = poll(s->watch, 1 + MOST_CLIENTS, POLL_MS);

		while (ready <= 0 && node->pace == NODE_REAL_TIME && node_due(node) < clock_now() &&
		       !node_is_done(node))
			node_step(node);
		if (ready > 0 && s->port.serial && s->watch[1].revents & (POLLHUP | POLLERR))
			return error_system(err, "%s: the line has gone", node->exp->io.device);
		/* In order of connection, which puts a daemon's writes before its next read. */
		for (int client = 1; ready > 0 && client <= MOST_CLIENTS; client++)
			if (s->watch[client].revents && s->watch[client].fd >= 0)
				serve(s, client);
		if (ready > 0 && s->watch[0].revents)
			admit(s);
	}
	return 0;
}

int node_serve_modbus(struct node *node, struct error *err)
{
	struct server s = { .node = node,
		            .map = modbus_mapping_new(ADDRESSES, 0, ADDRESSES, ADDRESSES) };

	if (!s.map || socketpair(AF_UNIX, SOCK_DGRAM | SOCK_CLOEXEC, 0, s.trap)) {
		modbus_mapping_free(s.map);
		return error_system(err, "cannot set up the node: %s", strerror(errno));
	}

	const int result = open_line(&s, err) ? -1 : run(&s, err);

	for (int k = 0; k <= MOST_CLIENTS; k++)
		if (s.watch[k].fd >= 0)
			close(s.watch[k].fd);
	close(s.trap[0]);
	close(s.trap[1]);
	modbus_port_free(&s.port);
	modbus_mapping_free(s.map);
	return result;
}
