/* One Modbus connection, with libmodbus's traps fenced off. It belongs to one thread at a time. */
#ifndef IO_MODBUS_PORT_H
#define IO_MODBUS_PORT_H

#include <stdatomic.h>

#include "io/modbus_message.h"

struct modbus_port {
	modbus_t *context, *framer; /* the first connects; they differ for RTU over TCP */
	bool serial, rtu, echoes, connected;
	atomic_uint transaction;

	/* RTU's: the silence between frames, and that after anything else. */
	int64_t gap, long_gap;
	_Atomic int64_t silent_until;
};

/* Resolves the address, but does not connect. Both daemon and simulator use this. */
int modbus_port_init(struct modbus_port *port, const struct io_config *io, struct error *err);
void modbus_port_free(struct modbus_port *port);

/* This and the next end by the deadline. */
fault_t modbus_port_connect(struct modbus_port *port, int64_t deadline);

/* After a fault, only an exception leaves the connection fit for another. */
fault_t modbus_port_transact(struct modbus_port *port, const struct transaction *t,
                             int64_t deadline);

/* Throws away whatever is still queued, so that no old write reaches the node later. */
void modbus_port_disconnect(struct modbus_port *port);

#endif
