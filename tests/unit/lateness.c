/* What late answers mean, by themselves and to the contacts. */
#include "bench.h"

static struct lateness after(const struct experiment *exp, enum state state, const unsigned *late,
                             int count)
{
	struct lateness l = { 0 };

	for (int k = 0; k < count; k++)
		lateness_follow(&l, exp, state, late[k], 1);
	return l;
}

#define AFTER(exp, state, ...)                                                                     \
	after(exp, state, (unsigned[]){ __VA_ARGS__ }, COUNT_OF(((unsigned[]){ __VA_ARGS__ })))

TEST(the_loop_opens_only_while_running_and_bears_a_period_twice_in_a_row)
{
	const struct experiment *exp = test_experiment("", "");

	ck_assert(!AFTER(exp, STATE_RUNNING, 1, 1).open && AFTER(exp, STATE_RUNNING, 1, 1, 1).open);
	ck_assert(!AFTER(exp, STATE_RUNNING, 5, 5, 1).open &&
	          !AFTER(exp, STATE_SYNCHRONISING, 5).open);
	ck_assert(AFTER(exp, STATE_RUNNING, 1).recent && !AFTER(exp, STATE_RUNNING, 1, 0).recent);
}

/* Without `applied`, a coast has gone on for three periods more than the queue of samples shows. */
TEST_EACH(the_time_to_the_watchdog_counts_what_cannot_be_seen, 4)
{
	struct experiment *exp = test_experiment("", "");

	exp->io.angle.position = _i % 2 ? 9 : UNSET;
	exp->io.applied.position = _i / 2 ? 9 : UNSET;
	exp->io.timeout = 2.5e-4;
	ck_assert(AFTER(exp, STATE_RUNNING, 2).expired == (_i == 1));
	ck_assert(AFTER(exp, STATE_RUNNING, 2, 3, 4).cut_off &&
	          !AFTER(exp, STATE_IDLE, 2, 3, 4).expired);
}

TEST_EACH(a_far_end_that_is_cut_off_while_a_start_waits_has_opened_the_contacts, 2)
{
	struct experiment *exp = test_experiment("", "");

	exp->io.contacts[ROTOR_CONTACTOR].position = 9;
	exp->io.contacts[ROTOR_PRECHARGE].position = _i ? 10 : UNSET;
	exp->control.switchgear.contact_time = 0.2;
	exp->control.switchgear.precharge_time = 2;
	exp->control.switchgear.charged = _i ? 2000 : 600;
	bench_begin(exp, 1);
	bench_command(COMMAND_START);
	while (!now.contacts && now.time < 1)
		bench_run(1e-4);
	ck_assert(now.contacts == 1u << (_i ? ROTOR_PRECHARGE : ROTOR_CONTACTOR));
	flaws.late = COUNTER_MODULUS / 2;
	bench_run(1e-4);
	ck_assert(now.state == STATE_SYNCHRONISING && !now.contacts);
}

TEST_EACH(contacts_that_were_opened_trip_only_a_converter_that_runs, 2)
{
	bench_begin(test_experiment("", ""), 1);
	bench_command(COMMAND_START);
	bench_run(_i ? 0.2 : 0.01);
	bench_command(COMMAND_OPEN);
	assert_outcome(_i ? "link-lost" : "synchronising");
}

TEST_EACH(a_start_waits_until_answers_have_been_in_time_for_a_while, 2)
{
	bench_begin(test_experiment("", ""), 1);
	bench_command(COMMAND_START);
	if (_i)
		bench_amplitude(0.5);
	for (int k = 0; k < 200; k++) {
		flaws.late = 2;
		bench_run(1e-4);
		flaws.late = 0;
		bench_run(9e-4);
	}
	ck_assert(now.state == STATE_SYNCHRONISING &&
	          now.waiting == (_i ? OBSTACLE_VOLTAGE : OBSTACLE_FAR_END));
}
