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
	double extra[EXTRA_MAX], contact[ROTOR_CONTACTS];
	double external[EXTERNAL_MAX], column[OUTGOING_MAX];
};

double *values_slot(struct values *values, const struct wire *wire);

/* An answer: the duties and enable = 1, or with no duties, off. The contacts are open, and
 * the columns are left as they are. */
void values_set_answer(struct values *values, int phases, const double *duty, uint64_t heartbeat);

/* After that, which leaves them zero. */
void values_set_coast(struct values *values, int phases, const struct rotor_coast *coast);

/* The number as it is on the wire; and raw * scale + offset. */
double value_raw(const struct signal *signal, const uint8_t *bytes);
double value_decode(const struct signal *signal, const uint8_t *bytes);

/* Integers round and saturate, and take NaN as 0. */
void value_encode(const struct signal *signal, double value, uint8_t *bytes);

/* From a link's image. An input that says that it has no value is NaN. */
void values_unpack(const struct wiring *wiring, const uint8_t *image, struct values *values);

/* Fills the whole image, with zeros where no wire is. */
void values_pack(const struct wiring *wiring, struct values *values, uint8_t *image);

#endif
