/* Means over whole cycles, the events found in them, and when they have settled. */
#include "measure/overview.h"
#include "study/settling.h"
#include "support.h"
#include "util/json.h"

#define RATE 10000.0

struct wave {
	int phases;
	double frequency, volts, amperes, lag;
	double fifth, negative; /* in the current, as shares of its fundamental */
	double second_phase;    /* by which that one's voltage is off, as a share */
};

static struct snapshot sample_of(const struct wave *w, int index)
{
	struct snapshot s = { .time = index / RATE, .frequency = w->frequency, .dc_voltage = 700 };
	const double angle = 2 * M_PI * w->frequency * s.time;

	for (int k = 0; k < w->phases; k++) {
		const double own = 2 * M_PI * k / w->phases;

		s.phase[k].v = w->volts * (k == 1 ? 1 + w->second_phase : 1) * cos(angle - own);
		s.phase[k].i = w->amperes *
		               (cos(angle - own - w->lag) + w->fifth * cos(5 * (angle - own)) +
		                w->negative * cos(angle + own));
	}
	return s;
}

static bool means_of(const struct wave *w, int samples, struct means *m)
{
	struct trail *trail = trail_create(w->phases, RATE, 50, MEANS_CYCLES);

	for (int k = 0; k < samples; k++) {
		const struct snapshot s = sample_of(w, k);

		trail_add(trail, &s);
	}

	const bool found = means_find(trail, MEANS_CYCLES, MEANS_ORDERS, m);

	trail_destroy(trail);
	return found;
}

TEST_EACH(means_are_the_textbooks_at_any_frequency_and_moment, MANY(40))
{
	const struct wave w = { 3 + _i % PHASE_COUNTS,
		                52 + 7 * random_signed(),
		                325,
		                50,
		                3 * random_signed(),
		                0.04,
		                0.2 };
	const double apparent = w.phases * 325 * 50 / 2.0;
	struct means m;

	ck_assert(means_of(&w, 2000 + (int)(200 * drand48()), &m));
	assert_near(m.p, apparent * cos(w.lag), 1e-4 * apparent);
	assert_near(m.q, apparent * sin(w.lag), 1e-4 * apparent);
	assert_near(m.v.rms[1], 325 * M_SQRT1_2, 0.02);
	assert_near(m.v.distortion + m.v.negative / 325, 0, 1e-4);
	assert_near(m.i.negative / m.i.positive, 0.2, 1e-4);
	assert_near(m.i.spectrum[5], m.i.distortion, 1e-4);
	ck_assert(m.i.distortion > 0.04 / 1.201 && m.i.distortion < 0.04);
	assert_near(m.dc_voltage, 700, 1e-9);
}

TEST(there_is_no_mean_before_its_cycles_are_whole)
{
	const struct wave w = { 3, 50, 325, 50 };
	struct means m;

	ck_assert(!means_of(&w, 0, &m) && !means_of(&w, 990, &m) && means_of(&w, 1001, &m));
}

static json_t *events_of(void (*shape)(struct wave *w, double time), double seconds)
{
	struct columns columns;

	columns_init(&columns, 3, COLUMNS_CURRENTS);

	struct overview *o = overview_create(&columns, RATE, 50, 64);

	for (int k = 0; k < seconds * RATE; k++) {
		struct wave w = { 3, 50, 325, 50 };

		shape(&w, k / RATE);

		const struct snapshot s = sample_of(&w, k);

		overview_add(o, &s);
	}

	json_t *events = overview_events(o);

	overview_destroy(o);
	return events;
}

static void assert_event(const json_t *event, const char *kind, double from, double extreme)
{
	ck_assert_str_eq(json_string_at(event, "kind"), kind);
	assert_near(json_number_at(event, "from"), from, 0.011);
	assert_near(json_number_at(event, "extreme"), extreme * M_SQRT1_2, 0.5);
}

static void eventful(struct wave *w, double time)
{
	w->second_phase = time > 0.3 && time < 0.4 ? 0.15 : time > 0.6 && time < 0.8 ? -0.6 : 0;
	w->amperes = time < 0.9 ? 1e-3 * time * time * time : 80;
}

TEST(events_are_found_with_the_largest_first)
{
	json_t *events = events_of(eventful, 1.5);
	const json_t *dip = json_array_get(events, 0);

	ck_assert_uint_eq(json_array_size(events), 3);
	assert_event(dip, "dip", 0.6, 130);
	assert_near(json_number_at(dip, "to"), 0.8, 0.011);
	ck_assert(json_integer_at(dip, "phase") == 2 && json_is_true(json_at(dip, "returned")));
	assert_event(json_array_get(events, 1), "swell", 0.3, 373.75);
	assert_event(json_array_get(events, 2), "current-rise", 0.9, 80);
	json_decref(events);
}

/* A pole is open for four seconds, and its voltage overshoots when it closes. Then a dip. */
static void reclosing(struct wave *w, double time)
{
	w->second_phase = time < 0.5               ? 0
	                  : time < 4.5             ? -0.9
	                  : time < 4.6             ? 0.15
	                  : time > 8 && time < 8.1 ? -0.3
	                                           : 0;
}

static void energised(struct wave *w, double time)
{
	w->volts *= time < 0.5 ? 0.001 : time > 4.5 && time < 4.6 ? 0.2 : 1;
}

TEST(the_end_of_a_long_dip_is_a_recovery_and_never_the_main_event)
{
	json_t *events = events_of(reclosing, 8.5);

	ck_assert_uint_eq(json_array_size(events), 3);
	assert_event(json_array_get(events, 0), "dip", 0.5, 32.5);
	assert_event(json_array_get(events, 1), "dip", 8, 227.5);
	assert_event(json_array_get(events, 2), "recovery", 4.5, 373.75);
	json_decref(events);
}

TEST(a_dip_on_a_line_that_was_dead_at_first_is_no_recovery)
{
	json_t *events = events_of(energised, 5);

	assert_event(json_array_get(events, 1), "dip", 4.5, 65);
	json_decref(events);
}

static void unloaded(struct wave *w, double time)
{
	w->amperes = time > 0.5 && time < 1.5 ? 10 : 50;
}

TEST(a_current_that_comes_back_is_a_rise_and_no_recovery)
{
	json_t *events = events_of(unloaded, 2);

	ck_assert_uint_eq(json_array_size(events), 2);
	for (size_t k = 0; k < 2; k++) {
		const json_t *event = json_array_get(events, k);

		ck_assert_str_eq(json_string_at(event, "kind"), json_number_at(event, "from") < 1
		                                                        ? "current-fall"
		                                                        : "current-rise");
	}
	json_decref(events);
}

static void uneventful(struct wave *w, double time)
{
	w->volts *= fmin(time / 0.02, 1) * (1 - 0.015 * time) * (1 + 0.02 * random_signed());
}

TEST(a_soft_start_noise_and_a_slow_drift_are_no_events)
{
	json_t *events = events_of(uneventful, 10);

	ck_assert_uint_eq(json_array_size(events), 0);
	json_decref(events);
}

TEST_EACH(a_point_has_settled_only_once_all_its_means_stand_still, 7)
{
	struct experiment *exp = test_experiment("dc_link: {voltage: 800, capacitance: 4e-3}", "");
	struct settling s = { exp };
	struct means m = { .p = 20000,
		           .dc_voltage = 800,
		           .i = { { 30, 30, 30 }, 42, .distortion = 0.01 } };
	double *const moving[] = {
		&m.p, &m.q, &m.i.rms[0], &m.i.rms[2], &m.i.distortion, &m.dc_voltage, &m.swing
	};
	const double step[] = { 150, 150, 0.2, 0.2, 0.007, 1, 1000 };

	for (int block = 0; block < 8; block++) {
		*moving[_i] += step[_i];
		ck_assert(settling_add(&s, &m) == (moving[_i] == &m.swing && block >= 2));
	}
	(void)settling_add(&s, &m);
	ck_assert(settling_add(&s, &m));
	experiment_destroy(exp);
}
