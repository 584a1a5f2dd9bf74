#include "io/modbus_message.h"

#include <string.h>

#define EXCEPTION 0x80
#define CONFIRMATION_SIZE 6 /* unit, function, address, and the count or the value */

static uint8_t *put_word(uint8_t *out, int word)
{
	*out++ = (uint8_t)(word >> 8);
	*out++ = (uint8_t)word;
	return out;
}

int message_build(const struct transaction *t, uint8_t *bytes)
{
	const struct request *w = t->write;
	uint8_t *out = bytes;

	*out++ = (uint8_t)(w ? w : t->read)->unit;
	*out++ = (uint8_t)t->function;
	if (t->read)
		out = put_word(put_word(out, t->read->address), t->read->count);
	if (!w)
		return (int)(out - bytes);
	out = put_word(out, w->address);
	if (t->function == MODBUS_FC_WRITE_SINGLE_COIL)
		return (int)(put_word(out, t->out[w->at + 1] ? 0xff00 : 0) - bytes);
	if (t->function != MODBUS_FC_WRITE_SINGLE_REGISTER) {
		out = put_word(out, w->count);
		*out++ = (uint8_t)(2 * w->count);
	}
	memcpy(out, t->out + w->at, 2 * (size_t)w->count);
	return (int)(out - bytes) + 2 * w->count;
}

void message_wrap(uint8_t header[MBAP_SIZE], unsigned id, int size)
{
	put_word(put_word(put_word(header, (int)(id & 0xffff)), 0), size);
}

fault_t message_check_header(const uint8_t *sent, const uint8_t *reply, int size)
{
	if (reply[2] || reply[3])
		return fault_of(CAUSE_PROTOCOL, 0);
	if (memcmp(sent, reply, 2) != 0)
		return fault_of(CAUSE_TRANSACTION, 0);
	return (reply[4] << 8 | reply[5]) == size ? 0 : fault_of(CAUSE_LENGTH, 0);
}

static fault_t take_data(const struct transaction *t, const uint8_t *reply, int size)
{
	const struct request *r = t->read;
	const bool bits = table_holds_bits(r->table);
	const int length = bits ? (r->count + 7) / 8 : 2 * r->count;
	const uint8_t *data = reply + 3;
	uint8_t *in = t->in + r->at;

	if (size != 3 + length || reply[2] != length)
		return fault_of(CAUSE_LENGTH, 0);
	for (int k = 0; bits && k < r->count; k++)
		in = put_word(in, data[k / 8] >> k % 8 & 1);
	if (!bits)
		memcpy(in, data, (size_t)length);
	return 0;
}

fault_t message_take_reply(const struct transaction *t, const uint8_t *request,
                           const uint8_t *reply, int size)
{
	if (size >= 2 && reply[0] != request[0])
		return fault_of(CAUSE_UNIT, reply[0]);
	if (size >= 2 && (reply[1] & ~EXCEPTION) != t->function)
		return fault_of(CAUSE_FUNCTION, reply[1] & ~EXCEPTION);
	if (size < 3)
		return fault_of(CAUSE_LENGTH, 0);
	if (reply[1] & EXCEPTION)
		return fault_of(CAUSE_EXCEPTION, reply[2]);
	if (t->read)
		return take_data(t, reply, size);
	if (size != CONFIRMATION_SIZE)
		return fault_of(CAUSE_LENGTH, 0);
	return memcmp(request, reply, CONFIRMATION_SIZE) ? fault_of(CAUSE_ADDRESS, 0) : 0;
}
