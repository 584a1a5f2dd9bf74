#include "trace/culprits.h"

#include <stdlib.h>
#include <string.h>

#include "sandbox/exchange.h"
#include "trace/holds.h"
#include "util/clock.h"
#include "util/json.h"
#include "util/text.h"

#define RECENT 4096      /* holds and cycles that are remembered */
#define MOST_IN_CYCLE 16 /* culprits; and in all: */
#define MOST_RANKED 256
#define MOST_DRAWN 200
#define LEAD_IN (300 * MICROSECOND) /* of a timeline, or a third of its cycle */

struct share {
	struct hold who;
	int64_t time, longest, cycles;
};

struct culprits {
	bool polls;
	uint64_t holds, cycles;
	struct hold hold[RECENT];
	struct lapse cycle[RECENT];
	int ranked;
	struct share rank[MOST_RANKED];
};

static const char *const remedies[] = {
	[HOLD_TASK] = "a lesser task gives way at once, unless the kernel is not PREEMPT_RT or "
	              "rotord lacks SCHED_FIFO; "
	              "'rotorctl doctor' checks both, and an isolated realtime.cpu keeps it away",
	[HOLD_INTERRUPT] = "move the interrupt to another processor, as rotord-tune does; "
	                   "nohz_full stops the timer's tick",
	[HOLD_THROTTLING] = "real-time tasks on that processor used up their share of a second; "
	                    "find the one that never "
	                    "sleeps, or set kernel.sched_rt_runtime_us to -1, as rotord-tune does",
	[HOLD_STOPPED] = "something sent it SIGSTOP, or a debugger has it",
	[HOLD_UNSEEN] = "the scheduler's events were not read in time; trace again",
	[HOLD_BACKLOG] = "it was still answering earlier samples; if no stall came first, lower "
	                 "the sample rate, "
	                 "or set realtime.handoff to false",
	[HOLD_NODE] = "the Modbus node or its network was slow; 'rotorctl probe' measures what it "
	              "sustains",
	[HOLD_UNACCOUNTED] = "the kernel saw nothing else run, so it was a hypervisor, the "
	                     "firmware or a deep sleep state; "
	                     "use a real machine, and see 'rotorctl doctor' and hwlatdetect",
};

struct culprits *culprits_create(void)
{
	return calloc(1, sizeof(struct culprits));
}

void culprits_destroy(struct culprits *c)
{
	free(c);
}

void culprits_set_polling(struct culprits *c, bool polls)
{
	c->polls = polls;
}

void culprits_add_hold(struct culprits *c, const struct hold *hold)
{
	c->hold[c->holds++ % RECENT] = *hold;
}

/* Age 0 is the newest. NULL past those that end after `since`. */
static const struct hold *hold_aged(const struct culprits *c, uint64_t age, int64_t since)
{
	const struct hold *h = &c->hold[(c->holds - 1 - age) % RECENT];

	return age < MIN(c->holds, RECENT) && h->to > since ? h : NULL;
}

static const struct lapse *cycle_aged(const struct culprits *c, uint64_t age)
{
	return age < MIN(c->cycles, RECENT) ? &c->cycle[(c->cycles - 1 - age) % RECENT] : NULL;
}

/* The entry for this culprit. In a full list it takes the place of the least. */
static struct share *share_of(struct share *list, int *count, int most, const struct hold *who)
{
	struct share *least = list;

	for (struct share *s = list; s < list + *count; s++) {
		if (s->who.kind == who->kind && s->who.pid == who->pid &&
		    !strcmp(s->who.name, who->name))
			return s;
		least = s->time < least->time ? s : least;
	}
	least = *count < most ? &list[(*count)++] : least;
	*least = (struct share){ *who };
	return least;
}

/* The holds between two times. Returns how long none was there. */
static int64_t lay_over(const struct culprits *c, int64_t from, int64_t to,
                        struct share list[MOST_IN_CYCLE], int *count)
{
	int64_t left = to - from;
	const struct hold *h, *outer = NULL;

	/* One that was found late may stand behind one that ended a little sooner. */
	for (uint64_t age = 0; (h = hold_aged(c, age, from - MILLISECOND)); age++) {
		int64_t overlap = MIN(h->to, to) - MAX(h->from, from);

		if (overlap <= 0)
			continue;
		if (h->kind != HOLD_INTERRUPT) {
			outer = h;
		} else if (outer &&
		           outer->cpu == h->cpu) { /* it takes its time off what it interrupted */
			struct share *s = share_of(list, count, MOST_IN_CYCLE, outer);
			const int64_t within =
			        MIN(MIN(h->to, to) - MAX(MAX(h->from, from), outer->from), s->time);

			s->time -= MAX(within, 0);
			left += MAX(within, 0);
		}
		overlap = MIN(overlap, left);
		if (overlap > 0)
			share_of(list, count, MOST_IN_CYCLE, h)->time += overlap;
		left -= overlap;
	}
	return left;
}

static int longest_first(const void *a, const void *b)
{
	const int64_t x = ((const struct share *)a)->time, y = ((const struct share *)b)->time;

	return (x < y) - (x > y);
}

/* What is left of the newest cycle, after the holds and its own usual time, is the backlog's. */
static int explain(const struct culprits *c, struct share list[MOST_IN_CYCLE])
{
	const struct lapse *cycle = cycle_aged(c, 0), *before = cycle_aged(c, 1);
	int count = 0;
	const int64_t left = lay_over(c, cycle->due, cycle->sent, list, &count) - cycle->usual;

	if (before && MIN(left, before->sent - cycle->due) > 0)
		share_of(list, &count, MOST_IN_CYCLE, &(struct hold){ .kind = HOLD_BACKLOG })
		        ->time = MIN(left, before->sent - cycle->due);
	qsort(list, (size_t)count, sizeof(*list), longest_first);
	return count;
}

/* Time in the cycle's own turn that nothing explains becomes a hold, for later cycles to meet too.
 */
static void add_remainder(struct culprits *c, const struct lapse *cycle, int64_t from)
{
	struct share list[MOST_IN_CYCLE];
	int count = 0;
	const int64_t left = lay_over(c, from, cycle->sent, list, &count) - cycle->usual;
	const enum hold_kind kind =
	        c->polls && 2 * cycle->waiting > left ? HOLD_NODE : HOLD_UNACCOUNTED;

	if (left >= MAX(HOLDS_SHORTEST, cycle->usual))
		culprits_add_hold(c, &(struct hold){ cycle->sent - left, cycle->sent, kind });
}

void culprits_add_cycle(struct culprits *c, const struct lapse *cycle, bool late)
{
	const struct lapse *before = cycle_aged(c, 0);
	const int64_t from = before ? MIN(MAX(cycle->due, before->sent), cycle->sent) : cycle->due;
	struct share list[MOST_IN_CYCLE];
	int count = 0;

	c->cycle[c->cycles++ % RECENT] = *cycle;
	add_remainder(c, cycle, from);
	if (!late)
		return;

	const int64_t left = lay_over(c, from, cycle->sent, list, &count);

	if (from > cycle->due)
		share_of(list, &count, MOST_IN_CYCLE, &(struct hold){ .kind = HOLD_BACKLOG })
		        ->time = left;
	for (int k = 0; k < count; k++) {
		struct share *s = share_of(c->rank, &c->ranked, MOST_RANKED, &list[k].who);

		s->time += list[k].time;
		s->longest = MAX(s->longest, list[k].time);
	}
	if (explain(c, list))
		share_of(c->rank, &c->ranked, MOST_RANKED, &list[0].who)->cycles++;
}

static json_t *describe(const struct hold *h)
{
	static const char *const texts[] = { [HOLD_THROTTLING] = "real-time throttling",
		                             [HOLD_STOPPED] = "rotord being stopped",
		                             [HOLD_UNSEEN] = "something whose events were lost",
		                             [HOLD_BACKLOG] = "its own backlog",
		                             [HOLD_NODE] = "the Modbus node",
		                             [HOLD_UNACCOUNTED] =
		                                     "time that the kernel cannot account for" };
	char text[2 * HOLD_NAME_SIZE + 64];

	if (h->kind == HOLD_TASK)
		text_format(text, sizeof(text),
		            h->priority ? "task %s (pid %d, priority %d)" : "task %s (pid %d)",
		            h->name, h->pid, h->priority);
	else if (h->kind == HOLD_INTERRUPT)
		text_format(text, sizeof(text), "interrupt (%s)", h->name);
	else
		text_format(text, sizeof(text), "%s", texts[h->kind]);
	return json_pack("{ss so so ss}", "kind", hold_kind_names[h->kind], "name",
	                 *h->name ? json_text(h->name) : json_null(), "pid",
	                 h->kind == HOLD_TASK ? json_integer(h->pid) : json_null(), "text", text);
}

static json_t *with(json_t *object, json_t *more)
{
	json_object_update_new(object, more);
	return object;
}

json_t *culprits_of_cycle(const struct culprits *c)
{
	struct share list[MOST_IN_CYCLE];
	json_t *all = json_array();

	for (int k = 0, count = explain(c, list); k < count; k++)
		json_array_append_new(all,
		                      with(describe(&list[k].who),
		                           json_pack("{sf}", "us", (double)list[k].time / 1e3)));
	return all;
}

json_t *culprits_timeline(const struct culprits *c)
{
	const struct lapse *cycle = cycle_aged(c, 0), *other;
	const int64_t zero = cycle->due, since = zero - MAX(LEAD_IN, (cycle->sent - zero) / 3);
	json_t *holds = json_array(), *cycles = json_array();
	const struct hold *h;

	for (uint64_t age = 0; age < MOST_DRAWN && (h = hold_aged(c, age, since)); age++)
		json_array_append_new(
		        holds, with(describe(h),
		                    json_pack("{sf sf}", "from_us", (double)(h->from - zero) / 1e3,
		                              "to_us", (double)(h->to - zero) / 1e3)));
	for (uint64_t age = 0;
	     age < MOST_DRAWN && (other = cycle_aged(c, age)) && other->sent > since; age++)
		json_array_append_new(cycles, json_pack("[ff]", (double)(other->due - zero) / 1e3,
		                                        (double)(other->sent - zero) / 1e3));
	return json_pack("{sf so so}", "from_us", (double)(since - zero) / 1e3, "holds", holds,
	                 "cycles", cycles);
}

static const char *remedy_for(const struct hold *who)
{
	if (who->kind == HOLD_TASK && !strcmp(who->name, HOST_PROGRAM))
		return "that is your control law; make its step shorter, or lower the sample rate";
	if (who->kind == HOLD_TASK && who->priority)
		return "move that task to another processor, or raise realtime.priority above its "
		       "own";
	return remedies[who->kind];
}

json_t *culprits_rank(const struct culprits *c)
{
	struct share list[MOST_RANKED];
	json_t *all = json_array();

	memcpy(list, c->rank, sizeof(list));
	qsort(list, (size_t)c->ranked, sizeof(*list), longest_first);
	for (const struct share *s = list; s < list + c->ranked; s++) {
		json_array_append_new(
		        all, with(describe(&s->who),
		                  json_pack("{sf sf sI ss}", "total_us", (double)s->time / 1e3,
		                            "longest_us", (double)s->longest / 1e3, "cycles",
		                            (json_int_t)s->cycles, "remedy", remedy_for(&s->who))));
	}
	return all;
}
