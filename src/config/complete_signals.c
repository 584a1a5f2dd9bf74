/* Contradictions among a link's signals: how many there are, where they lie, what they can hold. */
#include "config/complete.h"

#include "config/wiring.h"
#include "util/text.h"

#define PATH_SIZE (2 * WIRE_PATH_SIZE)
#define LARGEST_PHASOR 0.6 /* of a duty: centring lets its fundamental pass a half */
#define COARSEST_PHASOR 0.001
#define MOST_DRIFT 0.003 /* rad, from the angle's rounding in 20 ms: a volt of 325 */
#define STALL 0.02
#define SHORTFALL 0.001 /* of a duty's range, as with Q15 or a scale typed to four digits */

int experiment_check_scope(const struct experiment *exp, const struct key *table, const char *outer,
                           struct document *doc, struct error *err)
{
	char path[PATH_SIZE];

	for (const struct key *key = table; key->path; key++)
		if (key->only && !(key->only & (experiment_scope(exp) | ONLY_CONTROL | ONLY_LAW)) &&
		    document_has(doc, text_format(path, sizeof(path), "%s%s", outer, key->path)))
			return document_fail(doc, err, path, "does not apply to a %s link",
			                     experiment_link_name(exp));
	return 0;
}

/* `spare` is how many may be left out, and `otherwise` says when one may. */
static int check_count(const struct experiment *exp, const char *path, int count, bool needed,
                       int spare, const char *otherwise, struct document *doc, struct error *err)
{
	const int n = exp->grid.phases;

	if ((count <= n && count >= n - spare) || (!count && !needed))
		return 0;
	return document_fail(doc, err, path, "lists %d signals, but grid.phases is %d%s", count, n,
	                     count == n - 1 ? otherwise
	                     : count || !exp->io.voltage_count
	                             ? ""
	                             : "; to monitor only, leave out both control and io.outputs");
}

static int complete_counts(struct experiment *exp, struct document *doc, struct error *err)
{
	struct io_config *io = &exp->io;
	const bool live = io->type != IO_REPLAY, drives = live && !exp->monitor;
	const int n = exp->grid.phases;

	if (check_count(exp, "io.inputs.voltages", io->voltage_count, live,
	                live && io->line_to_line,
	                live ? "; one fewer needs io.inputs.line_to_line" : "", doc, err) ||
	    check_count(exp, "io.inputs.currents", io->current_count, drives,
	                live && !exp->converter.neutral,
	                live ? "; one fewer needs 'converter: {neutral: false}'" : "", doc, err) ||
	    check_count(exp, "io.outputs.duties", io->duty_count, drives, 0, "", doc, err))
		return -1;
	if (io->current_count == n - 1)
		schema_derive_int(&io->derived_current, n);
	if (io->derived_current != UNSET && (io->current_count != n - 1 || io->derived_current > n))
		return document_fail(doc, err, "io.inputs.derived_current",
		                     "names one of %d phases, whose current the other %d give", n,
		                     n - 1);
	if (io->line_to_line && !exp->monitor && exp->converter.neutral)
		return document_fail(
		        doc, err, "io.inputs.line_to_line",
		        "hides the voltage that drives current through a neutral; it needs "
		        "'converter: {neutral: false}'");
	if (drives && io->enable.position == UNSET)
		return document_fail(doc, err, "io.outputs.enable",
		                     "missing; without it the converter cannot be turned off");
	return 0;
}

static bool is_named_input(const struct wire *wire)
{
	return wire->quantity == QUANTITY_EXTRA || wire->quantity == QUANTITY_EXTERNAL;
}

/* Or may be, for all that the link knows. */
static bool is_two_state(const struct wire *wire)
{
	return is_named_input(wire) || wire->quantity == QUANTITY_ENABLE ||
	       wire->quantity == QUANTITY_HEARTBEAT || wire->quantity == QUANTITY_COLUMN ||
	       wire->quantity >= QUANTITY_PRECHARGE;
}

static const char *flag_fault(const struct wire *wire)
{
	const struct signal *s = &wire->signal;
	const double on = fmax(s->when_on, 0), off = fmax(s->when_off, 0);

	if (!signal_is_flag(s))
		return isnan(s->when_off) ? NULL : "when_off needs when_on";
	if (!is_two_state(wire))
		return "only what is on or off can be bits of a word";
	if (is_named_input(wire) && !isnan(s->when_on))
		return "when_on is for outputs; an input takes `bit`, or `healthy` for the whole "
		       "word";
	if (s->bit != UNSET && (!isnan(s->when_on) || !isnan(s->when_off)))
		return "give either bit, or when_on and when_off";
	if (s->scale != 1 || s->offset != 0 || s->exponent != UNSET || table_holds_bits(s->table))
		return "bits of a word take no scale, offset or exponent, and are no coil";
	if (on != round(on) || off != round(off) || wire->on == wire->off)
		return "when_on and when_off must be two different whole numbers";
	if ((uint64_t)(wire->on | wire->off) >> encoding_word_bits(s->encoding))
		return "its encoding has too few bits for that";
	return NULL;
}

static const char *input_fault(const struct wire *wire)
{
	const struct signal *s = &wire->signal;
	const struct range range = signal_range(s), raw = encoding_range(s->encoding);

	if ((!isnan(s->min) || !isnan(s->max)) && wire->quantity > QUANTITY_DC)
		return "min and max are for measured voltages and currents";
	if (!(range.low < range.high))
		return "min and max leave no value that it can read";
	if ((!isnan(s->missing) || s->exponent != UNSET) &&
	    (wire->quantity > QUANTITY_EXTERNAL || table_holds_bits(s->table)))
		return "missing and exponent are for measurements";
	if (!isnan(s->missing) && !encoding_is_float(s->encoding) &&
	    (s->missing != round(s->missing) || s->missing < raw.low || s->missing > raw.high))
		return "its encoding never reads the number in `missing`";
	return NULL;
}

static const char *bit_table_fault(const struct wire *wire)
{
	const struct signal *s = &wire->signal;
	const double zero = -s->offset / s->scale, one = (1 - s->offset) / s->scale;

	if (!table_holds_bits(s->table))
		return NULL;
	if (!is_two_state(wire) || wire->quantity == QUANTITY_HEARTBEAT)
		return "only what is on or off can be a coil or a discrete input";
	return (zero == 0 && one == 1) || (zero == 1 && one == 0) ? NULL
	                                                          : "a coil holds 0 or 1 alone";
}

/* An output must reach from `low` to `high`, less `slack`, in steps of at most `step`. */
struct need {
	double low, high, step, slack;
	bool exact; /* it is on or off, and each is one number */
};

static struct need need_of(const struct experiment *exp, enum quantity quantity)
{
	const double angle = 2 * M_PI / experiment_cycle(exp);

	switch (quantity) {
	case QUANTITY_DUTY:
		return (struct need){ 0, 1, 1.0 / 16, SHORTFALL };
	case QUANTITY_ENABLE:
	case QUANTITY_PRECHARGE:
	case QUANTITY_CONTACTOR:
		return (struct need){ 0, 1, 1, .exact = true };
	case QUANTITY_HEARTBEAT:
	case QUANTITY_SAMPLE:
		return (struct need){ 0, COUNTER_MODULUS - 1, 1 };
	case QUANTITY_ANGLE:
		return (struct need){ 0.75 * angle, 1.25 * angle,
			              2 * MOST_DRIFT / (STALL * exp->sample_rate) };
	default:
		return (struct need){ -LARGEST_PHASOR, LARGEST_PHASOR, COARSEST_PHASOR };
	}
}

/* A word that is one count short of on, such as 0x7FFF for 0x8000, may mean anything. */
static int check_states(const struct signal *s, const char *path, struct document *doc,
                        struct error *err)
{
	const struct range held = encoding_range(s->encoding);

	for (int on = 0; on <= 1; on++) {
		const double raw = round((on - s->offset) / s->scale),
		             sent = fmin(fmax(raw, held.low), held.high);

		if (sent != raw)
			return document_fail(doc, err, path,
			                     "as %s, %s would be cut from %.0f to %.0f; to send a "
			                     "pattern of bits, give when_on and when_off",
			                     encoding_names[s->encoding], on ? "on" : "off", raw,
			                     sent);
	}
	return 0;
}

/* An integer that saturates may be unable to say off. */
static int check_output(const struct experiment *exp, const struct wire *w, const char *path,
                        struct document *doc, struct error *err)
{
	const struct signal *s = &w->signal;
	const struct need need = need_of(exp, w->quantity);
	const struct range reach = signal_reach(s);

	if (encoding_is_float(s->encoding) || signal_is_flag(s) || w->quantity == QUANTITY_COLUMN)
		return 0;
	if (need.exact && check_states(s, path, doc, err))
		return -1;
	if (fabs(s->scale) <= need.step && (need.exact || (reach.low <= need.low + need.slack &&
	                                                   reach.high >= need.high - need.slack)))
		return 0;
	if (w->quantity == QUANTITY_DUTY && fabs(s->scale) > need.step)
		return document_fail(
		        doc, err, path,
		        "an integer holds a duty from 0 to 1 only with a scale, such as 0.0001");
	return document_fail(doc, err, path,
	                     "as %s it holds %.5g to %.5g in steps of %.3g, but must hold %.5g to "
	                     "%.5g in steps of at most %.3g",
	                     encoding_names[s->encoding], reach.low, reach.high, fabs(s->scale),
	                     need.low, need.high, need.step);
}

static int check_place(const struct experiment *exp, const struct wire *wire, const char *path,
                       struct document *doc, struct error *err)
{
	const struct io_config *io = &exp->io;
	const int most = io->format == FORMAT_ASYNCIP ? FRAME_MAX_VALUES : FRAME_MAX_RAW_VALUES;
	const int width = encoding_bytes(wire->signal.encoding);

	if (io->type == IO_REPLAY && wire->signal.position == 0)
		return document_fail(doc, err, path, "a recording's channels count from 1");
	if (io->type != IO_UDP)
		return 0;
	if (wire->signal.position >= most)
		return document_fail(doc, err, path,
		                     "position %d is past the %d values of a %s frame",
		                     wire->signal.position, most, experiment_link_name(exp));
	if (wire->at + width > 8 * FRAME_MAX_RAW_VALUES)
		return document_fail(doc, err, path, "ends past the %d bytes of a raw frame",
		                     8 * FRAME_MAX_RAW_VALUES);
	if (io->format == FORMAT_VILLAS && width != 4)
		return document_fail(doc, err, path, "a VILLAS signal is float32, int32 or uint32");
	if (wire->quantity < QUANTITY_DUTY && io->sample_bytes != UNSET &&
	    wire->at + width > io->sample_bytes)
		return document_fail(doc, err, path, "ends at byte %d, past io.sample_bytes",
		                     wire->at + width);
	return 0;
}

static int check_wire(const struct experiment *exp, const struct wire *wire, struct document *doc,
                      struct error *err)
{
	const char *(*const faults[])(const struct wire *) = { input_fault, flag_fault,
		                                               bit_table_fault };
	char path[WIRE_PATH_SIZE], outer[WIRE_PATH_SIZE];

	text_format(outer, sizeof(outer), "%s.", wire_path(wire, &exp->io, path));
	if (experiment_check_scope(exp, signal_keys, outer, doc, err) ||
	    check_place(exp, wire, path, doc, err))
		return -1;
	if (fabs(wire->signal.scale) < 1e-15)
		return document_fail(doc, err, path, "a scale of 0 loses the signal");
	for (int k = 0; k < COUNT_OF(faults); k++) {
		const char *fault = faults[k](wire);

		if (fault)
			return document_fail(doc, err, path, "%s", fault);
	}
	return wire->quantity >= QUANTITY_DUTY ? check_output(exp, wire, path, doc, err) : 0;
}

/* Flags may share a word, and so may any extras, if they agree on what kind of word it is. */
static bool may_share(const struct wire *a, const struct wire *b)
{
	const struct signal *x = &a->signal, *y = &b->signal;

	if (a->at != b->at || x->encoding != y->encoding || x->byte_order != y->byte_order)
		return false;
	if (a->quantity == QUANTITY_EXTRA && b->quantity == QUANTITY_EXTRA)
		return true;
	if (is_named_input(a) != is_named_input(b))
		return false;
	return signal_is_flag(x) && signal_is_flag(y) && !((a->on ^ a->off) & (b->on | b->off)) &&
	       !((b->on ^ b->off) & (a->on | a->off));
}

static bool overlap(bool modbus, const struct wire *a, const struct wire *b)
{
	const struct signal *x = &a->signal, *y = &b->signal;

	if (modbus)
		return x->unit == y->unit && x->table == y->table &&
		       x->position < y->position + signal_registers(y) &&
		       y->position < x->position + signal_registers(x);
	return (a->quantity < QUANTITY_DUTY) == (b->quantity < QUANTITY_DUTY) &&
	       a->at < b->at + encoding_bytes(y->encoding) &&
	       b->at < a->at + encoding_bytes(x->encoding);
}

int experiment_complete_signals(struct experiment *exp, struct document *doc, struct error *err)
{
	const bool modbus = io_is_modbus(&exp->io);
	const struct wire *all[2 * WIRING_MAX];
	char path[WIRE_PATH_SIZE], other[WIRE_PATH_SIZE];
	struct wiring inputs, outputs;

	if (complete_counts(exp, doc, err))
		return -1;
	wiring_inputs(&exp->io, &inputs);
	wiring_outputs(&exp->io, &outputs);
	for (int k = 0; k < inputs.count + outputs.count; k++) {
		all[k] = k < inputs.count ? &inputs.wire[k] : &outputs.wire[k - inputs.count];
		if (check_wire(exp, all[k], doc, err))
			return -1;
		for (int earlier = 0; earlier < k; earlier++)
			if (overlap(modbus, all[k], all[earlier]) &&
			    !may_share(all[k], all[earlier]))
				return document_fail(
				        doc, err, wire_path(all[k], &exp->io, path),
				        "position %d overlaps %s%s", all[k]->signal.position,
				        wire_path(all[earlier], &exp->io, other),
				        modbus ? "; a 32-bit value takes two registers" : "");
	}
	return 0;
}
