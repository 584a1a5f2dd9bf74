/* Measures the frequency of a recording's voltages, near its beginning. */
#ifndef RECORD_FREQUENCY_H
#define RECORD_FREQUENCY_H

#include "record/survey.h"

/* Gives 0 unless one from 10 to 1000 Hz holds most of their energy. Rewinds. */
int frequency_measure(struct survey *s, struct recording *r, double *frequency, struct error *err);

#endif
