#include "sandbox/binding.h"

#include <string.h>
#include <strings.h>

#include "config/wiring.h"
#include "sample/outgoing.h"
#include "util/text.h"

#define FILE_KEY "control.law.file"
#define NAMES_KEY "control.law.names"
#define PARAMETERS_KEY "control.law.parameters"
#define PATH_SIZE WIRE_PATH_SIZE

struct binding {
	const struct experiment *exp;
	struct law_config *law;
	struct law_model *model;
	struct document *doc;
	struct error *err;
};

#define each_variable(v, model)                                                                    \
	for (struct law_variable *v = (model)->variable;                                           \
	     v < (model)->variable + (model)->variable_count; v++)

/* Places the error that the binding has at that key, or at a name within it. Returns -1. */
static int blame(struct binding *b, const char *key, const char *name)
{
	const struct error cause = *b->err;
	char path[PATH_SIZE];

	text_format(path, sizeof(path), name ? "%s.%s" : "%s", key, name);
	return document_fail(b->doc, b->err, path, "%s", cause.text);
}

static PRINTF_LIKE(2) void remark(struct law_model *model, const char *format, ...)
{
	va_list args;

	if (model->remark_count == LAW_MAX_REMARKS)
		return;
	va_start(args, format);
	text_vformat(model->remark[model->remark_count++], sizeof(*model->remark), format, args);
	va_end(args);
}

/* Where the name goes on after that of an array or a variable, or NULL if it is of neither. */
static const char *after(const char *name, const char *whole)
{
	const size_t length = strlen(whole);

	return !strncmp(name, whole, length) && (!name[length] || name[length] == '[')
	               ? name + length
	               : NULL;
}

static bool has_variable(struct law_model *model, const char *name)
{
	each_variable (v, model)
		if (after(v->name, name))
			return true;
	return false;
}

static int check_names(struct binding *b)
{
	for (const struct pair *p = b->law->names; p < b->law->names + b->law->name_count; p++) {
		if (has_variable(b->model, p->name))
			continue;
		error_set(b->err, EXIT_BAD_INPUT, "the law has no variable '%s'", p->name);
		if (*p->text && has_variable(b->model, p->text))
			text_append(b->err->text, sizeof(b->err->text),
			            "; the law's own name comes first, as in {%s: %s}", p->text,
			            p->name);
		else
			law_model_suggest(b->model, ANY_ROLE, p->name, b->err);
		return blame(b, NAMES_KEY, p->name);
	}
	return 0;
}

/* By the file's word, where an element's own outranks its array's. Then v[1] becomes v1. */
static void rename_variable(const struct law_config *law, struct law_variable *v)
{
	const struct pair *found = NULL;
	char name[sizeof(v->name)], *end = v->name;

	for (const struct pair *p = law->names; p < law->names + law->name_count; p++)
		if (after(v->name, p->name) && (!found || !strcmp(v->name, p->name)))
			found = p;
	text_format(name, sizeof(name), "%s%s", found ? found->text : v->name,
	            found && *found->text ? after(v->name, found->name) : "");
	for (const char *c = name; *c; c++)
		if (!strchr("[] ", *c))
			*end++ = *c == ',' ? '_' : *c;
	*end = '\0';
}

static bool is_stated(const struct experiment *exp, const char *name)
{
	const struct law_config *law = &exp->control.law;

	for (int k = 0; k < exp->io.parameter_count; k++)
		if (!strcmp(exp->io.parameters[k].name, name))
			return true;
	for (int k = 0; k < law->parameter_count; k++)
		if (!strcmp(law->parameters[k].name, name))
			return true;
	return false;
}

static int16_t number_of(const struct binding *b, const struct law_variable *v)
{
	return (int16_t)(v - b->model->variable);
}

static int check_distinct(struct binding *b)
{
	each_variable (v, b->model)
		for (const struct law_variable *earlier = b->model->variable; earlier < v;
		     earlier++)
			if (*v->name && v->role == earlier->role && !strcmp(v->name, earlier->name))
				return document_fail(
				        b->doc, b->err, NAMES_KEY,
				        "two variables of the law are both called '%s'", v->name);
	return 0;
}

static int bind_parameters(struct binding *b)
{
	struct law_plan *plan = &b->model->plan;

	each_variable (v, b->model) {
		if (v->role != LAW_PARAMETER || !*v->name)
			continue;
		b->law->value[plan->parameter_count] = v->start;
		plan->parameter[plan->parameter_count++] = number_of(b, v);
	}
	for (int k = 0; k < b->law->parameter_count; k++) {
		const struct pair *p = &b->law->parameters[k];

		if (*p->text && law_config_assign(b->law, p->name, p->text, false, b->err))
			return blame(b, PARAMETERS_KEY, NULL);
	}
	return 0;
}

static int bind_externals(struct binding *b)
{
	const struct io_config *io = &b->exp->io;
	char path[WIRE_PATH_SIZE];

	for (int k = 0; k < io->external_count; k++) {
		if (io->externals[k].kind != EXTERNAL_PARAMETER)
			continue;

		const int parameter =
		        law_model_find(b->model, io->externals[k].named.name, true, b->err);

		if (parameter < 0)
			return blame(b, external_path(io, k, path, sizeof(path)), NULL);
		b->model->external[k] = (int16_t)parameter;
	}
	return 0;
}

/* A model that counts in kV would be off by a thousand, and nothing else would say why. */
static void compare_units(struct law_model *model, const struct law_variable *v, const char *unit)
{
	if (*v->unit && *unit && strcasecmp(v->unit, unit) != 0)
		remark(model,
		       "the law declares %s in %s, but rotord has it in %s and converts nothing",
		       v->name, v->unit, unit);
}

static int refuse_input(struct binding *b, const char *name)
{
	const char *best = columns_suggest(b->model->inputs, name);

	return document_fail(b->doc, b->err, FILE_KEY,
	                     "the law's input '%s' is no column of a recording, as v1, i1, vdc and "
	                     "p_set are; give it one under " NAMES_KEY
	                     ", as in {%s: %s}, or a value "
	                     "under " PARAMETERS_KEY,
	                     name, name, best ? best : "v1");
}

static int bind_inputs(struct binding *b)
{
	struct law_model *model = b->model;
	struct law_plan *plan = &model->plan;

	columns_init_run(model->inputs, b->exp, COLUMNS_RECORDER | COLUMNS_DETAIL);
	each_variable (v, model) {
		if (v->role != LAW_INPUT || !*v->name)
			continue;

		const int column = columns_find(model->inputs, v->name);

		if (column < 0)
			return refuse_input(b, v->name);
		if (plan->input_count == LAW_MAX_INPUTS)
			return document_fail(b->doc, b->err, FILE_KEY,
			                     "the law has more than the limit of %d inputs",
			                     LAW_MAX_INPUTS);

		const char *unit = model->inputs->column[column].unit;

		plan->input[plan->input_count].variable = number_of(b, v);
		plan->input[plan->input_count].column = (int16_t)column;
		plan->input[plan->input_count++].continuous = *unit && !v->whole;
		compare_units(model, v, unit);
	}
	return 0;
}

/* The phase, from 1, of an output such as u2; or 0. */
static int phase_of(const struct law_variable *v, const char *stem)
{
	char name[16];

	for (int phase = 1; v->role == LAW_OUTPUT && phase <= ROTOR_MAX_PHASES; phase++)
		if (!strcmp(v->name, text_format(name, sizeof(name), "%s%d", stem, phase)))
			return phase;
	return 0;
}

static int count_phases(struct law_model *model, const char *stem)
{
	int count = 0;

	each_variable (v, model)
		count += phase_of(v, stem) > 0;
	return count;
}

static int bind_phases(struct binding *b)
{
	struct law_model *model = b->model;
	const int n = b->exp->grid.phases, voltages = count_phases(model, "u"),
	          currents = count_phases(model, "ref");
	int found = 0;

	if (voltages && currents)
		return document_fail(
		        b->doc, b->err, FILE_KEY,
		        "the law gives both voltages (u1) and currents (ref1); under " NAMES_KEY
		        ", rename those that are only to be recorded");
	model->gives_currents = currents;
	each_variable (v, model) {
		const int phase = phase_of(v, currents ? "ref" : "u");

		if (!phase || phase > n)
			continue;
		model->plan.output[phase - 1] = number_of(b, v);
		compare_units(model, v, currents ? "A" : "V");
		found++;
	}
	model->plan.output_count = n;
	if (found == n && voltages + currents == n)
		return 0;
	error_set(
	        b->err, EXIT_BAD_INPUT,
	        "a law for %d phases must have the outputs u1 to u%d, in V, or else ref1 to ref%d, "
	        "in A, and " NAMES_KEY " can give them those names",
	        n, n, n);
	law_model_suggest(model, LAW_OUTPUT, "", b->err);
	return blame(b, FILE_KEY, NULL);
}

static int add_column(struct binding *b, const struct law_variable *v)
{
	struct law_model *model = b->model;
	struct column *column = &model->column[model->column_count];

	experiment_column_name(LAW_COLUMN_PREFIX, v->name, column->name, sizeof(column->name));
	text_format(column->unit, sizeof(column->unit), "%.*s", (int)strcspn(v->unit, ","),
	            v->unit);
	for (const struct column *earlier = model->column; earlier < column; earlier++)
		if (!strcasecmp(earlier->name, column->name))
			return document_fail(
			        b->doc, b->err, FILE_KEY,
			        "two outputs would both be recorded as %s; rename '%s' "
			        "under " NAMES_KEY,
			        column->name, v->name);
	model->column_count++;
	model->plan.output[model->plan.output_count++] = number_of(b, v);
	return 0;
}

static int bind_columns(struct binding *b)
{
	each_variable (v, b->model) {
		if (v->role != LAW_OUTPUT || !*v->name || phase_of(v, "u") || phase_of(v, "ref"))
			continue;
		if (b->model->column_count == LAW_MAX_COLUMNS) {
			remark(b->model,
			       "only %d of the law's other outputs are recorded, and none from "
			       "'%s' "
			       "on; ~ under " NAMES_KEY " leaves one out",
			       LAW_MAX_COLUMNS, v->name);
			break;
		}
		if (add_column(b, v))
			return -1;
	}
	return 0;
}

int law_bind(struct experiment *exp, struct document *doc, struct error *err)
{
	struct binding b = { exp, &exp->control.law, exp->control.law.model, doc, err };

	b.model->inputs = malloc(sizeof(*b.model->inputs));
	if (!b.model->inputs)
		return error_system(err, "out of memory");
	if (check_names(&b))
		return -1;
	each_variable (v, b.model) {
		rename_variable(b.law, v);
		if (v->role == LAW_INPUT && is_stated(exp, v->name))
			v->role = LAW_PARAMETER;
	}
	return check_distinct(&b) || bind_phases(&b) || bind_inputs(&b) || bind_columns(&b) ||
	                       bind_parameters(&b) || bind_externals(&b) ||
	                       outgoing_check(exp, doc, err) ||
	                       tones_check(&exp->control.inject, exp, "control.inject", doc, err)
	               ? -1
	               : 0;
}
