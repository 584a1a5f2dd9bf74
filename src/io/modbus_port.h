/* One Modbus connection, with libmodbus's traps fenced off. It belongs to one thread at a time. */
#ifndef IO_MODBUS_PORT_H
#define IO_MODBUS_PORT_H

#include <modbus.h>

#include "io/values.h"

struct modbus_port {
	modbus_t *context;
	bool serial, connected;
	int64_t gap, quiet_since; /* a serial line's silence between frames */
};

/* Resolves the address, but does not connect. Both daemon and simulator use this. */
int modbus_port_init(struct modbus_port *port, const struct io_config *io, struct error *err);
void modbus_port_free(struct modbus_port *port);

/* The rest return 0 or an errno value, libmodbus's own included, and end by the deadline. */
int modbus_port_connect(struct modbus_port *port, int64_t deadline);

/* Throws away whatever is still queued, so that no old write reaches the node later. */
void modbus_port_disconnect(struct modbus_port *port);

int modbus_port_read(struct modbus_port *port, const struct request *request, uint16_t *registers,
                     int64_t deadline);
int modbus_port_write(struct modbus_port *port, const struct request *request,
                      const uint16_t *registers, int64_t deadline);

/* Function 23: the node writes first, then reads. */
int modbus_port_exchange(struct modbus_port *port, const struct request *write, const uint16_t *out,
                         const struct request *read, uint16_t *in, int64_t deadline);

#endif
