#include "config/law_model.h"

#include <string.h>
#include <unistd.h>

#include "util/json.h"
#include "util/number.h"
#include "util/text.h"

#define MOST_LISTED 12 /* names, in a message */

const char *const law_kind_names[] = { "C", "FMI 2.0", "FMI 3.0", NULL };

struct law_model *law_model_share(struct law_model *model)
{
	if (model)
		model->users++;
	return model;
}

void law_model_release(struct law_model *model)
{
	if (!model || --model->users)
		return;
	close(model->file);
	free(model->inputs);
	free(model);
}

void law_model_suggest(const struct law_model *model, enum law_role role, const char *name,
                       struct error *err)
{
	const char *best = NULL;
	char list[MOST_LISTED * PAIR_TEXT_SIZE] = "";
	int nearest = INT_MAX, count = 0;

	for (const struct law_variable *v = model->variable;
	     v < model->variable + model->variable_count; v++) {
		if ((v->role != role && role != ANY_ROLE) || !*v->name)
			continue;

		const int slips = *name ? text_likeness(name, v->name) : -1;

		if (slips >= 0 && slips < nearest) {
			nearest = slips;
			best = v->name;
		}
		if (count++ <= MOST_LISTED)
			text_append(list, sizeof(list), "%s%s", *list ? ", " : "",
			            count > MOST_LISTED ? "..." : v->name);
	}
	if (best)
		text_append(err->text, sizeof(err->text), "; did you mean '%s'?", best);
	else
		text_append(err->text, sizeof(err->text), "; it has %s", count ? list : "none");
}

/* With the checks that a key of the file gets. */
static int read_value(const struct law_variable *v, const char *text, double *value,
                      struct error *err)
{
	struct key key = { .path = v->name,
		           .type = KEY_BOOLEAN,
		           .unit = *v->unit ? v->unit : NULL,
		           .min = v->min,
		           .max = v->max };
	int truth;

	if (v->whole && v->min == 0 && v->max == 1 && !schema_assign(&key, text, &truth, err)) {
		*value = truth;
		return 0;
	}
	key.type = KEY_REAL;
	if (schema_assign(&key, text, value, err))
		return -1;
	if (v->whole && *value != floor(*value))
		return error_input(err, "%s: expected a whole number, not %s", v->name, text);
	return 0;
}

int law_model_find(const struct law_model *model, const char *name, bool running, struct error *err)
{
	for (int k = 0; k < model->plan.parameter_count; k++) {
		const struct law_variable *v = law_model_parameter(model, k);

		if (strcmp(v->name, name) != 0)
			continue;
		if (running && !v->tunable)
			return error_input(
			        err,
			        "%s: the FMU does not let it change while it runs; state it "
			        "in the file and load that, or make it an input of the model",
			        name);
		return k;
	}
	error_set(err, EXIT_BAD_INPUT, "the law has no parameter '%.60s'", name);
	law_model_suggest(model, LAW_PARAMETER, name, err);
	return -1;
}

int law_config_assign(struct law_config *law, const char *name, const char *text, bool running,
                      struct error *err)
{
	const int k = law_model_find(law->model, name, running, err);

	return k < 0 ? -1
	             : read_value(law_model_parameter(law->model, k), text, &law->value[k], err);
}

double law_config_own_value(const struct experiment *exp, int external)
{
	const struct law_config *law = &exp->control.law;
	const struct external *x = &exp->io.externals[external];
	double value;

	if (x->kind != EXTERNAL_PARAMETER)
		return NAN;
	if (law->model)
		return law->value[law->model->external[external]];
	for (const struct pair *p = law->parameters; p < law->parameters + law->parameter_count;
	     p++)
		if (!strcmp(p->name, x->named.name) && number_parse(p->text, &value))
			return value;
	return NAN;
}

static bool same_values(const struct law_config *a, const struct law_config *b, bool tunable_too)
{
	for (int k = 0; k < a->model->plan.parameter_count; k++)
		if ((tunable_too || !law_model_parameter(a->model, k)->tunable) &&
		    !law_same_value(a->value[k], b->value[k]))
			return false;
	return true;
}

bool law_config_same_values(const struct experiment *a, const struct experiment *b)
{
	return same_values(&a->control.law, &b->control.law, true);
}

/* A law in C is told the current limit once, as it starts. */
bool law_config_same(const struct experiment *a, const struct experiment *b)
{
	const struct law_config *first = &a->control.law, *second = &b->control.law;
	const struct law_model *x = first->model, *y = second->model;

	if (!x || !y)
		return !experiment_has_law(a) && !experiment_has_law(b);
	return !strcmp(x->hash, y->hash) && !memcmp(&x->plan, &y->plan, sizeof(x->plan)) &&
	       x->gives_currents == y->gives_currents &&
	       !memcmp(x->column, y->column, sizeof(x->column)) &&
	       same_values(first, second, false) &&
	       fmax(first->timeout, 0) == fmax(second->timeout, 0) &&
	       (x->kind != LAW_C || a->control.current_limit == b->control.current_limit);
}

json_t *law_config_describe(const struct law_config *law)
{
	const struct law_model *model = law->model;

	if (!model)
		return json_null();

	json_t *parameters = json_array();

	for (int k = 0; k < model->plan.parameter_count; k++) {
		const struct law_variable *v = law_model_parameter(model, k);

		json_array_append_new(parameters,
		                      json_pack("{ss so ss so so sb}", "name", v->name, "value",
		                                json_measure(law->value[k]), "unit", v->unit, "min",
		                                json_measure(v->min), "max", json_measure(v->max),
		                                "tunable", v->tunable));
	}
	return json_pack("{ss ss ss ss so}", "file", law->file, "hash", model->hash, "kind",
	                 law_kind_names[model->kind], "gives",
	                 model->gives_currents ? "currents" : "voltages", "parameters", parameters);
}
