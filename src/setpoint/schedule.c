#include "setpoint/schedule.h"

static struct power on_ramp(const struct schedule *s, int64_t now, double reach)
{
	if (now - s->begin >= s->length)
		return s->to;

	const double share = (double)(now - s->begin) / (double)s->length;
	const struct power from = power_within(s->from, reach), to = power_within(s->to, reach);

	return (struct power){ from.p + share * (to.p - from.p), from.q + share * (to.q - from.q),
		               from.dc_voltage + share * (to.dc_voltage - from.dc_voltage),
		               from.voltage + share * (to.voltage - from.voltage),
		               from.frequency + share * (to.frequency - from.frequency) };
}

static void head_for(struct schedule *s, const struct experiment *exp,
                     const struct set_point *point, int64_t now)
{
	s->from = on_ramp(s, now, s->reach > 0 ? s->reach : experiment_rating(exp));
	s->to = power_changed(s->to, point);
	s->begin = now;
	s->length = experiment_samples(exp, point->ramp);
}

static void look_ahead(struct schedule *s, const struct experiment *exp)
{
	s->due = s->next < exp->control.schedule_count
	                 ? s->origin + experiment_samples(exp, exp->control.schedule[s->next].at)
	                 : INT64_MAX;
}

void schedule_restart(struct schedule *s, const struct experiment *exp, int64_t now)
{
	if (s->manual)
		return;
	*s = (struct schedule){ .to = power_at_first(exp), .origin = now };
	look_ahead(s, exp);
}

void schedule_override(struct schedule *s, const struct experiment *exp,
                       const struct set_point *point, int64_t now)
{
	s->to = schedule_goal(s, exp);
	head_for(s, exp, point, now);
	s->manual = true;
	s->due = INT64_MAX;
}

struct power schedule_at(struct schedule *s, const struct experiment *exp, int64_t now,
                         double reach)
{
	s->reach = reach;
	while (now >= s->due) {
		head_for(s, exp, &exp->control.schedule[s->next++], s->due);
		look_ahead(s, exp);
	}
	return on_ramp(s, now, reach);
}
