/* The sine that a recording opens with, so that its transform need not start from rest. */
#ifndef RECORD_OPENING_H
#define RECORD_OPENING_H

#include "record/survey.h"

/*
 * Fits the voltages' first cycle, and rewinds. Returns whether they are sine enough, with each
 * one's phasor at the first row, and that row's time.
 */
bool opening_fit(struct survey *s, struct recording *r, struct rotor_phasor *v, double *time);

#endif
