#include "sample/columns.h"

#include <string.h>

#include "config/law_model.h"
#include "util/text.h"

#define EXACT 9
#define DERIVED 8

/* One walk over the columns both names and fills them, so the two cannot fall out of step. */
struct walk {
	struct column *naming; /* or NULL */
	double *row;
	int count;
};

static inline void put(struct walk *w, const char *name, const char *unit, int digits, double value)
{
	if (w->naming) {
		w->naming[w->count] = (struct column){ .digits = digits };
		text_format(w->naming[w->count].unit, sizeof(w->naming->unit), "%s", unit);
		text_format(w->naming[w->count].name, sizeof(w->naming->name), "%s", name);
	}
	w->row[w->count++] = value;
}

static inline void put_phases(struct walk *w, const char *name, const char *unit, int n,
                              const double *values)
{
	for (int k = 0; k < n; k++) {
		put(w, name, unit, EXACT, values[k]);
		if (w->naming)
			text_append(w->naming[w->count - 1].name, sizeof(w->naming->name), "%d",
			            k + 1);
	}
}

static void put_detail(struct walk *w, const struct columns *c, const struct snapshot *s,
                       const struct rotor_two_step *rotor, const double *v)
{
	const int n = c->phases;
	struct rotor_phasor fundamental[ROTOR_MAX_PHASES];
	char blade[ROTOR_BLADE_NAME_SIZE];
	double parts[ROTOR_MAX_BLADES];
	struct rotor_locus locus;

	put(w, "alpha", "V", DERIVED, rotor_dot(n, v, c->clarke.p));
	put(w, "beta", "V", DERIVED, rotor_dot(n, v, c->clarke.s));
	put(w, "zero", "V", DERIVED, rotor_zero_component(n, v));
	for (int k = 0, count = rotor_two_step_expand(rotor, parts); k < count; k++) {
		put(w, "rotor_", "", DERIVED, fabs(parts[k]) < 1e-12 ? 0 : parts[k]);
		if (w->naming)
			text_append(w->naming[w->count - 1].name, sizeof(w->naming->name), "%s",
			            rotor_blade_name(rotor_two_step_blade(n, k), blade));
	}
	for (int k = 0; k < n; k++)
		fundamental[k] = s->phase[k].fundamental;
	rotor_locus_describe(n, fundamental, &locus);
	put(w, "quality", "", 3, s->quality);
	put(w, "frequency", "Hz", 6, s->frequency);
	put(w, "major", "V", 6, locus.major);
	put(w, "minor", "V", 6, locus.minor);
	put(w, "positive", "V", 6, locus.positive);
	put(w, "negative", "V", 6, locus.negative);
}

static void put_power(struct walk *w, const struct rotor_frame *frame, const double *v,
                      const double *i)
{
	const int n = frame->phases;
	struct rotor_power m;

	rotor_power_of(n, v, i, &m);
	put(w, "active", "W", DERIVED, m.active);
	put(w, "reactive", "var", DERIVED, rotor_power_reactive(frame, v, i));
	put(w, "nonactive", "var", DERIVED,
	    sqrt(rotor_dot(rotor_pairs(n), m.nonactive.part, m.nonactive.part)));
}

static void put_control(struct walk *w, int n, const struct snapshot *s)
{
	double target[ROTOR_MAX_PHASES], duty[ROTOR_MAX_PHASES];

	for (int k = 0; k < n; k++) {
		target[k] = s->phase[k].target;
		duty[k] = s->phase[k].duty;
	}
	put(w, "vdc", "V", EXACT, s->dc_voltage);
	put_phases(w, "ref", "A", n, target);
	put_phases(w, "duty", "", n, duty);
	put(w, "p_set", "W", EXACT, s->p_set);
	put(w, "q_set", "var", EXACT, s->q_set);
	put(w, "enable", "", 1, s->state == STATE_RUNNING && !s->resting);
	put(w, "state", "", 1, s->state);
	put(w, "stopping", "", 1, s->stopping);
}

static void put_services(struct walk *w, const struct snapshot *s)
{
	put(w, "vdc_set", "V", 6, s->dc_set);
	put(w, "support", "", 3, s->support);
	put(w, "ceiling", "A", 6, s->ceiling);
	for (int k = 0; k < ROTOR_CONTACTS; k++)
		put(w, contact_names[k], "", 1, s->contacts >> k & 1);
}

static void put_frame_currents(struct walk *w, const struct columns *c, const struct snapshot *s,
                               const struct rotor_frame *frame, const double *i)
{
	double target[ROTOR_MAX_PHASES] = { 0 };

	put(w, "ip", "A", DERIVED, rotor_dot(c->phases, i, frame->p));
	put(w, "is", "A", DERIVED, rotor_dot(c->phases, i, frame->s));
	if (!(c->groups & COLUMNS_CONTROL))
		return;
	for (int k = 0; k < c->phases; k++)
		target[k] = s->phase[k].target;
	put(w, "ip_ref", "A", DERIVED, rotor_dot(c->phases, target, frame->p));
	put(w, "is_ref", "A", DERIVED, rotor_dot(c->phases, target, frame->s));
}

/* New columns go last. */
static void walk(struct walk *w, const struct columns *c, const struct snapshot *s)
{
	static const double s1[ROTOR_MAX_PHASES] = { 1 }, s2[ROTOR_MAX_PHASES] = { 0, 1 };
	const int n = c->phases;
	double v[ROTOR_MAX_PHASES] = { 0 }, i[ROTOR_MAX_PHASES] = { 0 };
	struct rotor_two_step rotor;
	struct rotor_frame frame;

	rotor.phases = frame.phases = n;
	for (int k = 0; k < n; k++) {
		v[k] = s->phase[k].v;
		i[k] = s->phase[k].i;
		rotor.m1[k] = s->phase[k].m1;
		rotor.m2[k] = s->phase[k].m2;
	}
	rotor_two_step_inverse(&rotor, s1, frame.p);
	rotor_two_step_inverse(&rotor, s2, frame.s);

	put(w, "t", "s", 13, s->time);
	put_phases(w, "v", "V", n, v);
	if (c->groups & COLUMNS_CURRENTS)
		put_phases(w, "i", "A", n, i);
	put(w, "p", "V", EXACT, rotor_dot(n, v, frame.p));
	put(w, "s", "V", EXACT, rotor_dot(n, v, frame.s));
	put(w, "residual", "V", 6, s->residual);
	put(w, "tilt", "deg", 6, rotor_frame_tilt(&frame, &c->clarke) * (180 / M_PI));
	put(w, "lock", "", 1, s->locked);
	if (c->groups & COLUMNS_DETAIL)
		put_detail(w, c, s, &rotor, v);
	if (c->groups & COLUMNS_CURRENTS)
		put_power(w, &frame, v, i);
	if (c->groups & COLUMNS_CONTROL)
		put_control(w, n, s);
	if (c->groups & COLUMNS_RECORDER) {
		put(w, "lost", "", 15, 0);
		put(w, "late", "", 5, s->late);
	}
	if (c->groups & COLUMNS_CONTROL)
		put_services(w, s);
	if (c->groups & COLUMNS_CURRENTS)
		put_frame_currents(w, c, s, &frame, i);
}

unsigned columns_of(const struct experiment *exp)
{
	if (!exp->monitor)
		return COLUMNS_CURRENTS | COLUMNS_CONTROL;
	return exp->io.current_count || exp->io.type == IO_REPLAY ? COLUMNS_CURRENTS : 0;
}

void columns_init(struct columns *c, int phases, unsigned groups)
{
	static const struct snapshot blank;
	double row[COLUMNS_MAX];
	struct walk w = { .naming = c->column, .row = row };

	c->phases = phases;
	c->groups = groups;
	c->named = 0;
	rotor_frame_clarke(&c->clarke, phases);
	walk(&w, c, &blank);
	c->count = w.count;
}

static void add_named(struct columns *c, size_t offset, const char *name, const char *unit)
{
	double unused[COLUMNS_MAX];
	struct walk w = { .naming = c->column, .row = unused, .count = c->count++ };

	put(&w, name, unit, EXACT, 0);
	c->offset[c->named++] = offset;
}

void columns_add_extras(struct columns *c, const struct io_config *io)
{
	char name[EXTRA_COLUMN_SIZE];

	for (int k = 0; k < io->extra_count; k++)
		add_named(c, offsetof(struct snapshot, extra) + (size_t)k * sizeof(float),
		          extra_column(&io->extras[k], name), io->extras[k].measured_in);
}

void columns_add_internal(struct columns *c)
{
	if (!(c->groups & COLUMNS_CONTROL))
		return;
	add_named(c, offsetof(struct snapshot, internal.frequency), "internal_frequency", "Hz");
	add_named(c, offsetof(struct snapshot, internal.voltage), "internal_voltage", "V");
	add_named(c, offsetof(struct snapshot, internal.angle), "internal_angle", "deg");
}

void columns_add_law_output(struct columns *c, int number, const char *name, const char *unit)
{
	add_named(c, offsetof(struct snapshot, law) + (size_t)number * sizeof(float), name, unit);
}

void columns_add_law(struct columns *c, const struct law_model *model)
{
	for (int k = 0; model && k < model->column_count; k++)
		columns_add_law_output(c, k, model->column[k].name, model->column[k].unit);
}

void columns_fill(const struct columns *c, const struct snapshot *snapshot, double *row)
{
	struct walk w = { 0 };

	w.row = row;
	walk(&w, c, snapshot);
	for (int k = 0; k < c->named; k++)
		row[w.count + k] = *(const float *)((const char *)snapshot + c->offset[k]);
}

int columns_find(const struct columns *c, const char *name)
{
	for (int k = 0; k < c->count; k++)
		if (!strcmp(c->column[k].name, name))
			return k;
	return -1;
}
