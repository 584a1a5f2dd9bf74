#include "recorder/threshold.h"

bool threshold_is_set(const struct experiment *exp)
{
	const struct record_config *r = &exp->record;

	return !isnan(r->current_above) || !isnan(r->residual_above) || !isnan(r->voltage_below);
}

const char *threshold_check(struct threshold *t, const struct experiment *exp,
                            const struct snapshot *s)
{
	static const char *const reasons[] = { "current", "residual", "voltage" };
	const double least = exp->record.voltage_below * experiment_peak(exp);
	bool past[] = { false, s->residual > exp->record.residual_above, false };
	const char *fired = NULL;

	for (int k = 0; k < s->phases; k++) {
		past[0] |= fabs(s->phase[k].i) > exp->record.current_above;
		past[2] |= rotor_phasor_norm(s->phase[k].fundamental) < least * least;
	}
	for (int k = 0; k < COUNT_OF(reasons); k++) {
		if (past[k] && (double)t->calm[k] >= experiment_cycle(exp))
			fired = reasons[k];
		t->calm[k] = past[k] ? 0 : t->calm[k] + 1;
	}
	return fired;
}
