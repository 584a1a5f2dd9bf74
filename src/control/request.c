#include "control/request.h"

#include <string.h>

#include "config/tuning.h"
#include "util/text.h"

static int read_values(struct command *command, const json_t *values, struct experiment *exp,
                       bool *retuned, struct error *err)
{
	const json_t *value;
	const char *name;

	json_object_foreach ((json_t *)values, name, value) {
		const struct key *key =
		        strcmp(name, "at") ? schema_find(set_point_keys, name) : NULL;
		char text[64] = "";

		if (json_is_number(value))
			text_format(text, sizeof(text), "%.17g", json_number_value(value));
		else if (json_is_string(value))
			text_format(text, sizeof(text), "%s", json_string_value(value));
		if (key ? schema_assign(key, text, &command->point, err)
		        : experiment_set_gain(exp, name, text, err))
			return -1;
		*retuned |= !key;
	}
	if (!set_point_changes(&command->point) && (!*retuned || command->point.ramp > 0))
		return error_input(err,
		                   "set needs p, q, dc_voltage or a gain, and a ramp needs one "
		                   "of the first three");
	if (command->point.dc_voltage > 0 &&
	    experiment_check_dc_voltage(exp, command->point.dc_voltage, err))
		return -1;
	return *retuned && !exp->monitor ? tuning_design(exp, NULL, err) : 0;
}

int command_from_values(struct command *command, const json_t *values, const struct experiment *exp,
                        struct error *err)
{
	struct experiment *copy = experiment_copy(exp, err);
	bool retuned = false;

	*command = (struct command){ .kind = COMMAND_SET };
	schema_preset(set_point_keys, &command->point);

	const int result = copy ? read_values(command, values, copy, &retuned, err) : -1;

	if (!result && retuned)
		command->exp = copy;
	else
		experiment_destroy(copy);
	return result;
}

bool command_has_gains(const json_t *values)
{
	for (const char *const *name = gain_names; *name; name++)
		if (json_object_get(values, *name))
			return true;
	return false;
}
