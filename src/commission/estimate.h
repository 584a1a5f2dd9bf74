/* The circuit that best explains what a bench did, by least squares. */
#ifndef COMMISSION_ESTIMATE_H
#define COMMISSION_ESTIMATE_H

#include "commission/capture.h"

struct estimate {
	int delay; /* samples, with the link's own */
	double inductance;
	double sensor_bandwidth;         /* Hz; NaN if no lag shows */
	double capacitance, damping;     /* NaN if no capacitor shows */
	double beyond[ROTOR_MAX_PHASES]; /* H: the grid-side inductor and the grid, which cannot be
	                                    told apart */
	double unexplained;              /* the share of the answer's rms, beyond the noise */
};

/* The capture has been straightened, and its delay is known within a sample. */
int estimate_find(struct estimate *out, const struct capture *c, const struct experiment *exp,
                  int delay, struct error *err);

#endif
