#include "scope/panel.h"

#include <errno.h>
#include <string.h>
#include <sys/random.h>

#include "config/law_model.h"
#include "util/json.h"
#include "util/quantity.h"
#include "util/text.h"

int panel_make_secret(char secret[PANEL_SECRET_SIZE], struct error *err)
{
	unsigned char bytes[PANEL_SECRET_SIZE / 2];

	if (getrandom(bytes, sizeof(bytes), 0) != sizeof(bytes))
		return error_system(err, "cannot make a secret: %s", strerror(errno));
	*secret = '\0';
	for (size_t k = 0; k < sizeof(bytes); k++)
		text_append(secret, PANEL_SECRET_SIZE, "%02x", bytes[k]);
	return 0;
}

/* In a time that does not tell how much of it was right. */
static bool is_secret(const char *secret, const char *offered)
{
	int difference = 0;

	if (!offered || strlen(offered) != PANEL_SECRET_SIZE - 1)
		return false;
	for (int k = 0; k < PANEL_SECRET_SIZE; k++)
		difference |= secret[k] ^ offered[k];
	return !difference;
}

const char *panel_refusal(const char *secret, const char *offered, const char *host,
                          const char *origin)
{
	static const char scheme[] = "http://";

	if (!host || !origin || strncmp(origin, scheme, strlen(scheme)) != 0 ||
	    strcmp(origin + strlen(scheme), host) != 0)
		return "only the scope's own page may send commands";
	if (!is_secret(secret, offered))
		return "the secret is missing or old; open the address that rotorctl scope printed";
	return NULL;
}

static bool is_offered(json_t *request)
{
	static const char *const commands[] = { "start", "stop", "reset", "set", "record", NULL };
	static const char *const fields[] = { "command", "now",        "action",  "p",
		                              "q",       "dc_voltage", "ramp",    "check",
		                              "typed",   "parameters", "voltage", "frequency",
		                              NULL };
	const json_t *value;
	const char *name;

	json_object_foreach (request, name, value)
		if (text_choice(fields, name) < 0)
			return false;
	return text_choice(commands, json_string_at(request, "command")) >= 0;
}

/* Turns `typed`, the text of the page's fields, into the request's numbers: all of them, or none.
 */
static int read_typed(json_t *request, struct error *err)
{
	static const struct {
		const char *name, *label, *unit;
		double bare;
	} fields[] = { { "p", "P", "W", 1e3 },         { "q", "Q", "var", 1e3 },
		       { "dc_voltage", "DC", "V", 1 }, { "voltage", "V", "V", 1 },
		       { "frequency", "f", "Hz", 1 },  { "ramp", "over", "s", 1 } };
	const json_t *typed = json_at(request, "typed");
	size_t taken = 0;

	for (int k = 0; k < COUNT_OF(fields); k++) {
		const char *text = json_string_value(json_object_get(typed, fields[k].name));
		double value;

		if (!text)
			continue;
		if (quantity_parse_field(text, fields[k].unit, fields[k].bare, &value, err))
			return error_place(err, "%s", fields[k].label);
		if (json_object_set_new(request, fields[k].name, json_real(value)))
			return error_input(err, "%s: '%s' is out of range", fields[k].label, text);
		taken++;
	}
	if (typed && (!json_is_object(typed) || taken != json_object_size(typed)))
		return error_input(
		        err,
		        "'typed' holds the text of p, q, dc_voltage, voltage, frequency or ramp");
	json_object_del(request, "typed");
	return 0;
}

/*
 * Likewise for `parameters`: each is {name, text, unit}, where the unit is the one that the page
 * shows. The daemon checks the name and the range.
 */
static int read_parameters(json_t *request, struct error *err)
{
	const json_t *parameter;
	char key[sizeof(LAW_PARAMETER_PREFIX) + PAIR_TEXT_SIZE];
	size_t k;

	json_array_foreach (json_at(request, "parameters"), k, parameter) {
		const char *name = json_string_at(parameter, "name"),
		           *unit = json_string_at(parameter, "unit");
		double value;

		text_format(key, sizeof(key), LAW_PARAMETER_PREFIX "%s", name);
		if (quantity_parse_field(json_string_at(parameter, "text"), *unit ? unit : NULL, 1,
		                         &value, err))
			return error_place(err, "%s", name);
		if (json_object_set_new(request, key, json_real(value)))
			return error_input(err, "%s: is out of range", name);
	}
	json_object_del(request, "parameters");
	return 0;
}

json_t *panel_forward(const struct client *client, const char *body, size_t size, struct error *err)
{
	json_t *request = json_loadb(body, size, JSON_REJECT_DUPLICATES, NULL);

	if (!is_offered(request)) {
		json_decref(request);
		error_set(err, EXIT_BAD_INPUT,
		          "the panel can only start, stop, reset, record, and change set-points "
		          "and a law's parameters");
		return NULL;
	}
	if (read_typed(request, err) || read_parameters(request, err)) {
		json_decref(request);
		return NULL;
	}
	json_object_set_new(request, "by", json_string("panel"));
	return client_request(client, request, NULL, err);
}
