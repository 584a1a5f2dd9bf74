#include "study/limits.h"

#include <string.h>

#include "measure/stages.h"
#include "util/json.h"
#include "util/quantity.h"
#include "util/text.h"

static json_t *parse(const char *text, struct error *err)
{
	const size_t length = strcspn(text, "<>");
	const size_t sign = !text[length] ? 0 : text[length + 1] == '=' ? 2 : 1;
	char buffer[128], number[128], names[1024] = "";
	const char *name =
	        text_trim(text_format(buffer, sizeof(buffer), "%.*s", (int)length, text));
	const char *unit = stages_unit_of(name);
	double value;

	if (!sign) {
		error_set(err, EXIT_BAD_INPUT,
		          "expected a figure, < or >, and a number, in quotes such as "
		          "'distortion_pct<5'");
		return NULL;
	}
	if (!unit) {
		for (const struct figure *figure = merit_catalogue; figure->name; figure++)
			text_append(names, sizeof(names), "%s%s", *names ? ", " : "", figure->name);
		error_set(err, EXIT_BAD_INPUT,
		          "no figure is named '%s'; there are %s, each also after before_, "
		          "during_, after_ or window_; and recovery_ms",
		          name, names);
		return NULL;
	}
	if (quantity_parse(
	            text_trim(text_format(number, sizeof(number), "%s", text + length + sign)),
	            unit, &value, err))
		return NULL;
	return json_pack("{ss ss% sf}", "name", name, "relation", text + length, sign, "value",
	                 value);
}

json_t *limits_parse(const char *const *texts, struct error *err)
{
	json_t *limits = json_array();

	for (; *texts; texts++)
		if (json_array_append_new(limits, parse(*texts, err))) {
			error_add_place(err, "--limit %.80s", *texts);
			json_decref(limits);
			return NULL;
		}
	return limits;
}

bool limits_kept(const json_t *limits, const json_t *figures, char *out, size_t size)
{
	const json_t *limit;
	size_t k;

	*out = '\0';
	json_array_foreach (limits, k, limit) {
		const char *name = json_string_at(limit, "name"),
		           *relation = json_string_at(limit, "relation");
		const double x = json_number_at(figures, name),
		             bound = json_number_at(limit, "value");

		if ((*relation == '<' ? x < bound : x > bound) || (relation[1] && x == bound))
			continue;
		if (isnan(x))
			text_append(out, size, "%s%s has no value", *out ? "; " : "", name);
		else
			text_append(out, size, "%s%s is %.6g, not %s %g", *out ? "; " : "", name, x,
			            relation, bound);
	}
	return !*out;
}
