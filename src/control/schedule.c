#include "control/schedule.h"

static struct power on_ramp(const struct schedule *s, int64_t now)
{
	if (now - s->begin >= s->length)
		return s->to;

	const double share = (double)(now - s->begin) / (double)s->length;

	return (struct power){ s->from.p + share * (s->to.p - s->from.p),
		               s->from.q + share * (s->to.q - s->from.q),
		               s->from.dc_voltage +
		                       share * (s->to.dc_voltage - s->from.dc_voltage) };
}

static void head_for(struct schedule *s, const struct experiment *exp,
                     const struct set_point *point, int64_t now)
{
	s->from = on_ramp(s, now);
	s->to.p = isnan(point->p) ? s->to.p : point->p;
	s->to.q = isnan(point->q) ? s->to.q : point->q;
	s->to.dc_voltage = point->dc_voltage > 0 ? point->dc_voltage : s->to.dc_voltage;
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
	*s = (struct schedule){ .to.dc_voltage = exp->control.dc_link.voltage, .origin = now };
	look_ahead(s, exp);
}

void schedule_override(struct schedule *s, const struct experiment *exp,
                       const struct set_point *point, int64_t now)
{
	if (!s->due) /* it has not begun */
		s->to.dc_voltage = exp->control.dc_link.voltage;
	head_for(s, exp, point, now);
	s->manual = true;
	s->due = INT64_MAX;
}

struct power schedule_at(struct schedule *s, const struct experiment *exp, int64_t now)
{
	while (now >= s->due) {
		head_for(s, exp, &exp->control.schedule[s->next++], s->due);
		look_ahead(s, exp);
	}
	return on_ramp(s, now);
}
