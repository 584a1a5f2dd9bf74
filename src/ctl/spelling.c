/* Prints a setting as a file would spell it. */
#include "ctl/spelling.h"

#include <stdio.h>

#include "util/json.h"
#include "util/quantity.h"

void spelling_print(FILE *out, const json_t *value, const struct key *key)
{
	const json_t *item;
	const char *name, *comma = "";
	char text[QUANTITY_SIZE];
	size_t k;

	if (json_is_array(value)) {
		putc('[', out);
		json_array_foreach (value, k, item) {
			fputs(k ? ", " : "", out);
			spelling_print(out, item, key);
		}
		putc(']', out);
	} else if (json_object_size(value) == 3 && json_number_at(value, "scale") == 1 &&
	           json_number_at(value, "offset") == 0) {
		spelling_print(out, json_at(value, "position"), NULL);
	} else if (json_is_object(value)) {
		putc('{', out);
		json_object_foreach ((json_t *)value, name, item) {
			fprintf(out, "%s%s: ", comma, name);
			spelling_print(out, item,
			               key && key->type == KEY_RECORD
			                       ? schema_find(key->record, name)
			                       : NULL);
			comma = ", ";
		}
		putc('}', out);
	} else if (json_is_number(value)) {
		fputs(quantity_text(json_number_value(value), key ? key->unit : NULL, text), out);
	} else {
		fputs(json_is_string(value) ? json_string_value(value)
		      : json_is_true(value) ? "true"
		                            : "false",
		      out);
	}
}
