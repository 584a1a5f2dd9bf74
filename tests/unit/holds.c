/* Made-up kernel events and cycles, and who gets the blame. Times are in microseconds. */
#include "trace/holds.h"
#include "support.h"
#include "trace/culprits.h"
#include "util/json.h"
#include "util/text.h"

#define DAEMON 50

static const struct kernel_task idle = { 0, 0, "swapper" }, control = { 52, 80, "control" },
                                hog = { 7, 99, "hog" }, editor = { 8, 0, "editor" },
                                humble = { 52, 0, "control" };
static struct holds *holds;
static char found[512];
static struct hold last;

static void note(void *context, const struct hold *h)
{
	last = *h;
	text_append(found, sizeof(found), "%s %s %d %ld-%ld; ", hold_kind_names[h->kind], h->name,
	            h->pid, h->from / 1000, h->to / 1000);
}

enum how { SLEEPS, PREEMPTED, STOPS };

static void change(int cpu, int64_t us, struct kernel_task from, enum how how,
                   struct kernel_task to)
{
	holds_take(holds, &(struct kernel_event){ KERNEL_SWITCH, 1000 * us, cpu,
	                                          from.tid == 52 ? DAEMON : 100 * from.tid,
	                                          how == PREEMPTED, how == STOPS, from, to });
}

static void happen(enum kernel_kind kind, int64_t us, struct kernel_task task)
{
	holds_take(holds, &(struct kernel_event){ kind, 1000 * us, 1, .task = task });
}

static void begin(struct kernel_task next)
{
	holds = holds_create(DAEMON, note, NULL);
	change(1, 10, control, SLEEPS, next);
}

TEST(a_task_is_blamed_from_the_wake_and_for_a_preemption)
{
	begin(hog);
	happen(KERNEL_WAKE, 100, control);
	change(1, 400, hog, SLEEPS, control);
	change(1, 410, control, PREEMPTED, hog);
	change(1, 500, hog, SLEEPS, control);
	ck_assert_str_eq(found, "task hog 700 100-400; task hog 700 410-500; ");
}

TEST(nobody_is_blamed_while_it_sleeps_for_another_processor_for_idling_or_for_a_moment)
{
	begin(hog);
	change(1, 300, hog, SLEEPS, idle);
	happen(KERNEL_WAKE, 400, control);
	change(0, 600, hog, SLEEPS, editor);
	change(1, 900, idle, PREEMPTED, control);
	change(1, 910, control, PREEMPTED, hog);
	change(1, 915, hog, SLEEPS, control);
	ck_assert_str_eq(found, "");
}

TEST(a_namesake_in_another_process_is_not_the_daemon)
{
	const struct kernel_task other = { 9, 90, "control" };

	begin(other);
	happen(KERNEL_WAKE, 100, control);
	change(1, 400, other, SLEEPS, control);
	ck_assert_str_eq(found, "task control 900 100-400; ");
}

TEST_EACH(throttling_is_told_from_a_normal_task_that_will_not_give_way, 3)
{
	static const char *const expected[] = { "task editor 800 100-400; ",
		                                "throttling  0 100-400; ",
		                                "task editor 800 100-400; " };

	begin(hog);
	change(1, 50, hog, _i ? PREEMPTED : SLEEPS, editor);
	happen(KERNEL_WAKE, 100, _i == 2 ? humble : control);
	change(1, 400, editor, PREEMPTED, _i == 2 ? humble : control);
	ck_assert_str_eq(found, expected[_i]);
}

TEST_EACH(only_a_priority_that_is_in_the_way_is_told, 2)
{
	const struct kernel_task other = { 9, _i ? 80 : 10, "other" };

	begin(other);
	happen(KERNEL_WAKE, 100, control);
	change(1, 400, other, PREEMPTED, control);
	ck_assert_int_eq(last.priority, _i ? 80 : 0);
}

TEST(a_stop_lasts_until_the_wake)
{
	begin(idle);
	change(1, 20, control, STOPS, editor);
	happen(KERNEL_WAKE, 9000, control);
	ck_assert_str_eq(found, "stopped  0 20-9000; ");
}

TEST(an_interrupt_counts_only_when_it_is_in_the_way)
{
	const struct kernel_task disk = { .name = "5 disk" };

	begin(hog);
	happen(KERNEL_ENTER, 20, disk);
	happen(KERNEL_LEAVE, 80, disk);
	happen(KERNEL_WAKE, 100, control);
	happen(KERNEL_ENTER, 200, disk);
	happen(KERNEL_LEAVE, 300, disk);
	change(1, 400, hog, SLEEPS, control);
	happen(KERNEL_ENTER, 410, disk);
	happen(KERNEL_LEAVE, 450, disk);
	ck_assert_str_eq(
	        found,
	        "interrupt 5 disk 0 200-300; task hog 700 100-400; interrupt 5 disk 0 410-450; ");
}

TEST(a_thread_that_moves_leaves_the_blame_where_it_waited)
{
	begin(editor);
	happen(KERNEL_WAKE, 100, humble);
	change(0, 700, idle, PREEMPTED, humble);
	ck_assert_str_eq(found, "task editor 8 100-700; ");
}

TEST(lost_events_are_no_ones_fault)
{
	begin(hog);
	happen(KERNEL_WAKE, 100, control);
	happen(KERNEL_LOST, 150, idle);
	change(1, 900, hog, SLEEPS, control);
	ck_assert_str_eq(found, "unseen  0 150-900; ");
}

static struct culprits *culprits;

static const char *summary(json_t *list, const char *time)
{
	const json_t *item;
	size_t k;

	*found = '\0';
	json_array_foreach (list, k, item)
		text_append(found, sizeof(found), "%s %g; ", json_string_at(item, "kind"),
		            json_number_at(item, time));
	json_decref(list);
	return found;
}

/* A cycle usually takes 20. */
static const char *cycle(int64_t due, int64_t sent, int64_t waiting)
{
	culprits = culprits ? culprits : culprits_create();
	culprits_add_cycle(culprits,
	                   &(struct lapse){ 1000 * due, 1000 * sent, 20000, 1000 * waiting },
	                   sent - due > 100);
	return summary(culprits_of_cycle(culprits), "us");
}

TEST(each_cycle_of_a_stall_names_it_and_the_ranking_counts_it_once)
{
	ck_assert_str_eq(cycle(0, 25, 0), "");
	culprits_add_hold(culprits, &(struct hold){ 90000, 1100000, HOLD_TASK, 1, 700, 99, "hog" });
	ck_assert_str_eq(cycle(100, 1120, 0), "task 1000; ");
	ck_assert_str_eq(cycle(200, 1140, 0), "task 900; backlog 20; ");
	ck_assert_str_eq(cycle(1100, 1160, 0), "backlog 40; ");
	ck_assert_str_eq(summary(culprits_rank(culprits), "total_us"), "task 1000; backlog 20; ");
	ck_assert_str_eq(summary(culprits_rank(culprits), "cycles"), "task 2; backlog 0; ");
}

TEST(an_interrupt_takes_its_time_off_the_task_that_it_interrupted)
{
	cycle(0, 25, 0);
	culprits_add_hold(culprits,
	                  &(struct hold){ 90000, 250000, HOLD_INTERRUPT, 1, .name = "disk" });
	culprits_add_hold(culprits, &(struct hold){ 200000, 700000, HOLD_TASK, 1, 700, 99, "hog" });
	ck_assert_str_eq(cycle(100, 1020, 0), "task 450; unaccounted 300; interrupt 150; ");
}

TEST(what_the_kernel_does_not_explain_is_said_to_be_so_in_later_cycles_too)
{
	ck_assert_str_eq(cycle(100, 620, 500), "unaccounted 500; ");
	ck_assert_str_eq(cycle(200, 640, 0), "unaccounted 420; ");
	culprits_set_polling(culprits, true);
	ck_assert_str_eq(cycle(1000, 1520, 490), "node 500; ");
	ck_assert_str_eq(cycle(2000, 2520, 10), "unaccounted 500; ");
}

TEST_EACH(a_users_law_is_not_sent_to_another_processor_as_a_strange_task_is, 2)
{
	struct culprits *culprits = culprits_create();
	struct hold hold = { .kind = HOLD_TASK, .to = MILLISECOND, .priority = 80 };

	text_format(hold.name, sizeof(hold.name), _i ? "rotord-law" : "hog");
	culprits_add_hold(culprits, &hold);
	culprits_add_cycle(culprits, &(struct lapse){ .sent = MILLISECOND }, true);

	json_t *rank = culprits_rank(culprits);

	ck_assert_ptr_nonnull(strstr(json_string_at(json_array_get(rank, 0), "remedy"),
	                             _i ? "your control law" : "another processor"));
	json_decref(rank);
	culprits_destroy(culprits);
}
