#include "config/complete.h"

#include <string.h>
#include <strings.h>

#include "config/law_model.h"
#include "config/wiring.h"
#include "util/text.h"

const struct external_names external_kinds[] = {
	[EXTERNAL_P] = { "p_set", "p", "W" },
	[EXTERNAL_Q] = { "q_set", "q", "var" },
	[EXTERNAL_DC_VOLTAGE] = { "vdc_set", "dc_voltage", "V" },
	[EXTERNAL_VOLTAGE] = { "voltage_set", "voltage", "V" },
	[EXTERNAL_FREQUENCY] = { "frequency_set", "frequency", "Hz" },
	[EXTERNAL_RUN] = { "run", NULL, "" },
	[EXTERNAL_PARAMETER] = { "parameters", NULL, "" },
};

void experiment_list_externals(struct io_config *io)
{
	io->external_count = 0;
	for (enum external_kind kind = EXTERNAL_P; kind < EXTERNAL_PARAMETER; kind++) {
		struct external x = { .kind = kind, .named.signal = io->commands[kind] };

		text_format(x.named.name, sizeof(x.named.name), "%s", external_kinds[kind].key);
		if (x.named.signal.position != UNSET)
			io->externals[io->external_count++] = x;
	}
	for (int k = 0; k < io->parameter_count; k++)
		io->externals[io->external_count++] =
		        (struct external){ .kind = EXTERNAL_PARAMETER, .named = io->parameters[k] };
}

int external_find(const struct io_config *io, enum external_kind kind)
{
	for (int k = 0; k < io->external_count; k++)
		if (io->externals[k].kind == kind)
			return k;
	return -1;
}

int external_find_set(const struct io_config *io, const char *name)
{
	char own[sizeof(LAW_PARAMETER_PREFIX) + PAIR_TEXT_SIZE];

	for (int k = 0; k < io->external_count; k++) {
		const struct external *x = &io->externals[k];
		const char *set = x->kind == EXTERNAL_PARAMETER
		                          ? text_format(own, sizeof(own), LAW_PARAMETER_PREFIX "%s",
		                                        x->named.name)
		                          : external_kinds[x->kind].set;

		if (set && !strcmp(set, name))
			return k;
	}
	return -1;
}

char *external_path(const struct io_config *io, int index, char *out, size_t size)
{
	const struct external *x = &io->externals[index];

	return text_format(out, size, "io.inputs.%s%s",
	                   x->kind == EXTERNAL_PARAMETER ? "parameters." : "", x->named.name);
}

char *external_column(const struct io_config *io, int index, char *out, size_t size)
{
	const struct external *x = &io->externals[index];

	return experiment_column_name(x->kind == EXTERNAL_PARAMETER
	                                      ? EXTERNAL_COLUMN_PREFIX LAW_COLUMN_PREFIX
	                                      : EXTERNAL_COLUMN_PREFIX,
	                              x->named.name, out, size);
}

/* The section without which nothing would heed that kind, or NULL. */
static const char *lacking_section(const struct experiment *exp, enum external_kind kind)
{
	if (exp->monitor)
		return "control";
	if (kind == EXTERNAL_DC_VOLTAGE && !experiment_has_dc_link(exp))
		return "control.dc_link";
	if ((kind == EXTERNAL_VOLTAGE || kind == EXTERNAL_FREQUENCY) && !experiment_forms(exp))
		return "control.forming";
	return kind == EXTERNAL_PARAMETER && !experiment_has_law(exp) ? "control.law" : NULL;
}

int experiment_check_externals(const struct experiment *exp, struct document *doc,
                               struct error *err)
{
	const struct io_config *io = &exp->io;
	char path[WIRE_PATH_SIZE], own[COLUMN_NAME_SIZE], other[COLUMN_NAME_SIZE];

	for (int k = 0; k < io->external_count; k++) {
		const char *section = lacking_section(exp, io->externals[k].kind);

		external_path(io, k, path, sizeof(path));
		if (section)
			return document_fail(doc, err, path, "has no effect without %s", section);
		for (int earlier = 0; earlier < k; earlier++)
			if (!strcasecmp(external_column(io, k, own, sizeof(own)),
			                external_column(io, earlier, other, sizeof(other))))
				return document_fail(doc, err, path,
				                     "would be recorded as %s, as another is", own);
	}
	return 0;
}

struct range experiment_external_range(const struct experiment *exp, int index)
{
	const struct protection_config *p = &exp->protection;
	const struct law_model *model = exp->control.law.model;

	switch (exp->io.externals[index].kind) {
	case EXTERNAL_DC_VOLTAGE:
		return (struct range){ fmax(experiment_least_dc(exp), p->dc_undervoltage),
			               p->dc_overvoltage };
	case EXTERNAL_VOLTAGE:
		return experiment_formed_voltages(exp);
	case EXTERNAL_FREQUENCY:
		return (struct range){ p->frequency_min, p->frequency_max };
	case EXTERNAL_PARAMETER:
		if (!model)
			break;
		return (struct range){ law_model_parameter(model, model->external[index])->min,
			               law_model_parameter(model, model->external[index])->max };
	default:
		break;
	}
	return RANGE_UNBOUNDED;
}
