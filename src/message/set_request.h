/* The `set` command from named values, as a client sends them and a run's journal keeps them. */
#ifndef MESSAGE_SET_REQUEST_H
#define MESSAGE_SET_REQUEST_H

#include "engine/engine.h"

/*
 * The names are a set-point's keys, inject, kp, ki, damping and law.NAME; the values are numbers or
 * their text, and get the checks of the file. If gains or parameters change, command->exp is a new
 * one that the caller owns. `kept_gains` is NULL but in a replay: see gains.h.
 */
int command_from_values(struct command *command, const json_t *values, const struct experiment *exp,
                        const json_t *kept_gains, struct error *err);

/* The `tone` command likewise. Without a tone, or with null, it ends the last. */
int command_from_tone(struct command *command, const json_t *tone, const struct experiment *exp,
                      struct error *err);

/* Whether the values name a gain; and that or a law's parameter, which makes a new experiment. */
bool command_has_gains(const json_t *values);
bool command_changes_experiment(const json_t *values);

#endif
