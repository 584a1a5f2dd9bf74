/* The first byte chooses a Modbus request; the rest is its reply, from the unit id on. */
#include "config/layout.h"
#include "fuzz.h"
#include "io/modbus_message.h"
#include "io/values.h"

static const char file[] =
        "sample_rate: 10\nio: {type: modbus-tcp, target: 'a:1', encoding: int16, inputs: "
        "{voltages: [0, 1,"
        "{position: 2, exponent: 4, missing: 0x8000}], extras: [{name: a, position: 3, bit: 15},"
        "{name: b, position: 0, table: discrete}, {name: c, position: 8, table: discrete}]}}";

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	static struct experiment *exp;
	uint8_t request[MODBUS_MAX_ADU_LENGTH];
	char text[FAULT_TEXT_SIZE];
	struct wiring inputs;
	struct values values;
	struct error err;

	if (!size)
		return 0;
	exp = exp ? exp : experiment_parse("fuzz", file, strlen(file), &err);
	wiring_inputs(&exp->io, &inputs);

	uint8_t *image = calloc(1, (size_t)inputs.size);
	const struct request *r = &inputs.plan.request[data[0] & 1],
	                     written = { TABLE_HOLDING, 7, 2, 1 };
	const struct transaction t =
	        data[0] & 2 ? (struct transaction){ 16, NULL, &written, NULL, image }
	                    : (struct transaction){ request_function(r, &exp->io, false), r, NULL,
		                                    image };

	(void)message_build(&t, request);

	const fault_t fault = message_take_reply(&t, request, data + 1, (int)size - 1);

	assert(fault ? strstr(fault_text(fault_in(fault, t.function, r), text), "of unit 1") != NULL
	             : !memcmp(data + 1, request, 2));
	values_unpack(&inputs, image, &values);
	assert(values.extra[1] == 0 || values.extra[1] == 1);
	free(image);
	return 0;
}
