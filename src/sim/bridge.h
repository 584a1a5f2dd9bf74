/* The switches: from duties to the voltages of the poles, with dead time, or off with diodes. */
#ifndef SIM_BRIDGE_H
#define SIM_BRIDGE_H

#include "sim/circuit.h"

/* `duty` is NULL for off, and otherwise in the order of the poles. */
void bridge_poles(const struct circuit *c, const double *duty, double dc_voltage,
                  struct poles *poles);

/* Whether the next step must be taken in fine ones. */
bool bridge_is_nonlinear(const struct circuit *c, const double *duty);

#endif
