/* What `rotorctl check` says of a user's law. */
#ifndef CTL_LAW_REPORT_H
#define CTL_LAW_REPORT_H

#include "sim/simulation.h"

/* Runs the simulation for a moment, and times the law's steps. Null if there is no law. */
json_t *law_report(struct simulation *sim);

void law_report_print(const json_t *report);

/* The lines of parameters alone, each after `lead`, for a law_config_describe(). */
void law_report_parameters(const json_t *law, const char *lead);

#endif
