/*
 * A virtual admittance in each phase: from the voltage across it to the current that it carries.
 *
 *   Y = G + 1 / (R + sL + 1 / (sC))
 *
 * The conductance G damps the inductor against the filter's capacitor, in an island with no load.
 * The series capacitor keeps out the direct current that a sensor's offset would drive.
 */
#ifndef ROTOR_ADMITTANCE_H
#define ROTOR_ADMITTANCE_H

#include <rotor/phasor.h>

struct rotor_admittance_params {
	double period;      /* s */
	double frequency;   /* nominal, Hz */
	double reactance;   /* ohm, of L at that frequency; R and C follow from it */
	double conductance; /* S */
};

/* i' = decay i + gain (x - vc),  vc' = vc + charge i',  and the current is i' + conductance x */
struct rotor_admittance {
	double decay, gain, charge, conductance;
	struct rotor_phasor branch, capacitor; /* i and vc for x = 1 at the nominal frequency */
};

/* The state of one phase; all zero at rest. */
struct rotor_admittance_state {
	double current, capacitor;
};

/* Returns 0, or -1 if a parameter is out of range. */
int rotor_admittance_init(struct rotor_admittance *y, const struct rotor_admittance_params *params);

/* Y at the nominal frequency. */
static inline struct rotor_phasor rotor_admittance_nominal(const struct rotor_admittance *y)
{
	struct rotor_phasor sum = { y->branch.re + y->conductance, y->branch.im };

	return sum;
}

/*
 * Takes the voltage, and returns the current. `share` is how much of that really flows, under a
 * limit: the rest would leave the capacitor a charge, and a fault's current an offset.
 */
static inline double rotor_admittance_step(const struct rotor_admittance *y,
                                           struct rotor_admittance_state *s, double x, double share)
{
	s->current = y->decay * s->current + y->gain * (x - s->capacitor);
	s->capacitor += share * y->charge * s->current;
	return s->current + y->conductance * x;
}

/* The same, as if that voltage had for ever been this sinusoid and this offset. */
static inline double rotor_admittance_settle(const struct rotor_admittance *y,
                                             struct rotor_admittance_state *s,
                                             struct rotor_phasor x, double offset)
{
	s->current = rotor_phasor_mul(y->branch, x).re;
	s->capacitor = rotor_phasor_mul(y->capacitor, x).re + offset;
	return s->current + y->conductance * (x.re + offset);
}

#endif
