#include "io/fault.h"

#include <modbus.h>
#include <string.h>

#include "config/layout.h"
#include "util/text.h"

enum { UNIT = 16, ADDRESS = 24, COUNT = 40, TABLE = 48, FUNCTION = 52 }; /* their lowest bits */

fault_t fault_in(fault_t fault, int function, const struct request *r)
{
	if (!fault)
		return 0;
	return fault | (fault_t)r->unit << UNIT | (fault_t)r->address << ADDRESS |
	       (fault_t)r->count << COUNT | (fault_t)r->table << TABLE |
	       (fault_t)function << FUNCTION;
}

static void name_request(fault_t fault, int function, char *out)
{
	const struct request request = { (int)(fault >> TABLE & 3),
		                         (int)(fault >> ADDRESS & 0xffff),
		                         (int)(fault >> COUNT & 0xff) };
	char text[64];

	text_format(
	        out, FAULT_TEXT_SIZE, "%s %s of unit %d (function %d): ",
	        function == MODBUS_FC_WRITE_AND_READ_REGISTERS ? "writing the outputs and reading"
	        : function > MODBUS_FC_READ_INPUT_REGISTERS    ? "writing"
	                                                       : "reading",
	        request_text(&request, text, sizeof(text)), (int)(fault >> UNIT & 0xff), function);
}

static void name_exception(int code, int function, char *out)
{
	if (code && code < MODBUS_EXCEPTION_MAX && code != MODBUS_EXCEPTION_NOT_DEFINED)
		text_append(out, FAULT_TEXT_SIZE, "%s", modbus_strerror(MODBUS_ENOBASE + code));
	else
		text_append(out, FAULT_TEXT_SIZE, "exception %d", code);
	if (code == MODBUS_EXCEPTION_ILLEGAL_FUNCTION &&
	    function == MODBUS_FC_WRITE_MULTIPLE_REGISTERS)
		text_append(out, FAULT_TEXT_SIZE, "; try io.write_function: 6");
}

char *fault_text(fault_t fault, char out[FAULT_TEXT_SIZE])
{
	static const char *const causes[] = {
		[CAUSE_UNIT] = "the reply is from unit",
		[CAUSE_FUNCTION] = "the reply is to function",
		[CAUSE_PROTOCOL] =
		        "the reply is not Modbus TCP; a gateway may need modbus-rtu-over-tcp",
		[CAUSE_TRANSACTION] = "the reply is to another request",
		[CAUSE_LENGTH] = "the reply has the wrong length",
		[CAUSE_ADDRESS] = "the reply confirms another address, count or value",
		[CAUSE_CRC] =
		        "the reply fails its CRC; check the baud rate, parity and termination",
		[CAUSE_ECHO] = "the request itself comes back; set io.echo",
		[CAUSE_NO_ECHO] =
		        "the request does not come back as it was sent, although io.echo is set",
		[CAUSE_BUSY_LINE] =
		        "the line does not fall silent; look for another master, or noise",
		[CAUSE_STANDS] = "the node answers, but its counter stands still",
	};
	const int function = (int)(fault >> FUNCTION & 0xff), detail = fault_detail(fault);
	const enum fault_cause cause = fault_cause(fault);

	if (!fault)
		return NULL;
	*out = '\0';
	if (function)
		name_request(fault, function, out);
	if (cause == CAUSE_EXCEPTION)
		name_exception(detail, function, out);
	else
		text_append(out, FAULT_TEXT_SIZE, "%s", cause ? causes[cause] : strerror(detail));
	if (cause == CAUSE_UNIT || cause == CAUSE_FUNCTION)
		text_append(out, FAULT_TEXT_SIZE, " %d", detail);
	return out;
}
