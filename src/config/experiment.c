#include "config/experiment.h"

#include <stdlib.h>
#include <string.h>

#include "config/law_model.h"

const char *const gain_names[] = { "kp", "ki", "damping", NULL };

int experiment_keep_source(struct experiment *exp, const char *path, const char *bytes, size_t size)
{
	exp->path = strdup(path);
	exp->bytes = malloc(size + 1);
	exp->size = size;
	if (!exp->path || !exp->bytes)
		return -1;
	memcpy(exp->bytes, bytes, size);
	return 0;
}

struct experiment *experiment_copy(const struct experiment *exp, struct error *err)
{
	struct experiment *copy = malloc(sizeof(*copy));

	if (copy) {
		*copy = *exp;
		copy->changed = NULL;
		(void)law_model_share(copy->control.law.model);
		if (!experiment_keep_source(copy, exp->path, exp->bytes, exp->size))
			return copy;
	}
	experiment_destroy(copy);
	error_set(err, EXIT_FAILURE, "out of memory");
	return NULL;
}

void experiment_destroy(struct experiment *exp)
{
	if (!exp)
		return;
	law_model_release(exp->control.law.model);
	free(exp->path);
	free(exp->bytes);
	free(exp->changed);
	free(exp);
}

const char *experiment_link_name(const struct experiment *exp)
{
	return exp->io.type == IO_UDP ? format_names[exp->io.format] : io_type_names[exp->io.type];
}

unsigned experiment_scope(const struct experiment *exp)
{
	static const unsigned by_format[] = { ONLY_ASYNCIP, ONLY_RAW, ONLY_VILLAS };
	const unsigned by_type[] = { by_format[exp->io.format], ONLY_TCP, ONLY_RTU, ONLY_REPLAY,
		                     ONLY_GATEWAY };

	return by_type[exp->io.type] | (exp->monitor ? 0 : ONLY_CONTROL) |
	       (experiment_has_law(exp) ? ONLY_LAW : 0) |
	       (experiment_forms(exp) ? ONLY_FORMING : 0);
}

json_t *experiment_settings(const struct experiment *exp)
{
	return schema_dump(experiment_keys, exp, experiment_scope(exp));
}

static json_t *plant_settings(const struct experiment *exp)
{
	static const char *const sections[] = { "sample_rate", "grid.", "converter.", "io." };
	json_t *all = experiment_settings(exp), *plant = json_object(), *value;
	const char *path;

	json_object_foreach (all, path, value)
		for (int k = 0; k < COUNT_OF(sections); k++)
			if (!strncmp(path, sections[k], strlen(sections[k])))
				json_object_set(plant, path, value);
	json_decref(all);
	return plant;
}

bool experiment_same_plant(const struct experiment *a, const struct experiment *b)
{
	json_t *first = plant_settings(a), *second = plant_settings(b);
	const bool same =
	        a->monitor == b->monitor && json_equal(first, second) && law_config_same(a, b);

	json_decref(first);
	json_decref(second);
	return same;
}
