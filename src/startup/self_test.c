#include "startup/self_test.h"

#define JUDGING_CYCLES 0.25   /* over which the mistakes are tried, a few with each sample */
#define MOST_SPOILT_PULSES 20 /* repeated after stalls or dips; more show a link that is unfit */
#define MOST_ATTEMPTS 3       /* while the diodes conduct: the DC link soon refills after a dip */
#define MOST_RECTIFIED_SHARE 0.25 /* of the pulses' rms current: more would spoil the fit */
#define DIODES_CONDUCT_RATIO                                                                       \
	1.1 /* the DC voltage against what they give: a grid may be a tenth high */

/* Of the nominal peak: above dead time's error, and under what a slow sensor shows of a live bus.
 */
#define LIVE_SHARE 0.2

static void begin_attempt(struct self_test *t, const struct experiment *exp)
{
	t->age = t->plan.spacing - t->plan.first;
	t->tried = 0;
	t->firing = false;
	t->rectified = 0;
	t->attempts++;
	pulse_set_init(&t->set, exp);
}

void self_test_begin(struct self_test *t, const struct experiment *exp, double ceiling,
                     bool dead_bus)
{
	t->dead_bus = t->probing = dead_bus;
	t->judges = ceiling == 0;
	t->plan = pulses_plan(exp, ceiling);
	t->attempts = t->spoilt = 0;
	begin_attempt(t, exp);
}

static void try_mistakes(struct self_test *t, const struct experiment *exp)
{
	const int n = t->set.phases, all = wiring_mistake_count(n);
	const struct wiring_guess sound = wiring_guess_sound(n);

	if (!t->tried) {
		t->best = t->sound = wiring_fit(&sound, &t->set);
		t->likeliest.kind = TRIP_NONE;
	}
	for (int left = (int)ceil(all / (JUDGING_CYCLES * experiment_cycle(exp)));
	     left && t->tried < all; left--) {
		const struct mistake mistake = wiring_mistake(n, t->tried++);
		struct wiring_guess h = sound;

		if (mistake.kind == TRIP_NONE)
			continue;
		wiring_guess_apply(&h, n, mistake);

		const struct fit fit = wiring_fit(&h, &t->set);

		if (fit.misfit < t->best.misfit && wiring_fit_is_better(&fit, &t->sound, exp)) {
			t->best = fit;
			t->likeliest = mistake;
		}
	}
}

static enum self_test_step judge(struct self_test *t, const struct experiment *exp,
                                 struct trip *trip)
{
	try_mistakes(t, exp);
	if (t->tried < wiring_mistake_count(t->set.phases))
		return SELF_TEST_REST;

	const bool sound = t->likeliest.kind == TRIP_NONE;
	const double rms = sqrt(t->sound.energy / (t->set.count * t->set.phases));

	if (!wiring_fit_fails(&t->best, exp, t->plan.width, sound, trip)) {
		if (sound)
			return SELF_TEST_PASSED;
		wiring_fit_blame(t->likeliest, &t->sound, &t->set, trip);
	}
	if (t->rectified <= MOST_RECTIFIED_SHARE * rms)
		return SELF_TEST_FAILED;
	if (t->attempts < MOST_ATTEMPTS) {
		begin_attempt(t, exp);
		return SELF_TEST_REST;
	}
	(void)trip_blame(trip, TRIP_LOADED, CHANNEL_CURRENTS, 0, t->rectified, NAN);
	return SELF_TEST_FAILED;
}

/* The voltage that drove the pulse's current, by the stated inductance. Ripple is alike in all
 * phases. */
static enum self_test_step judge_probe(struct self_test *t, const struct experiment *exp,
                                       struct trip *trip)
{
	const double ohms = exp->converter.inductance * exp->sample_rate / t->plan.width;
	const double most = LIVE_SHARE * experiment_peak(exp);
	double *i = t->set.pulse[0].i, met = 0;

	rotor_remove_zero(t->set.phases, i);
	for (int k = 0; k < t->set.phases; k++)
		met = MAX(met, ohms * fabs(i[k]));
	if (met > most && trip_blame(trip, TRIP_LIVE_BUS, CHANNEL_VOLTAGES, 0, met, most))
		return SELF_TEST_FAILED;
	t->probing = t->firing = false;
	t->set.count = 0;
	return exp->control.self_test ? SELF_TEST_REST : SELF_TEST_PASSED;
}

static void choose(struct self_test *t, const struct experiment *exp, const double *v, double *u)
{
	if (t->probing)
		pulses_probe(exp, v, u);
	else
		(t->dead_bus ? pulses_choose_dead : pulses_choose)(exp, t->set.count, v, u);
}

/* Late in the rest, the last pulse's current has died. */
static void watch_diodes(struct self_test *t, const struct experiment *exp,
                         const struct rotor_measurement *m)
{
	if (2 * t->age < t->plan.spacing + t->plan.window ||
	    m->dc_voltage > DIODES_CONDUCT_RATIO * experiment_rectified(exp))
		return;
	for (int k = 0; k < t->set.phases; k++)
		t->rectified = MAX(t->rectified, fabs(m->i[k]));
}

/* Forgets a pulse that is still being read, and lets its current die before the next. */
static bool stand_back(struct self_test *t, struct trip *trip)
{
	if (t->firing && t->age + 1 < t->plan.window) {
		t->set.count--;
		t->spoilt++;
	}
	t->firing = false;
	t->age = 0;
	return t->spoilt >= MOST_SPOILT_PULSES &&
	       trip_blame(trip, TRIP_STALE, CHANNEL_PULSES, 0, t->spoilt, NAN);
}

enum self_test_step self_test_step(struct self_test *t, const struct experiment *exp,
                                   const struct self_test_input *in, struct trip *trip)
{
	const struct rotor_measurement *m = in->m;
	struct pulse_set *set = &t->set;
	unsigned steps = in->steps;

	if (in->late && t->judges)
		return stand_back(t, trip) ? SELF_TEST_FAILED : SELF_TEST_REST;

	/* Missing samples count as this one, so that no pulse is made longer than it was. */
	for (; steps && t->firing && t->age + 1 < t->plan.window; steps--) {
		t->window[++t->age] = *m;
		if (t->age + 1 == t->plan.window)
			(void)pulses_read(&set->pulse[set->count - 1], &t->plan, set->phases,
			                  t->window);
	}
	t->age += steps;
	watch_diodes(t, exp, m);
	if (t->age < t->plan.spacing)
		return t->firing && t->age < t->plan.width ? SELF_TEST_PULSE : SELF_TEST_REST;
	if (t->probing && set->count)
		return judge_probe(t, exp, trip);
	if (set->count == t->plan.count)
		return t->judges ? judge(t, exp, trip) : SELF_TEST_PASSED;
	if (!in->fit)
		return SELF_TEST_REST;
	t->firing = true;
	t->age = 0;
	t->window[0] = *m;
	choose(t, exp, m->v, set->pulse[set->count].u);
	(void)rotor_modulate(set->phases, set->pulse[set->count++].u, m->dc_voltage, false,
	                     t->duty);
	return SELF_TEST_PULSE;
}
