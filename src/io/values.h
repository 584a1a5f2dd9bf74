/* Numbers to and from the wire. */
#ifndef IO_VALUES_H
#define IO_VALUES_H

#include <stdint.h>

#include "config/wiring.h"

/* Every quantity that a link can carry, in either direction, scaled. */
struct values {
	struct rotor_measurement m;
	double counter, duty[ROTOR_MAX_PHASES], enable, heartbeat;
	double applied, sample, cosine[ROTOR_MAX_PHASES], sine[ROTOR_MAX_PHASES], angle;
};

#define COUNTER_MODULUS 32768 /* of the counter and the heartbeat: every encoding holds it */

double *values_slot(struct values *values, const struct wire *wire);

/* An answer: the duties and enable = 1, or with no duties, off. */
void values_set_answer(struct values *values, int phases, const double *duty, uint64_t heartbeat);

/* After that, which leaves them zero. */
void values_set_coast(struct values *values, int phases, const struct rotor_coast *coast);

/* raw * scale + offset */
double value_decode(const struct signal *signal, const uint8_t *bytes);

/* Integers round and saturate, and take NaN as 0. */
void value_encode(const struct signal *signal, double value, uint8_t *bytes);

/* For a frame in which position K lies K values from the start. */
void values_unpack(const struct wiring *wiring, const uint8_t *bytes, struct values *values);
void values_pack(const struct wiring *wiring, struct values *values, uint8_t *bytes);

/* For the part of the wiring that lies within one Modbus request; a coil is one register. */
void values_from_registers(const struct wiring *wiring, const struct request *request,
                           const uint16_t *registers, struct values *values);
void values_to_registers(const struct wiring *wiring, const struct request *request,
                         struct values *values, uint16_t *registers);

#endif
