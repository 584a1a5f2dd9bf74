#include "sample/outgoing.h"

#include <string.h>

#include "config/law_model.h"
#include "util/text.h"

#define EVERY_GROUP (COLUMNS_DETAIL | COLUMNS_RECORDER)

static bool awaits_law(const struct experiment *exp, const char *name)
{
	return experiment_has_law(exp) && !exp->control.law.model &&
	       !strncmp(name, LAW_COLUMN_PREFIX, strlen(LAW_COLUMN_PREFIX));
}

int outgoing_check(const struct experiment *exp, struct document *doc, struct error *err)
{
	struct columns columns;
	char path[sizeof("io.outputs.columns.") + PAIR_TEXT_SIZE];

	if (exp->io.column_count)
		columns_init_run(&columns, exp, EVERY_GROUP);
	for (int k = 0; k < exp->io.column_count; k++) {
		const char *name = exp->io.columns[k].name, *like = columns_suggest(&columns, name);

		if (columns_find(&columns, name) >= 0 || awaits_law(exp, name))
			continue;
		text_format(path, sizeof(path), "io.outputs.columns.%s", name);
		if (like)
			return document_fail(
			        doc, err, path,
			        "this experiment has no such column; did you mean '%s'?", like);
		return document_fail(doc, err, path,
		                     "this experiment has no such column; the first line of "
		                     "`rotorctl simulate -o -` lists them");
	}
	return 0;
}

void outgoing_init(struct outgoing *o, const struct experiment *exp)
{
	struct columns columns;

	*o = (struct outgoing){ .count = exp->io.column_count };
	if (!o->count)
		return;
	columns_init_run(&columns, exp, EVERY_GROUP);
	o->clarke = columns.clarke;
	for (int k = 0; k < o->count; k++) {
		const int at = columns_find(&columns, exp->io.columns[k].name);

		if (at >= 0)
			o->source[k] = columns.source[at];
	}
}

void outgoing_take(struct outgoing *o, const struct snapshot *snapshot, bool framed)
{
	struct column_view view;

	column_view_init(&view, snapshot, &o->clarke);
	for (int k = 0; k < o->count; k++) {
		if (!o->source[k].kind || o->source[k].kind->framed != framed)
			continue;

		const double value = column_value(o->source[k], &view);

		o->value[k] = isfinite(value) ? value : 0;
	}
}
