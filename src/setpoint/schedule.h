/* The set-point over time, which is counted in samples. Safe in real time. */
#ifndef SETPOINT_SCHEDULE_H
#define SETPOINT_SCHEDULE_H

#include "config/experiment.h"

struct power {
	double p, q, dc_voltage, voltage, frequency;
};

/* All zero is a schedule that has not begun. */
struct schedule {
	struct power from, to;
	int64_t begin, length; /* of the ramp between them */
	int64_t origin, due;   /* the schedule's time zero, and when its next entry begins */
	double reach;          /* VA, as last given */
	int next;
	bool manual; /* an operator's set-point stands in for the schedule */
};

static inline bool set_point_changes(const struct set_point *point)
{
	return !isnan(point->p) || !isnan(point->q) || point->dc_voltage > 0 ||
	       point->voltage > 0 || point->frequency > 0;
}

/* Before the schedule's first entry. */
static inline struct power power_at_first(const struct experiment *exp)
{
	return (struct power){ .dc_voltage = exp->control.dc_link.voltage,
		               .voltage = exp->grid.voltage,
		               .frequency = exp->grid.frequency };
}

/* Where it is heading. The DC voltage is NaN unless the converter holds it. */
static inline struct power schedule_goal(const struct schedule *s, const struct experiment *exp)
{
	const bool begun = s->due;

	return begun ? s->to : power_at_first(exp);
}

/* That power with a set-point's changes. */
static inline struct power power_changed(struct power power, const struct set_point *point)
{
	return (struct power){ isnan(point->p) ? power.p : point->p,
		               isnan(point->q) ? power.q : point->q,
		               point->dc_voltage > 0 ? point->dc_voltage : power.dc_voltage,
		               point->voltage > 0 ? point->voltage : power.voltage,
		               point->frequency > 0 ? point->frequency : power.frequency };
}

/* A ramp between powers that are far past the limit would be a step. This scales one to `reach`. */
static inline struct power power_within(struct power power, double reach)
{
	const double square = power.p * power.p + power.q * power.q;

	if (square > reach * reach) {
		power.p *= reach / sqrt(square);
		power.q *= reach / sqrt(square);
	}
	return power;
}

/* Starts the experiment's schedule from its beginning, unless the set-point is manual. */
void schedule_restart(struct schedule *s, const struct experiment *exp, int64_t now);

/* Goes to a manual set-point; NaN keeps that part as it is. */
void schedule_override(struct schedule *s, const struct experiment *exp,
                       const struct set_point *point, int64_t now);

/* `now` never goes back. A ramp stays within `reach`, in VA. */
struct power schedule_at(struct schedule *s, const struct experiment *exp, int64_t now,
                         double reach);

#endif
