/* The simulator as a Modbus node, over TCP or a serial line, or as a gateway to one. */
#include <netinet/tcp.h>
#include <poll.h>
#include <string.h>
#include <unistd.h>

#include "config/layout.h"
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
	uint8_t inputs[IMAGE_MAX_READ], outputs[IMAGE_MAX_WRITTEN];
	int trap[2]; /* libmodbus sends each reply here, so that a fault can tamper with it */
	struct pollfd watch[1 + MOST_CLIENTS]; /* the listener, if there is one, then the clients */
	bool begun, has_units;                 /* several */
};

/* libmodbus has one set of tables, so they hold a unit's part of an image for one request. */
static void move(struct server *s, const struct plan *plan, uint8_t *image, int unit,
                 bool to_tables)
{
	uint8_t *const bits[] = {
		[TABLE_COIL] = s->map->tab_bits, [TABLE_DISCRETE] = s->map->tab_input_bits
	};
	uint16_t *const words[] = { s->map->tab_input_registers, s->map->tab_registers };

	for (const struct request *r = plan->request; r < plan->request + plan->count; r++)
		for (int k = 0; k < r->count && (r->unit == unit || !s->has_units); k++) {
			uint8_t *byte = image + r->at + 2 * (size_t)k;
			const int at = r->address + k;

			if (to_tables && table_holds_bits(r->table)) {
				bits[r->table][at] = byte[1];
			} else if (to_tables) {
				words[r->table][at] = (uint16_t)(byte[0] << 8 | byte[1]);
			} else {
				const int word = table_holds_bits(r->table) ? bits[r->table][at]
				                                            : words[r->table][at];

				byte[0] = (uint8_t)(word >> 8);
				byte[1] = (uint8_t)word;
			}
		}
}

static void power_up(struct server *s)
{
	values_set_answer(&s->node->values, s->node->exp->grid.phases, NULL, 0);
	values_pack(&s->node->outputs, &s->node->values, s->outputs);
}

/* In lockstep, time moves on when the first register of the inputs is read. */
static void advance(struct server *s, int unit, const uint8_t *pdu)
{
	struct node *node = s->node;
	const struct request *first = node->inputs.plan.request;
	const int address = pdu[1] << 8 | pdu[2], count = pdu[3] << 8 | pdu[4];
	const bool reads_table =
	        pdu[0] == request_function(first, &node->exp->io, false) ||
	        (pdu[0] == MODBUS_FC_WRITE_AND_READ_REGISTERS && first->table == TABLE_HOLDING);

	if (!reads_table || (s->has_units && unit != first->unit) || address > first->address + 1 ||
	    address + count <= first->address)
		return;
	if (node->pace == NODE_REAL_TIME)
		while (node_due(node) < clock_now() && !node_is_done(node))
			node_step(node);
	else if (s->begun)
		node_step(node);
	s->begun = true;
	values_pack(&node->inputs, &node->values, s->inputs);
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
	struct node *node = s->node;
	modbus_t *context = s->port.framer;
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
	if (s->port.echoes)
		(void)file_write_all(fd, request, (size_t)length);
	advance(s, pdu[-1], pdu);
	move(s, &node->inputs.plan, s->inputs, pdu[-1], true);
	move(s, &node->outputs.plan, s->outputs, pdu[-1], true);
	modbus_set_socket(context, s->trap[0]);
	if (fault.kind == FAULT_EXCEPTION)
		modbus_reply_exception(context, request, MODBUS_EXCEPTION_SLAVE_OR_SERVER_FAILURE);
	else
		modbus_reply(context, request, length, s->map);
	modbus_set_socket(context, fd);
	move(s, &node->outputs.plan, s->outputs, pdu[-1], false);
	values_unpack(&node->outputs, s->outputs, &node->values);
	node->answers += pdu[0] > MODBUS_FC_READ_INPUT_REGISTERS;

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
	for (const struct wiring *const *side =
	             (const struct wiring *[]){ &s->node->inputs, &s->node->outputs, NULL };
	     *side; side++)
		for (int k = 0; k < (*side)->count; k++)
			s->has_units |= (*side)->wire[k].signal.unit != io->unit;
	if (s->has_units && io->type != IO_MODBUS_TCP)
		return error_input(err, "%s: over RTU the simulator is io.unit alone",
		                   s->node->exp->path);
	if (modbus_port_init(&s->port, io, err))
		return -1;
	modbus_set_byte_timeout(s->port.framer, 0, 200000);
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

	power_up(s);
	values_pack(&node->inputs, &node->values, s->inputs);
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
		            .map = modbus_mapping_new(ADDRESSES, ADDRESSES, ADDRESSES, ADDRESSES) };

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
