#include "sim/neighbours.h"

static int check(const struct experiment *exp, const struct experiment *first, struct error *err)
{
	if (exp->monitor || first->monitor)
		return error_input(err,
		                   "%s: only monitors, so it has no converter to share a bus with",
		                   (exp->monitor ? exp : first)->path);
	if (exp->sample_rate != first->sample_rate || exp->grid.phases != first->grid.phases)
		return error_input(err,
		                   "%s: has %d phases at %g Hz, but converters on one bus need the "
		                   "%d at %g Hz of %s",
		                   exp->path, exp->grid.phases, exp->sample_rate,
		                   first->grid.phases, first->sample_rate, first->path);
	return 0;
}

struct experiment *neighbour_load(const struct scenario *first, const struct experiment *first_exp,
                                  int number, bool designed, struct scenario *own,
                                  struct error *err)
{
	const char *path = first->neighbours[number].experiment;
	struct experiment *exp = designed ? experiment_load(path, err) : experiment_read(path, err);

	if (!exp || check(exp, first_exp, err) || scenario_load(own, NULL, exp, err)) {
		experiment_destroy(exp);
		return NULL;
	}
	own->has_bus = true;
	own->noise = first->noise;
	own->seed = first->seed + number + 1;
	own->bridge.dead_time = first->bridge.dead_time;
	own->duration = first->duration;
	return exp;
}
