/* A table of keys on its way out: the values as JSON, the keys as a manual. */
#include "yaml/schema.h"

#include <math.h>

#include "util/json.h"
#include "util/text.h"

/* NULL if the value is not set. */
static json_t *dump_value(const struct key *key, const char *field, unsigned only)
{
	if (key->type == KEY_RECORD) {
		if (key->record->type == KEY_INTEGER && *(const int *)field == UNSET)
			return NULL;
		return schema_dump(key->record, field, only);
	}
	if (key->type == KEY_TEXT)
		return *field ? json_text(field) : NULL;
	if (key->type == KEY_REAL)
		return isfinite(*(const double *)field) ? json_real(*(const double *)field) : NULL;

	const int value = *(const int *)field;

	if (value == UNSET)
		return NULL;
	if (key->type == KEY_CHOICE)
		return json_string(key->choices[value]);
	return key->type == KEY_BOOLEAN ? json_boolean(value) : json_integer(value);
}

static json_t *dump_list(const struct key *key, const char *source, unsigned only)
{
	json_t *list = key_is_mapping(key) ? json_object() : json_array();

	for (int k = 0; k < *(const int *)(source + key->count_offset); k++) {
		const char *field = source + key->offset + (size_t)k * key->size;
		const struct pair *pair = (const struct pair *)field;

		if (key->type == KEY_PAIR)
			json_object_set_new(list, pair->name, json_text(pair->text));
		else if (key->type == KEY_NAMED)
			json_object_set_new(list, field,
			                    schema_dump(key->record, field + PAIR_TEXT_SIZE, only));
		else
			json_array_append_new(list, dump_value(key, field, only));
	}
	return list;
}

json_t *schema_dump(const struct key *table, const void *source, unsigned only)
{
	json_t *object = json_object();

	for (const struct key *key = table; key->path; key++) {
		if (key->only && !(key->only & only))
			continue;

		json_t *value = key->capacity
		                        ? dump_list(key, source, only)
		                        : dump_value(key, (const char *)source + key->offset, only);

		if (value)
			json_object_set_new(object, key->path, value);
	}
	return object;
}

static void describe_values(const struct key *key, char *out, size_t size)
{
	char list[256];

	*out = '\0';
	if (key->capacity)
		text_format(out, size, "%s of up to %d: ",
		            key_is_mapping(key) ? "mapping"
		            : key->one_for_all  ? "one, or a list"
		                                : "list",
		            key->capacity);
	if (key->type == KEY_INTEGER || key->type == KEY_REAL)
		text_append(out, size, "%s%g to %g%s%s", key->type == KEY_INTEGER ? "whole, " : "",
		            key->min, key->max, key->unit ? " " : "", key->unit ? key->unit : "");
	else if (key->type == KEY_CHOICE)
		text_append(out, size, "%s", text_list(list, sizeof(list), key->choices));
	else if (key->type == KEY_RECORD || key_is_mapping(key))
		text_append(out, size, "%s", key->unit);
	else
		text_append(out, size, "%s", key->type == KEY_TEXT ? "text" : "true or false");
}

void schema_document(const struct key *table,
                     bool (*wanted)(const struct key *key, const void *context),
                     const void *context, FILE *out)
{
	fputs("| key | values | default | meaning |\n| --- | --- | --- | --- |\n", out);
	for (const struct key *key = table; key->path; key++) {
		const char *preset = key->preset    ? key->preset
		                     : key->derived ? key->derived
		                                    : "none";
		char values[320];

		if (!wanted(key, context))
			continue;
		describe_values(key, values, sizeof(values));
		fprintf(out, "| `%s` | %s | %s | %s |\n", key->path, values,
		        key->required ? "required" : preset, key->help);
	}
}
