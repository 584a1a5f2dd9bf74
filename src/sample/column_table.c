#include "sample/column_table.h"

#include "config/law_model.h"

#define ROUNDING 1e-12 /* a rotor's part under this is zero */

void column_view_init(struct column_view *view, const struct snapshot *s,
                      const struct rotor_frame *clarke)
{
	view->s = s;
	view->clarke = clarke;
	view->phases = clarke->phases;
	view->has_frame = view->has_parts = view->has_locus = false;
	for (int k = 0; k < view->phases; k++) {
		view->v[k] = s->phase[k].v;
		view->i[k] = s->phase[k].i;
		view->target[k] = s->phase[k].target;
	}
}

static const struct rotor_frame *frame_of(struct column_view *x)
{
	static const double s1[ROTOR_MAX_PHASES] = { 1 }, s2[ROTOR_MAX_PHASES] = { 0, 1 };

	if (x->has_frame)
		return &x->frame;
	x->rotor.phases = x->frame.phases = x->phases;
	for (int k = 0; k < x->phases; k++) {
		x->rotor.m1[k] = x->s->phase[k].m1;
		x->rotor.m2[k] = x->s->phase[k].m2;
	}
	rotor_two_step_inverse(&x->rotor, s1, x->frame.p);
	rotor_two_step_inverse(&x->rotor, s2, x->frame.s);
	x->has_frame = true;
	return &x->frame;
}

static const struct rotor_locus *locus_of(struct column_view *x)
{
	struct rotor_phasor fundamental[ROTOR_MAX_PHASES];

	if (x->has_locus)
		return &x->locus;
	for (int k = 0; k < x->phases; k++)
		fundamental[k] = x->s->phase[k].fundamental;
	rotor_locus_describe(x->phases, fundamental, &x->locus);
	x->has_locus = true;
	return &x->locus;
}

static double rotor_part(struct column_view *x, int blade)
{
	if (!x->has_parts) {
		(void)frame_of(x);
		(void)rotor_two_step_expand(&x->rotor, x->parts);
		x->has_parts = true;
	}
	return fabs(x->parts[blade]) < ROUNDING ? 0 : x->parts[blade];
}

static double length_of_nonactive(const struct column_view *x)
{
	struct rotor_power m;

	rotor_power_of(x->phases, x->v, x->i, &m);
	return sqrt(rotor_dot(rotor_pairs(x->phases), m.nonactive.part, m.nonactive.part));
}

/* clang-format off */
#define FORMULA(name, value) \
	static double name(struct column_view *x, int index) { (void)x; (void)index; return value; }

FORMULA(v_along_p, rotor_dot(x->phases, x->v, frame_of(x)->p))
FORMULA(v_along_s, rotor_dot(x->phases, x->v, frame_of(x)->s))
FORMULA(i_along_p, rotor_dot(x->phases, x->i, frame_of(x)->p))
FORMULA(i_along_s, rotor_dot(x->phases, x->i, frame_of(x)->s))
FORMULA(ref_along_p, rotor_dot(x->phases, x->target, frame_of(x)->p))
FORMULA(ref_along_s, rotor_dot(x->phases, x->target, frame_of(x)->s))
FORMULA(tilt, rotor_frame_tilt(frame_of(x), x->clarke) * (180 / M_PI))
FORMULA(alpha, rotor_dot(x->phases, x->v, x->clarke->p))
FORMULA(beta, rotor_dot(x->phases, x->v, x->clarke->s))
FORMULA(zero, rotor_zero_component(x->phases, x->v))
FORMULA(major_axis, locus_of(x)->major)
FORMULA(minor_axis, locus_of(x)->minor)
FORMULA(positive, locus_of(x)->positive)
FORMULA(negative, locus_of(x)->negative)
FORMULA(active, rotor_dot(x->phases, x->v, x->i))
FORMULA(reactive, rotor_power_reactive(frame_of(x), x->v, x->i))
FORMULA(nonactive, length_of_nonactive(x))
FORMULA(enable, x->s->state == STATE_RUNNING && !x->s->resting)
FORMULA(nothing, 0)

/* Digits: those that restore what the controller saw or said, and those of what follows from that. */
#define EXACT 9
#define DERIVED 8

#define CURRENTS COLUMNS_CURRENTS
#define CONTROL COLUMNS_CONTROL
#define DETAIL COLUMNS_DETAIL
#define RECORDER COLUMNS_RECORDER
#define FIELD(type, field) .storage = STORED_##type, .offset = offsetof(struct snapshot, field)
#define EACH_PHASE(field) FIELD(DOUBLE, phase[0].field), .shape = SHAPE_PHASES
#define FRAMED .framed = true

/* A new signal is one line, at the end. Describe it in docs/recordings.md. */
const struct column_kind column_table[] = {
	{ "t", "s", 13, 0, FIELD(DOUBLE, time) },
	{ "v", "V", EXACT, 0, EACH_PHASE(v) },
	{ "i", "A", EXACT, CURRENTS, EACH_PHASE(i) },
	{ "p", "V", EXACT, 0, .derive = v_along_p, FRAMED },
	{ "s", "V", EXACT, 0, .derive = v_along_s, FRAMED },
	{ "residual", "V", 6, 0, FIELD(DOUBLE, residual), FRAMED },
	{ "tilt", "deg", 6, 0, .derive = tilt, FRAMED },
	{ "lock", "", 1, 0, FIELD(FLAG, locked), FRAMED },
	{ "alpha", "V", DERIVED, DETAIL, .derive = alpha },
	{ "beta", "V", DERIVED, DETAIL, .derive = beta },
	{ "zero", "V", DERIVED, DETAIL, .derive = zero },
	{ "rotor_", "", DERIVED, DETAIL, .derive = rotor_part, .shape = SHAPE_BLADES, FRAMED },
	{ "quality", "", 3, DETAIL, FIELD(DOUBLE, quality), FRAMED },
	{ "frequency", "Hz", 6, DETAIL, FIELD(DOUBLE, frequency), FRAMED },
	{ "major", "V", 6, DETAIL, .derive = major_axis, FRAMED },
	{ "minor", "V", 6, DETAIL, .derive = minor_axis, FRAMED },
	{ "positive", "V", 6, DETAIL, .derive = positive, FRAMED },
	{ "negative", "V", 6, DETAIL, .derive = negative, FRAMED },
	{ "active", "W", DERIVED, CURRENTS, .derive = active },
	{ "reactive", "var", DERIVED, CURRENTS, .derive = reactive, FRAMED },
	{ "nonactive", "var", DERIVED, CURRENTS, .derive = nonactive },
	{ "vdc", "V", EXACT, CONTROL, FIELD(DOUBLE, dc_voltage) },
	{ "ref", "A", EXACT, CONTROL, EACH_PHASE(target) },
	{ "duty", "", EXACT, CONTROL, EACH_PHASE(duty) },
	{ "p_set", "W", EXACT, CONTROL, FIELD(DOUBLE, p_set) },
	{ "q_set", "var", EXACT, CONTROL, FIELD(DOUBLE, q_set) },
	{ "enable", "", 1, CONTROL, .derive = enable },
	{ "state", "", 1, CONTROL, FIELD(STATE, state) },
	{ "stopping", "", 1, CONTROL, FIELD(FLAG, stopping) },
	{ "lost", "", 15, RECORDER, .derive = nothing },
	{ "late", "", 5, RECORDER, FIELD(COUNT, late) },
	{ "vdc_set", "V", 6, CONTROL, FIELD(FLOAT, dc_set) },
	{ "support", "", 3, CONTROL, FIELD(FLOAT, support) },
	{ "ceiling", "A", 6, CONTROL, FIELD(FLOAT, ceiling) },
	{ "precharge", "", 1, CONTROL, FIELD(FLAG, contacts), .bit = ROTOR_PRECHARGE },
	{ "contactor", "", 1, CONTROL, FIELD(FLAG, contacts), .bit = ROTOR_CONTACTOR },
	{ "ip", "A", DERIVED, CURRENTS, .derive = i_along_p, FRAMED },
	{ "is", "A", DERIVED, CURRENTS, .derive = i_along_s, FRAMED },
	{ "ip_ref", "A", DERIVED, CURRENTS | CONTROL, .derive = ref_along_p, FRAMED },
	{ "is_ref", "A", DERIVED, CURRENTS | CONTROL, .derive = ref_along_s, FRAMED },
	{ EXTRA_COLUMN_PREFIX, "", EXACT, 0, FIELD(FLOAT, extra), .list = LIST_EXTRAS },
	{ "internal_frequency", "Hz", EXACT, CONTROL, FIELD(FLOAT, internal.frequency) },
	{ "internal_voltage", "V", EXACT, CONTROL, FIELD(FLOAT, internal.voltage) },
	{ "internal_angle", "deg", EXACT, CONTROL, FIELD(FLOAT, internal.angle) },
	{ "injected", "A", 6, CONTROL, FIELD(FLOAT, injected) },
	{ EXTERNAL_COLUMN_PREFIX, "", EXACT, 0, FIELD(FLOAT, external), .list = LIST_EXTERNALS },
	{ LAW_COLUMN_PREFIX, "", EXACT, 0, FIELD(FLOAT, law), .list = LIST_LAW },
	{ 0 },
};
/* clang-format on */
