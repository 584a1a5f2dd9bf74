/*
 * The loops round the current loop. On a weak grid the current moves the voltage, from which come
 * the reference and the frequency. They are analysed for balanced, sinusoidal current at unity
 * power factor, both feeding and drawing.
 */
#ifndef DESIGN_OUTER_H
#define DESIGN_OUTER_H

#include "design/family.h"

/*
 * Whether they hold at `load` times the current limit, around a current loop that is stable. If
 * not, `rings_at` is about where, in Hz; the grid's own frequency means that its voltage collapses.
 */
bool outer_holds(const struct bench *bench, const struct member *member,
                 const struct rotor_current_params *params, double load, double *rings_at);

#endif
