#include <rotor/droop.h>

#include "internal.h"

#define NEGLIGIBLE 1e-6 /* W or var: a lag ends there, short of the subnormal numbers */

double rotor_droop_step(const struct rotor_droop_params *p, double output, double deviation,
                        double seconds)
{
	const double past = deviation - clamp(deviation, -p->dead_band, p->dead_band);
	const double aim = clamp(-p->slope * past, -p->limit, p->limit);

	if (fabs(aim - output) < NEGLIGIBLE)
		return aim;
	return output + (aim - output) * seconds / (p->time + seconds);
}
