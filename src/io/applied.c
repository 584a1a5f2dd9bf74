#include "io/applied.h"

#include "io/values.h"

/* In a stall the age rises with each sample, and as the backlog is answered it falls. */
#define STEADY 16 /* samples */

void applied_init(struct applied *a, int stated)
{
	*a = (struct applied){ -1, stated };
}

unsigned applied_judge(struct applied *a, double number, double applied)
{
	if (!(fabs(number - applied) < 0x1p62))
		return COUNTER_MODULUS;

	const int age = (int)((llround(number - applied) - 1) & (COUNTER_MODULUS - 1));

	a->run = age == a->last ? MIN(a->run + 1, STEADY) : 0;
	a->last = age;
	if (a->run == STEADY && age <= 2 * EXPERIMENT_MAX_DELAY) {
		a->usual = age;
		atomic_store_explicit(&a->delay, age, memory_order_relaxed);
	}
	return (unsigned)MAX(age - a->usual, 0);
}
