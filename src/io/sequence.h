/* Tells from a sender's ids which frames are new, and how much time each stands for. */
#ifndef IO_SEQUENCE_H
#define IO_SEQUENCE_H

#include <stdbool.h>
#include <stdint.h>

enum sequence_verdict { SEQUENCE_NEXT, SEQUENCE_RESTART, SEQUENCE_DUPLICATE, SEQUENCE_REORDERED };

struct sequence {
	uint32_t mask, longest_gap, fixed_step;
	uint32_t step, first, last, stale_last;
	int stale_run;
	bool begun;
};

/*
 * Ids count modulo `modulus`, a power of two. `step` is how far they move in one period, or 0 to
 * learn that. A jump of more than `longest_gap` periods is a restart.
 */
void sequence_init(struct sequence *s, uint32_t modulus, uint32_t step, uint32_t longest_gap);

/* The next id is accepted, whatever it is. */
void sequence_forget(struct sequence *s);

/* For NEXT and RESTART, sets *steps to the periods since the last accepted frame. */
enum sequence_verdict sequence_judge(struct sequence *s, uint32_t id, unsigned *steps);

#endif
