#include "ctl/spelling.h"

#include <stdio.h>

#include "util/json.h"

void spelling_print(const json_t *value)
{
	const json_t *item;
	const char *name, *comma = "";
	size_t k;

	if (json_is_array(value)) {
		putchar('[');
		json_array_foreach (value, k, item) {
			fputs(k ? ", " : "", stdout);
			spelling_print(item);
		}
		putchar(']');
	} else if (json_object_size(value) == 3 && json_number_at(value, "scale") == 1 &&
	           json_number_at(value, "offset") == 0) {
		spelling_print(json_at(value, "position"));
	} else if (json_is_object(value)) {
		putchar('{');
		json_object_foreach ((json_t *)value, name, item) {
			printf("%s%s: ", comma, name);
			spelling_print(item);
			comma = ", ";
		}
		putchar('}');
	} else if (json_is_number(value)) {
		printf("%.7g", json_number_value(value));
	} else {
		fputs(json_is_string(value) ? json_string_value(value)
		      : json_is_true(value) ? "true"
		                            : "false",
		      stdout);
	}
}
