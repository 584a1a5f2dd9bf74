/* The changes of state that a sample can bring about too. */
#ifndef ENGINE_STATES_H
#define ENGINE_STATES_H

#include "engine/engine.h"

/* To idle or tripped. */
void engine_turn_off(struct engine *e, enum state state);

/* A trip keeps its first cause. */
void engine_trip(struct engine *e, const struct trip *cause);

/* Before a sample is taken: obeys what its io.inputs.run reads. */
void engine_follow_run(struct engine *e, double run);

#endif
