#include "message/set_request.h"

#include <string.h>

#include "config/law_model.h"
#include "config/wiring.h"
#include "util/text.h"

#define NUMBER_TEXT_SIZE 32

/* NULL if it is neither a number nor a text. */
static const char *text_of(const char *name, const json_t *value, char number[NUMBER_TEXT_SIZE],
                           struct error *err)
{
	if (json_is_number(value))
		return text_format(number, NUMBER_TEXT_SIZE, "%.17g", json_number_value(value));
	if (!json_is_string(value))
		error_set(err, EXIT_BAD_INPUT, "%s: expected a number, or its text", name);
	return json_string_value(value);
}

static int assign(const struct key *key, const json_t *value, void *target, struct error *err)
{
	char number[NUMBER_TEXT_SIZE];
	const char *text = text_of(key->path, value, number, err);

	return text ? schema_assign(key, text, target, err) : -1;
}

static bool is_of_law(const char *name)
{
	return !strncmp(name, LAW_PARAMETER_PREFIX, strlen(LAW_PARAMETER_PREFIX));
}

static int assign_parameter(struct law_config *law, const char *name, const json_t *value,
                            struct error *err)
{
	char number[NUMBER_TEXT_SIZE];
	const char *text = json_is_boolean(value) ? (json_is_true(value) ? "1" : "0")
	                                          : text_of(name, value, number, err);

	if (!law->model)
		return error_input(err, "cannot set '%.60s': this experiment has no control.law",
		                   name);
	return text ? law_config_assign(law, name + strlen(LAW_PARAMETER_PREFIX), text, true, err)
	            : -1;
}

bool command_has_gains(const json_t *values)
{
	for (const char *const *name = gain_names; *name; name++)
		if (json_object_get(values, *name))
			return true;
	return false;
}

static struct experiment *change_experiment(const struct experiment *exp, const json_t *values,
                                            const double *gains, const json_t *kept_gains,
                                            struct error *err)
{
	struct experiment *next = command_has_gains(values)
	                                  ? experiment_retune(exp, gains, kept_gains, err)
	                                  : experiment_copy(exp, err);
	const json_t *value;
	const char *name;

	json_object_foreach ((json_t *)values, name, value)
		if (next && is_of_law(name) &&
		    assign_parameter(&next->control.law, name, value, err)) {
			experiment_destroy(next);
			return NULL;
		}
	return next;
}

/* With the unit and the range of its key in the file. */
static int read_gain(const char *name, const json_t *value, double *gains, struct error *err)
{
	const int gain = text_choice(gain_names, name);
	char path[32];

	if (gain < 0)
		return error_input(err,
		                   "cannot set '%.60s'; expected p, q, dc_voltage, voltage, "
		                   "frequency, ramp, inject, kp, ki, "
		                   "damping or law.NAME",
		                   name);

	struct key key =
	        *schema_find(experiment_keys, text_format(path, sizeof(path), "control.%s", name));

	key.offset = 0;
	return assign(&key, value, &gains[gain], err);
}

static int read_value(struct command *command, const char *name, const json_t *value,
                      const struct experiment *exp, double *gains, struct error *err)
{
	const struct key *key = strcmp(name, "at") ? schema_find(set_point_keys, name) : NULL;
	const int owned = external_find_set(&exp->io, name);
	char path[WIRE_PATH_SIZE];

	if (owned >= 0)
		return error_input(err, "cannot set '%.60s': it comes from the link, as %s", name,
		                   external_path(&exp->io, owned, path, sizeof(path)));
	if (key)
		return assign(key, value, &command->point, err);
	if (!strcmp(name, "inject")) {
		command->injects = true;
		return exp->monitor ? 0 : tones_from_json(&command->tones, value, exp, err);
	}
	return is_of_law(name) ? 0 : read_gain(name, value, gains, err);
}

int command_from_values(struct command *command, const json_t *values, const struct experiment *exp,
                        const json_t *kept_gains, struct error *err)
{
	const bool retunes = command_changes_experiment(values);
	double gains[GAIN_COUNT] = { NAN, NAN, NAN };
	const json_t *value;
	const char *name;

	*command = (struct command){ .kind = COMMAND_SET };
	schema_preset(set_point_keys, &command->point);
	json_object_foreach ((json_t *)values, name, value)
		if (read_value(command, name, value, exp, gains, err))
			return -1;
	if (!set_point_changes(&command->point) &&
	    (!(retunes || command->injects) || command->point.ramp > 0))
		return error_input(err, "set needs a set-point, such as p, or a gain, and a ramp "
		                        "needs a set-point");
	if (experiment_check_formed(exp, &command->point, err))
		return -1;
	if (command->point.dc_voltage > 0 &&
	    experiment_check_dc_voltage(exp, command->point.dc_voltage, err))
		return -1;
	if (!retunes || exp->monitor)
		return 0;
	command->exp = change_experiment(exp, values, gains, kept_gains, err);
	return command->exp ? 0 : -1;
}

int command_from_tone(struct command *command, const json_t *tone, const struct experiment *exp,
                      struct error *err)
{
	*command = (struct command){ .kind = COMMAND_TONE };
	if (!tone || json_is_null(tone))
		return 0;
	if (exp->monitor)
		return error_input(err,
		                   "this experiment only monitors, so it has no current to add to");
	if (tones_from_json(&command->tones, tone, exp, err))
		return -1;
	if (command->tones.count != 1 || isnan(command->tones.tone->until) ||
	    command->tones.tone->at > 0)
		return error_input(err, "expected one tone, with an 'until' and no 'at'");
	return 0;
}

bool command_changes_experiment(const json_t *values)
{
	const json_t *value;
	const char *name;

	json_object_foreach ((json_t *)values, name, value)
		if (is_of_law(name))
			return true;
	return command_has_gains(values);
}
