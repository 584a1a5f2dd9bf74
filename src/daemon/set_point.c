#include "daemon/set_point.h"

#include "util/json.h"
#include "util/text.h"

static struct power goal_of(const struct session *s, const struct set_point *change)
{
	const struct power goal = { s->loop->goal.p, s->loop->goal.q, s->loop->goal.dc_voltage,
		                    s->loop->goal.voltage, s->loop->goal.frequency };

	return change ? power_changed(goal, change) : goal;
}

json_t *set_point_describe(const struct session *s, const struct set_point *change)
{
	const struct power goal = goal_of(s, change);

	if (s->exp->monitor)
		return json_null();
	return json_pack("{sf sf so sb so so}", "p", goal.p, "q", goal.q, "dc_voltage",
	                 json_measure(goal.dc_voltage), "manual",
	                 s->loop->goal.manual || (change && set_point_changes(change)), "voltage",
	                 json_measure(experiment_forms(s->exp) ? goal.voltage : NAN), "frequency",
	                 json_measure(experiment_forms(s->exp) ? goal.frequency : NAN));
}

json_t *set_point_review(const struct session *s, const struct set_point *change, json_t *warnings)
{
	const struct power goal = goal_of(s, change);
	const struct set_point point = { .p = goal.p, .q = goal.q, .dc_voltage = goal.dc_voltage };
	char excess[160], text[200];

	if (!s->exp->monitor && set_point_changes(change) &&
	    experiment_exceeds(s->exp, &point, excess, sizeof(excess)))
		json_array_append_new(warnings, json_text(text_format(text, sizeof(text),
		                                                      "the set-point %s", excess)));
	return warnings;
}
