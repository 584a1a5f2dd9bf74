/* The signals of a link as flat lists, and the Modbus requests that carry them. */
#ifndef CONFIG_WIRING_H
#define CONFIG_WIRING_H

#include "config/experiment.h"

#define WIRING_MAX (3 * ROTOR_MAX_PHASES + 4)

enum quantity {
	QUANTITY_VOLTAGE,
	QUANTITY_CURRENT,
	QUANTITY_DC,
	QUANTITY_COUNTER,
	QUANTITY_APPLIED,
	QUANTITY_DUTY,
	QUANTITY_ENABLE,
	QUANTITY_HEARTBEAT,
	QUANTITY_SAMPLE,
	QUANTITY_COSINE,
	QUANTITY_SINE,
	QUANTITY_ANGLE,
};

struct wire {
	struct signal signal;
	enum quantity quantity;
	int phase; /* from 0, where the quantity has one */
};

/* One direction of a link. */
struct wiring {
	int count;
	struct wire wire[WIRING_MAX];
};

struct range {
	double low, high;
};

#define RANGE_UNBOUNDED ((struct range){ -INFINITY, INFINITY })

struct request {
	enum table table;
	int address, count;
};

struct plan {
	int count;
	struct request request[WIRING_MAX];
};

void wiring_inputs(const struct io_config *io, struct wiring *wiring);
void wiring_outputs(const struct io_config *io, struct wiring *wiring);

/* One more than the highest position. */
int wiring_span(const struct wiring *wiring);

/* The wire's key, as in "io.inputs.voltages.2", and its short name, as in "v3". Return out. */
char *wire_path(const struct wire *wire, char *out, size_t size);
char *wire_name(const struct wire *wire, char *out, size_t size);

int encoding_bytes(int encoding);

/* The raw numbers that an encoding holds; unbounded for floats. */
struct range encoding_range(int encoding);

/* The scaled values at and beyond which a wire's signal is at full scale. */
struct range signal_range(const struct signal *signal);

/* The addresses that a signal takes up in its Modbus table. */
int signal_registers(const struct signal *signal);

/* The fewest requests that carry the signals. Writes never touch a register in between. */
void plan_reads(const struct io_config *io, struct plan *plan);
void plan_writes(const struct io_config *io, struct plan *plan);

/* On a serial line, in seconds: the silence between frames, and the least that a cycle takes. */
double plan_rtu_gap(const struct io_config *io);
double plan_rtu_cycle(const struct io_config *io);

#endif
