/* From the test pulses to what a bench is, and the settings that say so. */
#ifndef COMMISSION_FINDINGS_H
#define COMMISSION_FINDINGS_H

#include "commission/capture.h"

/*
 * The object that `rotorctl commission --json` prints. NULL if the pulses cannot be explained, or
 * show a fault that no file can mend. It straightens the capture.
 */
json_t *findings_of(struct capture *c, const struct experiment *exp, struct error *err);

#endif
