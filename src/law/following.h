/* The paper's law: proportional-resonant current control in the plane of the voltage's locus. */
#ifndef LAW_FOLLOWING_H
#define LAW_FOLLOWING_H

#include "law/law.h"

/* Its state. */
struct following {
	struct rotor_current regulator;
	struct rotor_current_pending pending;
	bool configured, reports_power;
};

extern const struct law_ops following_law;

/* For a law whose state begins with this one's, and which has a reference of its own. */
void following_regulate(struct following *f, const struct law_input *in, const double *target,
                        double *voltage);
void following_applied(void *state, const struct law_applied *applied);
void following_coast(const void *state, const struct rotor_tracker *tracker, double dc_voltage,
                     struct rotor_coast *out);

#endif
