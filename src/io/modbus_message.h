/*
 * A Modbus request from its unit id on, and the verdict on its reply. libmodbus's own functions
 * take a reply with the wrong unit, protocol, length or address, and do not show it. Safe in real
 * time.
 */
#ifndef IO_MODBUS_MESSAGE_H
#define IO_MODBUS_MESSAGE_H

#include <modbus.h>

#include "io/fault.h"

#define MBAP_SIZE 6 /* TCP's header before the unit id: transaction, protocol, length */

/* Each side is absent, or a request with the image that its `at` points into. */
struct transaction {
	int function;
	const struct request *read, *write;
	uint8_t *in;
	const uint8_t *out;
};

/* Returns its size. `bytes` holds MODBUS_MAX_ADU_LENGTH. */
int message_build(const struct transaction *t, uint8_t *bytes);

void message_wrap(uint8_t header[MBAP_SIZE], unsigned id, int size);

/* `size` is that of what follows the reply's header. */
fault_t message_check_header(const uint8_t *sent, const uint8_t *reply, int size);

/* Puts what was read into the image, unless the reply is at fault. */
fault_t message_take_reply(const struct transaction *t, const uint8_t *request,
                           const uint8_t *reply, int size);

#endif
