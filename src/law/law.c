#include "law/law.h"

#include <string.h>

#include "config/law_model.h"
#include "law/following.h"
#include "law/forming.h"
#include "law/user.h"

const struct law_ops *law_of(const struct experiment *exp)
{
	const struct law_model *model = exp->control.law.model;

	if (experiment_has_law(exp))
		return model && model->gives_currents ? &user_current_law : &user_voltage_law;
	if (experiment_forms(exp))
		return &forming_law;
	return exp->control.ops ? exp->control.ops : &following_law;
}

const char *law_configure(struct law *law, const struct experiment *exp)
{
	const struct law_ops *ops = law_of(exp);

	if (exp->monitor || exp->too_slow)
		return NULL; /* it never starts */
	if (ops->size > sizeof(law->state))
		return "the law's state is too large";
	if (experiment_coasts(exp) && !ops->coast)
		return "the law cannot say how to coast, so io.outputs.coast must go";
	if (ops == law->ops || law_hands_over(law->ops, ops)) {
		const char *refusal = ops->configure(law->state, exp);

		law->ops = refusal ? law->ops : ops;
		return refusal;
	}

	struct law fresh = { .ops = ops };
	const char *refusal = ops->configure(fresh.state, exp);

	if (!refusal)
		*law = fresh;
	return refusal;
}

const char *law_refusal(const struct experiment *exp)
{
	struct law trial = { 0 };

	return law_configure(&trial, exp);
}
