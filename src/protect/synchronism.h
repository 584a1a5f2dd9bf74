/* What only a converter that forms the grid can get wrong. Safe in real time. */
#ifndef PROTECT_SYNCHRONISM_H
#define PROTECT_SYNCHRONISM_H

#include "protect/evidence.h"

/* All zero at each start. */
struct synchronism {
	double angle; /* degrees, at the last step */
	struct reversals {
		double power, square, samples; /* sums of v.i and i.i, in this half cycle */
		double side;                   /* the power's sign */
		double strain;  /* pu: the current less the voltage, when it took that sign */
		double age;     /* s since then */
		double pattern; /* the sign of side x the change of strain, or 0 */
		int count;      /* in a row with that pattern */
	} reversals;
	int64_t limited; /* samples in a row, of a black start */
};

/* After each step of the law. Both return true with the trip filled in. */
bool synchronism_check_slip(struct synchronism *s, const struct evidence *e, struct trip *trip);
bool synchronism_check_short(struct synchronism *s, const struct evidence *e, struct trip *trip);

#endif
