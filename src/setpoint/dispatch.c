#include "setpoint/dispatch.h"

#define LEAST_PATIENCE_SECONDS 0.52 /* s: a dip of half a second is ridden through at the limit */
#define LAST_CYCLES 4 /* of a ride-through, in which the voltage can still be won back */

static void begin_blend(struct dispatch *d, const struct experiment *exp, double seconds,
                        int64_t now)
{
	d->blend_from = d->planned;
	d->blend_begin = now;
	d->blend_length = experiment_samples(exp, seconds);
	d->blends = d->absorbs = true;
}

void dispatch_start(struct dispatch *d, const struct experiment *exp, int64_t now)
{
	d->stopping = false;
	schedule_restart(&d->schedule, exp, now + 1);
	begin_blend(d, exp, exp->control.blend_time, now);
}

void dispatch_stop(struct dispatch *d, const struct experiment *exp, int64_t now)
{
	if (!d->stopping)
		begin_blend(d, exp, exp->control.stop_time, now);
	d->stopping = true;
}

void dispatch_swap(struct dispatch *d, const struct experiment *exp, int64_t now)
{
	d->schedule.manual = false;
	schedule_restart(&d->schedule, exp, now + 1);
	if (d->dc.holds && !experiment_has_dc_link(exp)) {
		d->planned.demand.p = d->blend_from.demand.p = d->demand.p;
		d->dc.holds = false;
	}
	if (!d->stopping)
		begin_blend(d, exp, exp->control.blend_time, now);
}

void dispatch_take_over(struct dispatch *d, const struct rotor_tracker *tracker,
                        const struct rotor_phasor *current)
{
	struct rotor_phasor power = { 0, 0 };

	for (int k = 0; k < tracker->params.phases; k++)
		power = rotor_phasor_add(power, rotor_phasor_mul(tracker->wave[0][k],
		                                                 rotor_phasor_conj(current[k])));
	d->planned.demand.p = d->demand.p = power.re / 2;
	d->planned.demand.q = d->demand.q = power.im / 2;
	d->planned.support_gain = d->droop_p = d->droop_q = 0;
	d->support = (struct rotor_support){ 0 };
	d->demand.support = d->planned.demand.support = NULL;
}

void dispatch_set(struct dispatch *d, const struct experiment *exp, const struct set_point *point,
                  int64_t now)
{
	if (set_point_changes(point))
		schedule_override(&d->schedule, exp, point, now + 1);
}

static struct plan_point plan_of(const struct control_config *c, double p, double q)
{
	return (struct plan_point){
		.demand = { p, q, c->current_limit, c->reference == REFERENCE_INSTANTANEOUS,
		            c->reference == REFERENCE_RIPPLE_FREE,
		            c->reference == REFERENCE_BALANCED,
		            c->neutral_limit > 0 ? c->neutral_limit : 0 },
		.support_gain = c->support.gain > 0 ? c->support.gain : 0,
	};
}

void dispatch_energise(struct dispatch *d, const struct experiment *exp,
                       const struct rotor_tracker *tracker, int64_t now)
{
	dispatch_end(d);
	rotor_support_reset(&d->support, tracker);
	d->planned = plan_of(&exp->control, 0, 0);
	d->limit = d->planned.demand.limit;
	begin_blend(d, exp, exp->control.blend_time, now);
	d->absorbs = false;
	dc_hold_begin(&d->dc, exp);
}

void dispatch_end(struct dispatch *d)
{
	*d = (struct dispatch){ .schedule = d->schedule };
}

static double between(double from, double to, double share)
{
	return from + share * (to - from);
}

/* Of the inverse, so that 0 for no limit needs no exception. */
static double blend_neutral(double from, double to, double share)
{
	const double inverse = between(from > 0 ? 1 / from : 0, to > 0 ? 1 / to : 0, share);

	return inverse > 0 ? 1 / inverse : 0;
}

/* The apparent power for each ampere of the limit. A dip does not count: it will pass. */
static double reach_per_ampere(const struct experiment *exp, const struct rotor_tracker *tracker)
{
	if (!exp->conduct.bounds_ramps)
		return INFINITY;
	return exp->grid.phases * MAX(tracker->level, experiment_peak(exp)) / 2;
}

static struct power power_of(const struct rotor_demand *demand, double per_ampere)
{
	return power_within((struct power){ demand->p, demand->q }, per_ampere * demand->limit);
}

static void blend(struct dispatch *d, const struct plan_point *goal, double share,
                  double per_ampere)
{
	const struct rotor_demand *from = &d->blend_from.demand, *to = &goal->demand;
	const struct power first = power_of(from, per_ampere), last = power_of(to, per_ampere);

	d->planned = (struct plan_point){
		.demand = { between(first.p, last.p, share), between(first.q, last.q, share),
		            between(from->limit, to->limit, share),
		            between(from->constant_power, to->constant_power, share),
		            between(from->ripple_free, to->ripple_free, share),
		            between(from->balanced, to->balanced, share),
		            blend_neutral(from->neutral_limit, to->neutral_limit, share) },
		.support_gain = between(d->blend_from.support_gain, goal->support_gain, share),
	};
}

/* `slope` is the power for one unit of deviation, at a droop of 1. One that is gone fades out. */
static double droop(const struct droop_config *c, const struct experiment *exp, double slope,
                    double output, double deviation, double seconds)
{
	const struct rotor_droop_params gone = { .time = exp->control.blend_time };

	if (c->droop > 0)
		return rotor_droop_step(&(struct rotor_droop_params){ slope / c->droop,
		                                                      c->dead_band, c->limit,
		                                                      c->time },
		                        output, deviation, seconds);
	return rotor_droop_step(&gone, output, 0, seconds);
}

/* In a dip neither the frequency nor the voltage says what the grid lacks in the long run. */
static void add_droops(struct dispatch *d, const struct experiment *exp,
                       const struct dispatch_input *in)
{
	const struct control_config *c = &exp->control;
	const double level = in->tracker->level / experiment_peak(exp);
	const double seconds = in->steps / exp->sample_rate, rating = experiment_rating(exp);
	const double share = d->stopping ? d->limit / d->blend_from.demand.limit : 1;

	if (level >= exp->protection.dip && !d->stopping) {
		d->droop_p =
		        droop(&c->frequency_watt, exp, rating / exp->grid.frequency, d->droop_p,
		              in->tracker->omega / (2 * M_PI) - exp->grid.frequency, seconds);
		d->droop_q = droop(&c->volt_var, exp, rating, d->droop_q, level - 1, seconds);
	}
	d->demand.p += share * d->droop_p;
	d->demand.q += share * d->droop_q;
}

static void hold_dc_link(struct dispatch *d, const struct experiment *exp,
                         const struct dispatch_input *in, double wanted, double fed_before,
                         double p_before)
{
	const struct dc_hold_input now = {
		.tracker = in->tracker,
		.dc_voltage = in->m->dc_voltage,
		.wanted = wanted,
		.fed = d->planned.demand.p,
		.fed_before = fed_before,
		.p_before = p_before,
		.absorbs = d->absorbs &&
		           in->now - d->blend_begin < MAX(d->blend_length, 1) + in->steps,
		.stopping = d->stopping,
		.steps = in->steps,
	};

	if (!d->dc.holds)
		d->droop_p = 0;
	dc_hold_step(&d->dc, exp, &now, &d->demand);
}

static void give_way(struct dispatch *d, const struct experiment *exp,
                     const struct dispatch_input *in)
{
	const struct rotor_give_way_params params = { experiment_peak(exp), exp->protection.dip,
		                                      MAX(exp->protection.ride_through -
		                                                  LAST_CYCLES / exp->grid.frequency,
		                                          LEAST_PATIENCE_SECONDS) };
	const struct rotor_give_way_input asked = { d->demand.p, d->demand.q, d->limit, in->steps };

	d->demand.limit = rotor_give_way_step(&d->way, &params, in->tracker, &asked);
}

static void support(struct dispatch *d, const struct experiment *exp,
                    const struct dispatch_input *in)
{
	const double band = exp->control.support.dead_band;
	const struct rotor_support_params params = { d->planned.support_gain, band > 0 ? band : 0,
		                                     experiment_peak(exp), d->limit,
		                                     1 / exp->grid.scr_min };

	rotor_support_step(&d->support, &params, in->tracker, in->m->v, in->steps);
	d->demand.support = d->support.primed ? &d->support : NULL;
}

/* Returns false once a stop has run its course. */
static bool plan(struct dispatch *d, const struct experiment *exp, int64_t now, struct power power,
                 double per_ampere)
{
	const int64_t gone = now - d->blend_begin;

	if (gone >= d->blend_length) {
		if (d->blends) {
			d->planned = plan_of(&exp->control, 0, 0);
			d->demand = d->planned.demand;
			d->blends = false;
		}
		d->planned.demand.p = power.p;
		d->planned.demand.q = power.q;
		return !d->stopping;
	}

	struct plan_point goal =
	        d->stopping ? d->blend_from : plan_of(&exp->control, power.p, power.q);

	if (d->stopping)
		goal.demand.p = goal.demand.q = goal.demand.limit = 0;
	blend(d, &goal, (double)gone / (double)d->blend_length, per_ampere);
	d->demand = d->planned.demand;
	return true;
}

static struct power wanted(struct dispatch *d, const struct experiment *exp,
                           const struct dispatch_input *in, double reach)
{
	const struct power scheduled = schedule_at(&d->schedule, exp, in->now, reach);

	return in->external ? power_changed(scheduled, in->external) : scheduled;
}

bool dispatch_step(struct dispatch *d, const struct experiment *exp,
                   const struct dispatch_input *in)
{
	const struct control_config *c = &exp->control;
	const double fed_before = d->planned.demand.p, p_before = d->demand.p;
	const double per_ampere = reach_per_ampere(exp, in->tracker);
	const struct power power = d->stopping ? (struct power){ .dc_voltage = d->dc.loop.target }
	                                       : wanted(d, exp, in, per_ampere * c->current_limit);

	if (!plan(d, exp, in->now, power, per_ampere))
		return false;
	if (!d->stopping)
		d->formed =
		        (struct formed){ .voltage = power.voltage, .frequency = power.frequency };
	d->demand.p = d->planned.demand.p;
	d->demand.q = d->planned.demand.q;
	d->demand.limit = d->limit = d->planned.demand.limit;
	if (c->frequency_watt.droop > 0 || c->volt_var.droop > 0 || d->droop_p != 0 ||
	    d->droop_q != 0)
		add_droops(d, exp, in);
	if (experiment_has_dc_link(exp) && (d->dc.holds || !d->stopping))
		hold_dc_link(d, exp, in, power.dc_voltage, fed_before, p_before);
	if (c->give_way) {
		d->demand.q = headroom_limit(&d->headroom, d->demand.q);
		give_way(d, exp, in);
	} else {
		d->headroom = (struct headroom){ 0 };
		d->way = (struct rotor_give_way){ 0 };
	}
	if (d->planned.support_gain > 0 || d->support.primed)
		support(d, exp, in);
	return true;
}

void dispatch_observe(struct dispatch *d, const struct experiment *exp,
                      const struct dispatch_input *in, const struct law_result *result)
{
	d->dc.taken = result->asked->power;
	if (!d->dc.charging)
		headroom_observe(&d->headroom, exp, result, in->tracker, in->m->dc_voltage,
		                 in->steps);
}
