#include "protect/protection.h"

#include <string.h>

#include "protect/foresight.h"

/* The time constant of the current's course: a reading that stops is soon far from it. */
#define COURSE_CYCLES 0.5

/* When a check is made. */
enum stage {
	AT_READINGS,  /* in every state */
	AT_RUNNING,   /* while running */
	AT_INDUCTORS, /* likewise, if the duties in effect since the last sample are known */
	AT_ANSWER,    /* after each step of the law */
	AT_CYCLE,     /* after its last step of each cycle */
};

/* What a check needs of the law, the bench or the file. */
enum need {
	NEEDS_REFERENCE = LAW_REFERENCE,
	NEEDS_GRID = LAW_FOLLOWS_GRID,
	NEEDS_USERS_LAW = LAW_USERS,
	NEEDS_FORMING = LAW_FORMS_GRID,
	NEEDS_PLAUSIBILITY = 1 << 8,
	NEEDS_ISLANDING = 1 << 9,
	NEEDS_CURVE = 1 << 10,
	NEEDS_NEUTRAL_LEVEL = 1 << 11,
	NEEDS_EXTRAS = 1 << 12,
	NEEDS_CONTACTOR = 1 << 13,
	NEEDS_LIVE_LINK = 1 << 14,
};

static inline bool is_in_force(const struct experiment *exp, unsigned traits, unsigned needs)
{
	const struct protection_config *c = &exp->protection;

	return (needs & (NEEDS_REFERENCE | NEEDS_GRID | NEEDS_USERS_LAW | NEEDS_FORMING) &
	        ~traits) == 0 &&
	       (!(needs & NEEDS_PLAUSIBILITY) || c->plausibility) &&
	       (!(needs & NEEDS_ISLANDING) || c->islanding) &&
	       (!(needs & NEEDS_CURVE) || c->curve.count) &&
	       (!(needs & NEEDS_NEUTRAL_LEVEL) || c->neutral_current > 0) &&
	       (!(needs & NEEDS_EXTRAS) || exp->io.extra_count) &&
	       (!(needs & NEEDS_CONTACTOR) || io_has_contact(&exp->io, ROTOR_CONTACTOR)) &&
	       (!(needs & NEEDS_LIVE_LINK) || exp->conduct.counts_samples);
}

static bool contact_fails(const struct evidence *e, struct trip *trip)
{
	if (e->contact_fault)
		*trip = *e->contact_fault;
	return e->contact_fault;
}

static bool dc_is_low(const struct evidence *e, struct trip *trip)
{
	return e->m->dc_voltage < e->least_dc &&
	       trip_blame(trip, TRIP_DC_UNDERVOLTAGE, CHANNEL_DC, 0, e->m->dc_voltage, e->least_dc);
}

/*
 * Every check: its name, its stage, what it needs, and the call that returns true with a trip. The
 * first that fails names the cause. The hardware's own word comes first, since it may explain the
 * rest.
 */
/* clang-format off */
#define CHECKS(CHECK) \
	CHECK("interlocks", AT_READINGS, NEEDS_EXTRAS, interlocks_check(&p->interlocks, e->exp, e->extra, e->steps, e->state == STATE_RUNNING, trip)) \
	CHECK("late answers", AT_READINGS, 0, lateness_fails(e->lateness, e->exp, e->state, trip)) \
	CHECK("contacts", AT_READINGS, NEEDS_CONTACTOR, contact_fails(e, trip)) \
	CHECK("overcurrent and overvoltage", AT_READINGS, 0, limits_check(e, trip)) \
	CHECK("sensors' ranges", AT_READINGS, 0, readings_check(&p->readings, e->exp, e->raw, trip)) \
	CHECK("DC undervoltage", AT_RUNNING, 0, dc_is_low(e, trip)) \
	CHECK("too few samples", AT_RUNNING, NEEDS_LIVE_LINK, sample_delivery_fails(&p->delivery, e->exp, trip)) \
	CHECK("frozen voltages", AT_RUNNING, 0, grid_check_frozen(&p->grid, e, trip)) \
	CHECK("swell", AT_RUNNING, 0, grid_check_swell(&p->grid, e, trip)) \
	CHECK("ride-through time", AT_RUNNING, 0, grid_check_dip(&p->grid, e, trip)) \
	CHECK("ride-through curve", AT_RUNNING, NEEDS_CURVE, !e->asked->rising && grid_check_curve(&p->grid, e, trip)) \
	CHECK("neutral current", AT_RUNNING, NEEDS_NEUTRAL_LEVEL, neutral_check(&p->neutral, e->exp, e->m->i, e->steps, trip)) \
	CHECK("frequency", AT_RUNNING, 0, grid_check_frequency(&p->grid, e, trip)) \
	CHECK("island", AT_INDUCTORS, NEEDS_ISLANDING | NEEDS_GRID, island_check_drift(&p->island, e, trip)) \
	CHECK("impossible readings", AT_INDUCTORS, NEEDS_PLAUSIBILITY, sensors_check(&p->sensors, e, trip)) \
	CHECK("stuck current sensors", AT_INDUCTORS, NEEDS_PLAUSIBILITY, false /* part of the one above */) \
	CHECK("scales", AT_INDUCTORS, NEEDS_PLAUSIBILITY, scaling_check(&p->scaling, e, trip)) \
	CHECK("oscillation", AT_INDUCTORS, NEEDS_PLAUSIBILITY, oscillation_check(&p->oscillation, e, trip)) \
	CHECK("open breaker", AT_INDUCTORS, NEEDS_PLAUSIBILITY | NEEDS_REFERENCE | NEEDS_GRID, island_check_breaker(&p->island, e, trip)) \
	CHECK("the current that a law would drive", AT_ANSWER, NEEDS_USERS_LAW | NEEDS_LIVE_LINK, foresight_check(e, trip)) \
	CHECK("lost synchronism", AT_ANSWER, NEEDS_FORMING, synchronism_check_slip(&p->synchronism, e, trip)) \
	CHECK("short circuit at a black start", AT_ANSWER, NEEDS_FORMING, synchronism_check_short(&p->synchronism, e, trip)) \
	CHECK("saturation", AT_CYCLE, NEEDS_PLAUSIBILITY, tracking_check_saturation(&p->tracking, e, trip)) \
	CHECK("tracking", AT_CYCLE, NEEDS_PLAUSIBILITY | NEEDS_REFERENCE, tracking_check_error(&p->tracking, e, trip))
/* clang-format on */

/* The stage is a constant at each call, so only its own checks are left in the code. */
static inline __attribute__((always_inline)) bool
fails_at(enum stage now, struct protection *p, const struct evidence *e, struct trip *trip)
{
#define TRY(name, stage, needs, fails)                                                             \
	|| ((stage) == now && is_in_force(e->exp, e->traits, needs) && (fails))
	return false CHECKS(TRY);
#undef TRY
}

const char *protection_list(const struct experiment *exp, int number, bool *in_force)
{
	static const struct {
		const char *name;
		unsigned needs;
	} checks[] = {
#define LIST(name, stage, needs, fails) { name, needs },
		CHECKS(LIST)
#undef LIST
	};

	if (number >= COUNT_OF(checks))
		return NULL;
	*in_force = is_in_force(exp, law_of(exp)->traits, checks[number].needs);
	return checks[number].name;
}

void protection_init(struct protection *p, const struct experiment *exp)
{
	memset(p, 0, sizeof(*p));
	inductor_init(&p->inductor, exp);
	readings_init(&p->readings, exp);
	limits_init(&p->limits, exp, &p->inductor);
}

void protection_change_law(struct protection *p)
{
	p->island = (struct island){ 0 };
	p->synchronism = (struct synchronism){ 0 };
}

void protection_energise(struct protection *p, const struct experiment *exp)
{
	protection_change_law(p);
	p->tracking = (struct tracking){ 0 };
	p->neutral = (struct neutral){ 0 };
	p->grid.ride = (struct rotor_ride_through){ 0 };
	p->oscillation = (struct oscillation){ 0 };
	p->course = (struct rotor_fundamental){ 0 };
	inductor_drive(&p->inductor, NULL);
	sensors_energise(&p->sensors, &p->inductor, exp);
	scaling_init(&p->scaling, exp);
}

int64_t protection_trouble(const struct protection *p, const struct experiment *exp)
{
	const int64_t times[] = { p->grid.dip,
		                  p->grid.swell,
		                  p->grid.off_frequency,
		                  p->grid.frozen,
		                  p->tracking.troubled,
		                  p->island.adrift,
		                  experiment_samples(exp, p->grid.ride.elapsed),
		                  (int64_t)(p->neutral.cycles * experiment_cycle(exp)) };
	int64_t longest = 0;

	for (int k = 0; k < COUNT_OF(times); k++)
		longest = MAX(longest, times[k]);
	return longest;
}

/* Where nothing measures the DC voltage, it may be anywhere in its allowed range. */
static double dc_doubt(const struct experiment *exp)
{
	if (exp->io.dc_voltage.position != UNSET)
		return 0;
	return 1 - exp->protection.dc_undervoltage / exp->converter.dc_voltage;
}

bool protection_check_readings(struct protection *p, struct evidence *e, struct trip *trip)
{
	limits_follow(&p->limits, e);
	e->last = &p->last;
	e->inductor = &p->inductor;
	e->peak = experiment_peak(e->exp);
	e->cycle = experiment_cycle(e->exp);
	e->scale = limits_scale(&p->limits);
	e->overcurrent = p->limits.overcurrent;
	e->dc_doubt = dc_doubt(e->exp);
	if (!fails_at(AT_READINGS, p, e, trip))
		return false;
	if (e->state == STATE_RUNNING)
		oscillation_explain(&p->oscillation, e->exp, trip);
	return true;
}

static bool check_inductors(struct protection *p, const struct evidence *e, struct trip *trip)
{
	if (e->lateness->open) /* the duties that were sent say nothing of the current */
		inductor_drive(&p->inductor, NULL);

	const bool compared = e->state == STATE_RUNNING &&
	                      inductor_compare(&p->inductor, &p->last, e->m, e->steps);

	if (!compared || !e->exp->protection.plausibility)
		sensors_rest(&p->sensors, e);
	if (!compared && e->state == STATE_RUNNING)
		scaling_rest(&p->scaling);
	return compared && fails_at(AT_INDUCTORS, p, e, trip);
}

/* Where a law has no reference, the sinusoid that the current has been following stands in. */
static void expect_current(struct protection *p, struct evidence *e)
{
	for (int k = 0; k < e->exp->grid.phases; k++)
		p->expected[k] = p->course.wave[k].re;
	e->target = p->expected;
	rotor_fundamental_step(&p->course, e->tracker, e->m->i, e->steps, COURSE_CYCLES);
}

bool protection_check_bench(struct protection *p, struct evidence *e, struct trip *trip)
{
	if (!(e->traits & LAW_REFERENCE))
		expect_current(p, e);
	if (e->exp->conduct.counts_samples)
		sample_delivery_count(&p->delivery, e->exp, e->steps);
	grid_follow(&p->grid, e);
	e->in_dip = p->grid.dip;

	const bool fails = (e->state == STATE_RUNNING && fails_at(AT_RUNNING, p, e, trip)) ||
	                   check_inductors(p, e, trip);

	p->last = *e->m;
	return fails;
}

bool protection_check_answer(struct protection *p, const struct evidence *e, struct trip *trip)
{
	inductor_drive(&p->inductor, e->duty);
	if (fails_at(AT_ANSWER, p, e, trip))
		return true;
	if (!tracking_follow(&p->tracking, e) || !fails_at(AT_CYCLE, p, e, trip))
		return false;
	oscillation_explain(&p->oscillation, e->exp, trip);
	return true;
}
