/* All that the design of the current loop has decided, as a run's journal keeps it. */
#ifndef CONFIG_GAINS_H
#define CONFIG_GAINS_H

#include "config/experiment.h"

/* NULL for a monitor. */
json_t *gains_dump(const struct experiment *exp);

/* Puts them in place of those in `params`. */
int gains_load(struct rotor_current_params *params, const json_t *gains, struct error *err);

/* NaN where it has none, which a law that needs one refuses. */
void gains_load_admittance(struct experiment *exp, const json_t *gains);

#endif
