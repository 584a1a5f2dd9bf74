#include "io/sequence.h"

#define SURELY_LATE 32 /* periods back, within which no id is a restart */
#define PERHAPS_LATE 1024
#define RESTART_RUN 8 /* old ids in rising order that prove a restart */

void sequence_init(struct sequence *s, uint32_t modulus, uint32_t longest_gap)
{
	*s = (struct sequence){ .mask = modulus - 1, .longest_gap = longest_gap };
}

void sequence_forget(struct sequence *s)
{
	s->begun = false;
}

/* Blocks that share a counter never have the same id. */
void sequence_note_foreign(struct sequence *s, uint32_t id)
{
	const uint32_t ahead = (id - s->last) & s->mask;

	s->apart |= s->begun && !ahead;
	s->foreign += ahead && ahead <= PERHAPS_LATE;
	s->foreign_last = id & s->mask;
	s->has_foreign = true;
}

/*
 * An id from the past is a late frame or a sender that has started again. Far back, or back at
 * the start, it is a restart; otherwise only a run of them shows that.
 */
static bool is_late(struct sequence *s, uint32_t id, uint32_t step)
{
	const uint32_t back = ((s->last - id) & s->mask) / step;
	const uint32_t rise = (id - s->stale_last) & s->mask;

	if (back > PERHAPS_LATE || (back > SURELY_LATE && (id <= step || id == s->first)))
		return false;
	s->stale_run = s->stale_run && rise && rise <= step ? s->stale_run + 1 : 1;
	s->stale_last = id;
	return s->stale_run < RESTART_RUN;
}

enum sequence_verdict sequence_judge(struct sequence *s, uint32_t id, uint32_t step,
                                     struct sequence_move *move)
{
	const uint32_t ahead = (id - s->last) & s->mask;
	enum sequence_verdict verdict = SEQUENCE_NEXT;

	id &= s->mask;
	s->apart |= s->has_foreign && id == s->foreign_last;
	*move = (struct sequence_move){ 0 };
	if (!s->begun)
		s->first = id;
	else if (!ahead)
		return SEQUENCE_DUPLICATE;
	else if (ahead <= s->mask / 2 && ahead / step <= s->longest_gap)
		*move = (struct sequence_move){ ahead, s->apart || s->foreign >= ahead
			                                       ? ahead
			                                       : ahead - s->foreign };
	else if (is_late(s, id, step))
		return SEQUENCE_REORDERED;
	else
		verdict = SEQUENCE_RESTART;
	s->begun = true;
	s->last = id;
	s->stale_run = 0;
	s->foreign = 0;
	s->has_foreign = false;
	return verdict;
}
