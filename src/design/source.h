/* The design and the analysis of what forms a grid: rotor/forming.h around the current loop. */
#ifndef DESIGN_SOURCE_H
#define DESIGN_SOURCE_H

#include <rotor/forming.h>

#include "design/family.h"

/* Sets the family's admittance: the largest that holds the most circuits, damped as well as it can
 * be. */
void source_choose_admittance(struct family *f, const struct rotor_current_params *params);

/*
 * Whether the swing and the voltage's loop hold around a member that is stable without them. If
 * not, `rings_at` is about where, in Hz.
 */
bool source_holds(const struct family *f, const struct member *m,
                  const struct rotor_current_params *params,
                  const struct rotor_forming_params *forming, double *rings_at);

#endif
