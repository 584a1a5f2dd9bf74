#include "io/modbus_port.h"

#include <netinet/tcp.h>
#include <string.h>
#include <sys/select.h>
#include <termios.h>
#include <unistd.h>

#include "util/clock.h"
#include "util/text.h"

#define SPARE_DESCRIPTORS 64 /* that other threads may take meanwhile */

/* modbus_new_tcp() takes IPv4 alone; and given a name, the other would look it up each time. */
static int new_tcp(struct modbus_port *port, const struct io_config *io, struct error *err)
{
	char text[ADDRESS_TEXT_SIZE], host[ADDRESS_TEXT_SIZE], service[8];
	struct address address;
	int number;

	if (address_resolve(io->target, AF_UNSPEC, &address, err) ||
	    address_split(address_text(&address, text), host, &number, err))
		return -1;
	port->context =
	        modbus_new_tcp_pi(host, text_format(service, sizeof(service), "%d", number));
	return 0;
}

int modbus_port_init(struct modbus_port *port, const struct io_config *io, struct error *err)
{
	*port = (struct modbus_port){ .serial = io->type == IO_MODBUS_RTU };
	if (port->serial) {
		port->context =
		        modbus_new_rtu(io->device, io->baud, "NEO"[io->parity], 8, io -> stop_bits);
		port->gap = clock_from_seconds(plan_rtu_gap(io));
	} else if (new_tcp(port, io, err)) {
		return -1;
	}
	/* With no byte timeout, the response timeout covers the whole reply and not just its start.
	 */
	if (!port->context || modbus_set_slave(port->context, io->unit) ||
	    modbus_set_byte_timeout(port->context, 0, 0))
		return error_system(err, "cannot set up Modbus: %s", modbus_strerror(errno));
	return 0;
}

void modbus_port_free(struct modbus_port *port)
{
	modbus_port_disconnect(port);
	if (port->context)
		modbus_free(port->context);
	port->context = NULL;
}

static int allow_until(const struct modbus_port *port, int64_t deadline)
{
	const int64_t left = (deadline - clock_now()) / MICROSECOND;

	if (left <= 0)
		return ETIMEDOUT;
	modbus_set_response_timeout(port->context, (uint32_t)(left / 1000000),
	                            (uint32_t)(left % 1000000));
	return 0;
}

/* libmodbus uses select(), even to connect, which aborts on a high descriptor. */
static bool has_low_descriptor(void)
{
	const int lowest = socket(AF_UNIX, SOCK_DGRAM | SOCK_CLOEXEC, 0);

	if (lowest >= 0)
		close(lowest);
	return lowest >= 0 && lowest < FD_SETSIZE - SPARE_DESCRIPTORS;
}

int modbus_port_connect(struct modbus_port *port, int64_t deadline)
{
	const struct linger abort_on_close = { .l_onoff = 1 };
	const int on = 1;

	if (allow_until(port, deadline))
		return ETIMEDOUT;
	if (!has_low_descriptor())
		return EMFILE;
	if (modbus_connect(port->context))
		return errno == EINPROGRESS ? ETIMEDOUT : errno;
	port->connected = true;
	port->quiet_since = clock_now();

	const int fd = modbus_get_socket(port->context);

	if (!port->serial) {
		setsockopt(fd, IPPROTO_TCP, TCP_NODELAY, &on, sizeof(on));
		setsockopt(fd, SOL_SOCKET, SO_LINGER, &abort_on_close, sizeof(abort_on_close));
	}
	return 0;
}

void modbus_port_disconnect(struct modbus_port *port)
{
	if (!port->connected)
		return;
	if (port->serial) {
		tcflush(modbus_get_socket(port->context), TCIOFLUSH);
		modbus_close(port->context);
	} else { /* modbus_close() would shut down in order first */
		close(modbus_get_socket(port->context));
		modbus_set_socket(port->context, -1);
	}
	port->connected = false;
}

/* RTU has no transaction ids, so anything that came before the request must not pass as its reply.
 */
static int begin(struct modbus_port *port, int64_t deadline)
{
	if (port->serial) {
		clock_sleep_until(port->quiet_since + port->gap);
		tcflush(modbus_get_socket(port->context), TCIFLUSH);
	}
	return allow_until(port, deadline);
}

static int end(struct modbus_port *port, int done, int expected)
{
	const int code = done == expected ? 0 : done < 0 && errno ? errno : EMBBADDATA;

	if (port->serial)
		port->quiet_since = clock_now();
	return code;
}

int modbus_port_read(struct modbus_port *port, const struct request *r, uint16_t *registers,
                     int64_t deadline)
{
	if (begin(port, deadline))
		return ETIMEDOUT;
	return end(port,
	           r->table == TABLE_INPUT
	                   ? modbus_read_input_registers(port->context, r->address, r->count,
	                                                 registers)
	                   : modbus_read_registers(port->context, r->address, r->count, registers),
	           r->count);
}

int modbus_port_write(struct modbus_port *port, const struct request *r, const uint16_t *registers,
                      int64_t deadline)
{
	if (begin(port, deadline))
		return ETIMEDOUT;
	return end(port,
	           r->table == TABLE_COIL
	                   ? modbus_write_bit(port->context, r->address, registers[0])
	                   : modbus_write_registers(port->context, r->address, r->count, registers),
	           r->count);
}

int modbus_port_exchange(struct modbus_port *port, const struct request *write, const uint16_t *out,
                         const struct request *read, uint16_t *in, int64_t deadline)
{
	if (begin(port, deadline))
		return ETIMEDOUT;
	return end(port,
	           modbus_write_and_read_registers(port->context, write->address, write->count, out,
	                                           read->address, read->count, in),
	           read->count);
}
