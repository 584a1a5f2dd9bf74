/* The precharge relay and the contactor: they move late, and may fail. */
#ifndef SIM_RELAYS_H
#define SIM_RELAYS_H

#include "sim/scenario.h"

/* All zero is open. */
struct relays {
	unsigned told; /* to close: 1 << each one's rotor_contact_name */
	bool closed[ROTOR_CONTACTS];
	double moving[ROTOR_CONTACTS]; /* s */
};

void relays_step(struct relays *r, const struct scenario *s, double now, double seconds);

#endif
