#include "sample/columns.h"

#include <string.h>

#include "config/law_model.h"
#include "util/text.h"

unsigned columns_of(const struct experiment *exp)
{
	if (!exp->monitor)
		return COLUMNS_CURRENTS | COLUMNS_CONTROL;
	return exp->io.current_count || exp->io.type == IO_REPLAY ? COLUMNS_CURRENTS : 0;
}

static struct column *add(struct columns *c, const struct column_kind *kind, int index,
                          const char *name, const char *unit)
{
	struct column *column = &c->column[c->count];

	c->source[c->count++] = (struct column_source){ .kind = kind, .index = index };
	*column = (struct column){ .digits = kind->digits };
	text_format(column->name, sizeof(column->name), "%s", name);
	text_format(column->unit, sizeof(column->unit), "%s", unit);
	return column;
}

static void add_kind(struct columns *c, const struct column_kind *kind)
{
	const int count = kind->shape == SHAPE_BLADES   ? 1 + rotor_pairs(c->phases)
	                  : kind->shape == SHAPE_PHASES ? c->phases
	                                                : 1;
	char blade[ROTOR_BLADE_NAME_SIZE];

	for (int k = 0; k < count; k++) {
		char *name = add(c, kind, k, kind->name, kind->unit)->name;

		if (kind->shape == SHAPE_PHASES)
			text_append(name, COLUMN_NAME_SIZE, "%d", k + 1);
		if (kind->shape == SHAPE_BLADES)
			text_append(name, COLUMN_NAME_SIZE, "%s",
			            rotor_blade_name(rotor_two_step_blade(c->phases, k), blade));
	}
}

void columns_add_named(struct columns *c, enum column_list list, int index, const char *name,
                       const char *unit)
{
	const struct column_kind *kind = column_table;

	while (kind->list != list)
		kind++;
	add(c, kind, index, name, unit);
}

void columns_add_law(struct columns *c, const struct law_model *model)
{
	for (int k = 0; model && k < model->column_count; k++)
		columns_add_named(c, LIST_LAW, k, model->column[k].name, model->column[k].unit);
}

static void add_list(struct columns *c, enum column_list list, const struct experiment *exp)
{
	const struct io_config *io = &exp->io;
	char name[COLUMN_NAME_SIZE];

	for (int k = 0; list == LIST_EXTRAS && k < io->extra_count; k++)
		columns_add_named(c, list, k, extra_column(&io->extras[k], name),
		                  io->extras[k].measured_in);
	for (int k = 0; list == LIST_EXTERNALS && k < io->external_count; k++)
		columns_add_named(c, list, k, external_column(io, k, name, sizeof(name)),
		                  external_kinds[io->externals[k].kind].unit);
	if (list == LIST_LAW)
		columns_add_law(c, exp->control.law.model);
}

/* `exp` may be NULL. */
static void init(struct columns *c, int phases, unsigned groups, const struct experiment *exp)
{
	c->phases = phases;
	c->groups = groups;
	c->count = 0;
	rotor_frame_clarke(&c->clarke, phases);
	for (const struct column_kind *kind = column_table; kind->name; kind++)
		if (!kind->list && !(kind->groups & ~groups))
			add_kind(c, kind);
		else if (kind->list && exp)
			add_list(c, kind->list, exp);
}

void columns_init(struct columns *c, int phases, unsigned groups)
{
	init(c, phases, groups, NULL);
}

void columns_init_run(struct columns *c, const struct experiment *exp, unsigned groups)
{
	init(c, exp->grid.phases, columns_of(exp) | groups, exp);
}

static size_t offset_of(struct column_source source)
{
	return source.kind->offset +
	       (size_t)source.index *
	               (source.kind->list ? sizeof(float) : sizeof(struct snapshot_phase));
}

double column_value(struct column_source source, struct column_view *view)
{
	const void *field = (const char *)view->s + offset_of(source);

	switch (source.kind->storage) {
	case STORED_DOUBLE:
		return *(const double *)field;
	case STORED_FLOAT:
		return *(const float *)field;
	case STORED_STATE:
		return *(const uint8_t *)field;
	case STORED_FLAG:
		return *(const uint8_t *)field >> source.kind->bit & 1;
	case STORED_COUNT:
		return *(const uint16_t *)field;
	case STORED_NOT:
		break;
	}
	return source.kind->derive(view, source.index);
}

void columns_fill(const struct columns *c, const struct snapshot *snapshot, double *row)
{
	struct column_view view;

	column_view_init(&view, snapshot, &c->clarke);
	for (int k = 0; k < c->count; k++)
		row[k] = column_value(c->source[k], &view);
}

bool column_is_engines(struct column_source source)
{
	return source.kind->storage != STORED_NOT &&
	       (source.kind->list || source.kind->groups & (COLUMNS_CONTROL | COLUMNS_RECORDER));
}

/* A file may hold anything. Only a member of a list, or a double, can be without a value. */
void column_restore(struct column_source source, double value, struct snapshot *snapshot)
{
	void *field = (char *)snapshot + offset_of(source);
	uint8_t *byte = field;

	switch (source.kind->storage) {
	case STORED_DOUBLE:
		*(double *)field = value;
		break;
	case STORED_FLOAT:
		*(float *)field = isnan(value) && !source.kind->list ? 0 : (float)value;
		break;
	case STORED_STATE:
		*byte = (uint8_t)fmin(fmax(value, 0), STATE_TRIPPED);
		break;
	case STORED_FLAG:
		*byte = (uint8_t)((*byte & ~(1 << source.kind->bit)) | (value > 0)
		                                                               << source.kind->bit);
		break;
	case STORED_COUNT:
		*(uint16_t *)field = (uint16_t)fmin(fmax(value, 0), UINT16_MAX);
		break;
	case STORED_NOT:
		break;
	}
}

int columns_find(const struct columns *c, const char *name)
{
	for (int k = 0; k < c->count; k++)
		if (!strcmp(c->column[k].name, name))
			return k;
	return -1;
}

const char *columns_suggest(const struct columns *c, const char *name)
{
	const char *best = NULL;
	int nearest = INT_MAX;

	for (int k = 0; k < c->count; k++) {
		const int slips = text_likeness(name, c->column[k].name);

		if (slips >= 0 && slips < nearest) {
			nearest = slips;
			best = c->column[k].name;
		}
	}
	return best;
}
