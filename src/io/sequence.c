#include "io/sequence.h"

#define LARGEST_LEARNT_STEP 8
#define SURELY_LATE 32 /* periods back, within which no id is a restart */
#define PERHAPS_LATE 1024
#define RESTART_RUN 8 /* old ids in rising order that prove a restart */

void sequence_init(struct sequence *s, uint32_t modulus, uint32_t step, uint32_t longest_gap)
{
	*s = (struct sequence){ .mask = modulus - 1,
		                .longest_gap = longest_gap,
		                .fixed_step = step };
	sequence_forget(s);
}

void sequence_forget(struct sequence *s)
{
	s->begun = false;
	s->step = s->fixed_step;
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

enum sequence_verdict sequence_judge(struct sequence *s, uint32_t id, unsigned *steps)
{
	const uint32_t ahead = (id - s->last) & s->mask;
	enum sequence_verdict verdict = SEQUENCE_NEXT;

	id &= s->mask;
	*steps = 1;
	if (s->begun && !s->fixed_step && ahead && ahead <= LARGEST_LEARNT_STEP &&
	    (!s->step || ahead < s->step))
		s->step = ahead;

	const uint32_t step = s->step ? s->step : 1;

	if (!s->begun)
		s->first = id;
	else if (!ahead)
		return SEQUENCE_DUPLICATE;
	else if (ahead <= s->mask / 2 && ahead / step <= s->longest_gap)
		*steps = ahead < step ? 1 : (ahead + step / 2) / step;
	else if (is_late(s, id, step))
		return SEQUENCE_REORDERED;
	else
		verdict = SEQUENCE_RESTART;
	s->begun = true;
	s->last = id;
	s->stale_run = 0;
	return verdict;
}
