/* Decides what each variable of a law stands for, by its name. */
#ifndef SANDBOX_BINDING_H
#define SANDBOX_BINDING_H

#include "config/law_model.h"

/*
 * Completes the experiment's model, which has its variables, and gives each parameter its value.
 * Errors are placed in `doc`, which is the experiment's.
 */
int law_bind(struct experiment *exp, struct document *doc, struct error *err);

#endif
