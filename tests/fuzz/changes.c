/* Three lines: --vary, --set and --limit. A point that is accepted reads back as it is sent. */
#include "fuzz.h"
#include "study/limits.h"
#include "study/sweep_plan.h"

static void try_point(const struct sweep_plan *plan, int point)
{
	struct error err = { 0 };
	sweep_changes changes;

	(void)sweep_changes_at(plan, point, changes);

	struct experiment *exp = experiment_load_changed(plan->experiment, changes, &err);
	struct experiment *sent = exp && exp->changed ? experiment_parse("f", exp->changed,
	                                                                 strlen(exp->changed), &err)
	                                              : NULL;

	assert(exp || (err.status == EXIT_BAD_INPUT && *err.text));
	assert(!exp || !exp->changed || (sent && !strcmp(sent->hash, exp->hash)));
	experiment_destroy(sent);
	experiment_destroy(exp);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	char *text = strndup((const char *)data, size), *rest = text;
	const char *varied[] = { strsep(&rest, "\n"), NULL },
	           *fixed[] = { strsep(&rest, "\n"), NULL }, *limits[] = { rest, NULL };
	struct sweep_plan plan = { .experiment = "unbalance.yaml", .fixed = fixed };
	struct error err;

	if (!sweep_vary(&plan, varied, &err)) {
		assert(plan.points > 0 && plan.points <= SWEEP_MAX_POINTS);
		try_point(&plan, plan.points - 1);
	}
	json_decref(limits_parse(limits, &err));
	sweep_plan_free(&plan);
	free(text);
	return 0;
}
