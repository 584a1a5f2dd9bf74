/* The DC link's capacitor, with its source or load. */
#ifndef SIM_DC_SIDE_H
#define SIM_DC_SIDE_H

#include "sim/circuit.h"

/*
 * Its voltage after a step of `seconds`, in which the bridge stood at `poles` and the currents went
 * from `before` to those of the circuit. `power` is what the DC side gives.
 */
double dc_side_step(const struct circuit *c, const struct poles *poles, const double *before,
                    double voltage, double power, double seconds);

#endif
