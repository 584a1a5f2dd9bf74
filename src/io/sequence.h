/* Tells from a sender's ids which frames are new, and how far each has moved the counter. */
#ifndef IO_SEQUENCE_H
#define IO_SEQUENCE_H

#include <stdbool.h>
#include <stdint.h>

enum sequence_verdict { SEQUENCE_NEXT, SEQUENCE_RESTART, SEQUENCE_DUPLICATE, SEQUENCE_REORDERED };

struct sequence {
	uint32_t mask, longest_gap;
	uint32_t first, last, stale_last;
	int stale_run;
	bool begun;
	uint32_t foreign,
	        foreign_last;    /* ids that other blocks have taken since `last`; the latest */
	bool has_foreign, apart; /* the other blocks have counters of their own */
};

/* How far the id has moved since the last sample, and how much of that no other block has taken. */
struct sequence_move {
	uint32_t ahead, own;
};

/* Ids count modulo `modulus`, a power of two. A jump of over `longest_gap` periods is a restart. */
void sequence_init(struct sequence *s, uint32_t modulus, uint32_t longest_gap);

/* The next id is accepted, whatever it is. */
void sequence_forget(struct sequence *s);

/* For the id of a frame that is another send block's. */
void sequence_note_foreign(struct sequence *s, uint32_t id);

/* `step` is how far ids move in a period. The move is zero unless a frame follows the last. */
enum sequence_verdict sequence_judge(struct sequence *s, uint32_t id, uint32_t step,
                                     struct sequence_move *move);

#endif
