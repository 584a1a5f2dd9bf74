/* Tells when a running converter's means have come to rest. */
#ifndef STUDY_SETTLING_H
#define STUDY_SETTLING_H

#include "measure/means.h"

#define SETTLING_BLOCKS 3

/* Fill in the experiment, and zero the rest. */
struct settling {
	const struct experiment *exp;
	struct means block[SETTLING_BLOCKS];
	int count;
};

/* Takes the means of one block of cycles after another. Returns whether the last three agree. */
bool settling_add(struct settling *s, const struct means *block);

#endif
