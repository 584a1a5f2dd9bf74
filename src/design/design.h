/* The current loop's gains, from a model of the bench. It takes milliseconds: not for real time. */
#ifndef DESIGN_DESIGN_H
#define DESIGN_DESIGN_H

#include <rotor/admittance.h>
#include <rotor/current.h>

#include "design/bench.h"

/*
 * Fills in the damping, the leads, the integral, and those of kp, ki, the feed-forward and the
 * reference's bandwidth that are NaN. If the harmonics are `optional`, those that would not hold
 * are taken out. The result may not hold: verdict.h says. Returns -1 if out of memory.
 * To form a grid, it also fills in the reactance and the conductance of `admittance`, which is else
 * NULL.
 */
int design_loop(const struct bench *bench, bool optional, struct rotor_current_params *params,
                struct rotor_admittance_params *admittance);

#endif
