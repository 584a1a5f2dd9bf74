/* Where a user's law would take the current, before its answer is sent. Safe in real time. */
#ifndef PROTECT_FORESIGHT_H
#define PROTECT_FORESIGHT_H

#include "protect/evidence.h"
#include "sample/trip.h"

/* Once the inductors have the answer's duties. Returns true with the trip filled in. */
bool foresight_check(const struct evidence *e, struct trip *trip);

#endif
