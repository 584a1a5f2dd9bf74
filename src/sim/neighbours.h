/* The other converters that a scenario puts on the bus. */
#ifndef SIM_NEIGHBOURS_H
#define SIM_NEIGHBOURS_H

#include "sim/scenario.h"

/*
 * Reads that of this number, from 0, and makes its own scenario: its experiment's circuit, with the
 * noise and the dead time of the first. With `designed`, its gains are found too.
 */
struct experiment *neighbour_load(const struct scenario *first, const struct experiment *first_exp,
                                  int number, bool designed, struct scenario *own,
                                  struct error *err);

#endif
