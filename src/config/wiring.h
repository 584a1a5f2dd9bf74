/*
 * The signals of a link as flat lists. On every link they lie in one image of bytes: a frame's
 * data, or the registers of the Modbus requests end to end, in which a coil takes the room of a
 * register.
 */
#ifndef CONFIG_WIRING_H
#define CONFIG_WIRING_H

#include "config/experiment.h"

#define WIRING_MAX (3 * ROTOR_MAX_PHASES + 8 + OUTGOING_MAX)
#define WIRE_PATH_SIZE (32 + PAIR_TEXT_SIZE)
#define WIRE_NAME_SIZE EXTRA_NAME_SIZE

#define REQUEST_MAX_REGISTERS 125
#define PLAN_MAX (2 * WIRING_MAX) /* each with its exponent */
#define IMAGE_MAX_READ (PLAN_MAX * 2 * REQUEST_MAX_REGISTERS)
#define IMAGE_MAX_WRITTEN (8 * WIRING_MAX)

_Static_assert(2 * ROTOR_MAX_PHASES + 3 + EXTRA_MAX + EXTERNAL_MAX <= WIRING_MAX,
               "the inputs must fit");

/* Inputs, then outputs from QUANTITY_DUTY. */
enum quantity {
	QUANTITY_VOLTAGE,
	QUANTITY_CURRENT,
	QUANTITY_DC,
	QUANTITY_EXTRA,
	QUANTITY_EXTERNAL,
	QUANTITY_COUNTER,
	QUANTITY_APPLIED,
	QUANTITY_DUTY,
	QUANTITY_ENABLE,
	QUANTITY_HEARTBEAT,
	QUANTITY_SAMPLE,
	QUANTITY_COLUMN,
	QUANTITY_COSINE,
	QUANTITY_SINE,
	QUANTITY_ANGLE,
	QUANTITY_PRECHARGE,
	QUANTITY_CONTACTOR,
};

struct wire {
	struct signal signal; /* with the link's defaults filled in */
	enum quantity quantity;
	int phase;           /* from 0, where the quantity has one; else its place in a list */
	int index;           /* in the file's list */
	int at, exponent_at; /* bytes into the image */
	uint32_t on, off;    /* of a flag: the bits that it sets in either state */
};

struct request {
	int table; /* enum table */
	int address, count, unit;
	int at; /* bytes into the image */
};

struct plan {
	int count;
	struct request request[PLAN_MAX];
};

/* One direction of a link. */
struct wiring {
	int count;
	struct wire wire[WIRING_MAX];
	int size; /* of the image */
	struct plan
	        plan; /* for Modbus: the fewest requests; no write touches a register in between */
};

void wiring_inputs(const struct io_config *io, struct wiring *wiring);
void wiring_outputs(const struct io_config *io, struct wiring *wiring);

/* The one write of an entry of io.on_connect, as the first extra. */
void wiring_connect_write(const struct io_config *io, int index, struct wiring *wiring);

/* The request that holds a Modbus wire. */
const struct request *wiring_request_of(const struct wiring *wiring, const struct wire *wire);

/* The first wire of a quantity, or NULL. */
const struct wire *wiring_find(const struct wiring *wiring, enum quantity quantity);

/* The wire's key, as in "io.inputs.voltages.2", and its short name, as in "v3". Return out. */
char *wire_path(const struct wire *wire, const struct io_config *io, char out[WIRE_PATH_SIZE]);
char *wire_name(const struct wire *wire, const struct experiment *exp, char out[WIRE_NAME_SIZE]);

#endif
