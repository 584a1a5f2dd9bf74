/* Extra inputs: their names, and contradictions among their rules. */
#include "config/complete.h"

#include <ctype.h>
#include <string.h>
#include <strings.h>

#include "config/wiring.h"
#include "util/text.h"

char *experiment_column_name(const char *prefix, const char *name, char *out, size_t size)
{
	text_format(out, size, "%s%s", prefix, name);
	for (char *c = out; *c; c++)
		if (isascii((unsigned char)*c) && !isalnum((unsigned char)*c))
			*c = '_';
	return out;
}

char *extra_column(const struct extra *extra, char out[EXTRA_COLUMN_SIZE])
{
	return experiment_column_name(EXTRA_COLUMN_PREFIX, extra->name, out, EXTRA_COLUMN_SIZE);
}

double extra_harmless(const struct extra *x)
{
	if (!isnan(x->ready) || !isnan(x->healthy))
		return fmax(x->ready, x->healthy);
	if (!isnan(x->trip_above + x->trip_below))
		return (x->trip_above + x->trip_below) / 2;
	return fmin(fmax(0, x->trip_below + fmax(fabs(x->trip_below), 1) / 4),
	            x->trip_above - fmax(fabs(x->trip_above), 1) / 4);
}

/* A rule that can never be met, or never be broken, is no protection. */
static const char *rule_fault(const struct experiment *exp, const struct extra *x,
                              const struct signal *s)
{
	const bool two_state = signal_is_flag(s) || table_holds_bits(s->table);
	const struct range reach = two_state ? (struct range){ 0, 1 } : signal_reach(s);
	const double expected = fmax(x->ready, x->healthy);
	const bool bounded = !isnan(x->trip_above) || !isnan(x->trip_below);

	if (x->feedback_of == UNSET && x->when_closed != UNSET)
		return "when_closed needs feedback_of";
	if (isnan(expected) && !bounded && x->feedback_of == UNSET)
		return x->trip_time > 0 ? "trip_time has no effect without a value or a limit"
		                        : NULL;
	if (exp->monitor)
		return "this experiment only monitors, so it has nothing to hold back or to trip";
	if (x->feedback_of != UNSET)
		return isnan(expected) && !bounded && x->trip_time == 0
		               ? NULL
		               : "a feedback takes no ready, healthy, limits or trip_time";
	if (!isnan(x->ready) + !isnan(x->healthy) + bounded > 1)
		return "give one of ready, healthy, or limits";
	if (expected < reach.low || expected > reach.high)
		return "it can never read the value that is asked of it";
	if (x->trip_above >= reach.high || x->trip_below <= reach.low)
		return "it can never read past that limit";
	return x->trip_below >= x->trip_above ? "trip_below is not below trip_above" : NULL;
}

int experiment_check_extras(const struct experiment *exp, struct document *doc, struct error *err)
{
	char path[WIRE_PATH_SIZE], own[EXTRA_COLUMN_SIZE], other[EXTRA_COLUMN_SIZE];
	struct wiring inputs;

	wiring_inputs(&exp->io, &inputs);

	const struct wire *wires = wiring_find(&inputs, QUANTITY_EXTRA);

	for (int k = 0; k < exp->io.extra_count; k++) {
		const struct extra *x = &exp->io.extras[k];
		const char *fault = !*x->name ? "its name is empty"
		                    : strchr(x->measured_in, ',')
		                            ? "COMTRADE cannot hold a comma in measured_in"
		                            : rule_fault(exp, x, &wires[k].signal);

		wire_path(&wires[k], &exp->io, path);
		if (fault)
			return document_fail(doc, err, path, "%s", fault);
		for (const struct extra *earlier = exp->io.extras; earlier < x; earlier++)
			if (!strcasecmp(extra_column(x, own), extra_column(earlier, other)))
				return document_fail(doc, err, path,
				                     "'%s' and '%s' would both be recorded as %s",
				                     earlier->name, x->name, own);
	}
	return 0;
}
