#include "startup/permission.h"

/* Without an obstacle, before a start. Offsets are learnt over a whole cycle, which this must hold.
 */
#define HEALTHY_CYCLES 2

/* Likewise, while a voltage seems to have an offset: the tracker may need three more to settle. */
#define DOUBTFUL_CYCLES 5

/* Likewise, on a dead bus: the first cycles of a fault on a live grid look the same. */
#define DEAD_CYCLES 4

/* The tracker's rms error, against the voltage's. A grid's harmonics leave far less. */
#define MOST_TRACKER_ERROR 0.25

/* The positive sequence's share of the voltage's norm. It is 1/2 when the locus is a line. */
#define LEAST_POSITIVE_SHARE 0.6

static int switchgear_obstacle(const struct rotor_switchgear *gear, const struct experiment *exp,
                               double dc_voltage)
{
	if (gear->stage == ROTOR_PRECHARGING)
		return OBSTACLE_PRECHARGE;
	if (!io_has_contact(&exp->io, ROTOR_PRECHARGE) && gear->stage == ROTOR_OPEN &&
	    dc_voltage < exp->control.switchgear.charged)
		return OBSTACLE_DC;
	return OBSTACLE_CONTACTS;
}

static bool is_in_order(const struct rotor_tracker *tracker)
{
	struct rotor_frame frame;

	return rotor_frame_balanced(&frame, tracker->params.phases, tracker->wave[0]) >
	       LEAST_POSITIVE_SHARE;
}

static bool is_tracked(const struct evidence *e)
{
	const struct rotor_tracker *tracker = e->tracker;
	const int n = e->exp->grid.phases;
	double error = 0;

	for (int k = 0; k < n; k++)
		error += (e->m->v[k] - tracker->smooth[k]) * (e->m->v[k] - tracker->smooth[k]);
	return !(2 * error >
	         n * MOST_TRACKER_ERROR * MOST_TRACKER_ERROR * tracker->level * tracker->level);
}

/* With no voltage to tell a lost sample from an id that jumps, the frequency would be a guess. */
static int black_start_obstacle(const struct permission *p, const struct evidence *e)
{
	if (e->m->dc_voltage < e->least_dc)
		return OBSTACLE_DC;
	if (e->exp->io.type == IO_UDP && e->exp->io.id_step == UNSET &&
	    (double)p->bus.even <= e->cycle)
		return OBSTACLE_GAPS;
	return OBSTACLE_NONE;
}

static int find_obstacle(const struct permission *p, const struct permission_input *in)
{
	const struct evidence *e = in->evidence;
	const struct protection *seen = in->protection;
	const bool starting = e->state == STATE_SYNCHRONISING;

	if (e->lateness->cut_off)
		return OBSTACLE_FAR_END;
	if (starting && io_has_contact(&e->exp->io, ROTOR_CONTACTOR) && !in->gear->ready)
		return switchgear_obstacle(in->gear, e->exp, e->m->dc_voltage);
	if (seen->interlocks.holding)
		return OBSTACLE_EXTRA + seen->interlocks.holding - 1;
	if (seen->delivery.lean)
		return OBSTACLE_DELIVERY;
	if (p->dead)
		return black_start_obstacle(p, e);
	if (seen->grid.dip || seen->grid.swell)
		return OBSTACLE_VOLTAGE;
	if (e->m->dc_voltage < e->least_dc)
		return OBSTACLE_DC;
	if (seen->grid.off_frequency)
		return OBSTACLE_FREQUENCY;
	if (!in->locked)
		return OBSTACLE_PLANE;
	if (starting && experiment_balances(e->exp) && !p->in_order)
		return OBSTACLE_ORDER;
	return is_tracked(e) ? OBSTACLE_NONE : OBSTACLE_SETTLING;
}

static int cycles_to_wait(const struct permission *p, const struct permission_input *in)
{
	const struct experiment *exp = in->evidence->exp;

	if (p->dead)
		return DEAD_CYCLES;
	if (exp->protection.plausibility && offsets_doubt_voltage(in->offsets, exp))
		return DOUBTFUL_CYCLES;
	return HEALTHY_CYCLES;
}

void permission_judge(struct permission *p, const struct permission_input *in)
{
	const struct evidence *e = in->evidence;
	const bool was_dead = p->dead;

	if (in->may_energise && e->state == STATE_SYNCHRONISING)
		dead_bus_follow(&p->bus, e);
	else
		p->bus.quiet = 0;
	p->dead = dead_bus_is_quiet(&p->bus, e);
	p->in_order = p->dead || (e->state == STATE_SYNCHRONISING && is_in_order(e->tracker));
	p->obstacle = find_obstacle(p, in);
	p->healthy = p->obstacle || p->dead != was_dead ? 0 : p->healthy + 1;
	if (!p->obstacle && (double)p->healthy < cycles_to_wait(p, in) * e->cycle)
		p->obstacle = OBSTACLE_SETTLING;
	if (!p->obstacle && e->lateness->recent)
		p->obstacle = OBSTACLE_FAR_END;
	if (!p->obstacle && e->traits & LAW_USERS && e->state == STATE_SYNCHRONISING &&
	    in->law_periods < experiment_samples(e->exp, e->exp->control.law.settling_time))
		p->obstacle = OBSTACLE_LAW;
}
