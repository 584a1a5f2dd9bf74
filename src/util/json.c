#include "util/json.h"

#include <limits.h>
#include <math.h>
#include <string.h>

#include "util/encoding.h"
#include "util/file.h"
#include "util/text.h"

json_t *json_measure(double x)
{
	return isfinite(x) ? json_real(x + 0.0) : json_null(); /* + 0.0 turns -0 into 0 */
}

json_t *json_measures(const double *x, int count)
{
	json_t *array = json_array();

	for (int k = 0; k < count; k++)
		json_array_append_new(array, json_measure(x[k]));
	return array;
}

json_t *json_text(const char *text)
{
	char clean[PATH_MAX];

	return json_string(text_format(clean, sizeof(clean), "%s", text));
}

json_t *json_at(const json_t *root, const char *path)
{
	const size_t length = strcspn(path, ".");
	json_t *member = json_object_getn(root, path, length);

	return member && path[length] ? json_at(member, path + length + 1) : member;
}

double json_number_at(const json_t *root, const char *path)
{
	const json_t *member = json_at(root, path);

	return json_is_number(member) ? json_number_value(member) : NAN;
}

int64_t json_integer_at(const json_t *root, const char *path)
{
	return json_integer_value(json_at(root, path));
}

const char *json_string_at(const json_t *root, const char *path)
{
	const char *text = json_string_value(json_at(root, path));

	return text ? text : "";
}

json_t *json_read_file(const char *path, size_t limit, struct error *err)
{
	size_t size;
	char *bytes = file_read(path, limit, &size, err);
	char *text = bytes ? encoding_decode(bytes, size, NULL, &size, err) : NULL;
	json_error_t fault;
	json_t *value = text ? json_loadb(text, size, 0, &fault) : NULL;

	if (text && !value)
		error_set(err, EXIT_BAD_INPUT, "%s:%d:%d: %s", path, fault.line, fault.column,
		          fault.text);
	free(bytes);
	free(text);
	return value;
}

void json_print(const json_t *value)
{
	json_dumpf(value, stdout, JSON_INDENT(2) | JSON_ENCODE_ANY);
	putchar('\n');
}
