/* Contradictions among the signals with which a far end coasts, and says which answer it has. */
#include "config/experiment.h"

#include "config/wiring.h"

#define PATH_SIZE 64
#define LARGEST_PHASOR 0.6 /* of a duty: centring lets its fundamental pass a half */
#define COARSEST_PHASOR 0.001
#define MOST_DRIFT 0.003 /* rad, from the angle's rounding in 20 ms: a volt of 325 */
#define STALL 0.02

static int check_parts(const struct experiment *exp, struct document *doc, struct error *err)
{
	const struct io_config *io = &exp->io;
	const int n = exp->grid.phases;
	const bool has_id = experiment_scope(exp) & (ONLY_ASYNCIP | ONLY_VILLAS);

	if ((io->cosine_count || io->sine_count || experiment_coasts(exp)) &&
	    (io->cosine_count != n || io->sine_count != n || !experiment_coasts(exp)))
		return document_fail(doc, err, "io.outputs.coast",
		                     "needs %d cosines, %d sines and the angle", n, n);
	if (exp->monitor && (experiment_coasts(exp) || io->sample.position != UNSET))
		return document_fail(doc, err, "io.outputs", "has no duties and no enable");
	if (io->sample.position != UNSET && io->counter.position == UNSET && !has_id)
		return document_fail(
		        doc, err, "io.outputs.sample",
		        "needs io.inputs.counter, since this link's samples have no id");
	if (io->applied.position != UNSET && io->sample.position == UNSET)
		return document_fail(doc, err, "io.inputs.applied",
		                     "needs io.outputs.sample, which is what it gives back");
	if (io->applied.position != UNSET && io->id_step > 1)
		return document_fail(doc, err, "io.inputs.applied",
		                     "needs a counter that steps by one");
	return 0;
}

/* An integer must reach from `low` to `high` in steps of at most `step`. */
static int check_integer(const struct experiment *exp, const struct wire *w, struct document *doc,
                         struct error *err)
{
	const double angle = 2 * M_PI / experiment_cycle(exp);
	const struct need {
		double low, high, step;
	} phasor = { -LARGEST_PHASOR, LARGEST_PHASOR, COARSEST_PHASOR },
	  need = w->quantity == QUANTITY_SAMPLE ? (struct need){ 0, 32767, 1 }
	         : w->quantity == QUANTITY_ANGLE
	                 ? (struct need){ 0.75 * angle, 1.25 * angle,
		                          2 * MOST_DRIFT / (STALL * exp->sample_rate) }
	                 : phasor;
	const struct signal *s = &w->signal;
	const struct range raw = encoding_range(s->encoding);
	const double a = raw.low * s->scale + s->offset, b = raw.high * s->scale + s->offset;
	char path[PATH_SIZE];

	if (s->encoding >= ENCODING_FLOAT32 ||
	    (fmin(a, b) <= need.low && fmax(a, b) >= need.high && fabs(s->scale) <= need.step))
		return 0;
	return document_fail(doc, err, wire_path(w, path, sizeof(path)),
	                     "as %s it holds %.5g to %.5g in steps of %.3g, but must hold %.5g to "
	                     "%.5g in steps of at most %.3g",
	                     encoding_names[s->encoding], fmin(a, b), fmax(a, b), fabs(s->scale),
	                     need.low, need.high, need.step);
}

/* A phasor with another answer's number would be off by a period. */
static int check_one_write(const struct io_config *io, struct document *doc, struct error *err)
{
	struct io_config numbers = *io;
	struct plan all, needed;

	plan_writes(io, &all);
	numbers.enable.position = UNSET;
	numbers.heartbeat.position = io->sample.position == UNSET ? io->heartbeat.position : UNSET;
	plan_writes(&numbers, &needed);

	const struct request *first = needed.request, *last = first + needed.count - 1;

	for (const struct request *r = all.request; r < all.request + all.count; r++)
		if (r->table == first->table && r->address <= first->address &&
		    r->address + r->count >= last->address + last->count)
			return 0;
	return document_fail(doc, err, "io.outputs.coast",
	                     "must be written in one request with the duties and the sample or "
	                     "heartbeat, so leave no register between them");
}

int experiment_check_coast(const struct experiment *exp, struct document *doc, struct error *err)
{
	struct wiring outputs;

	if (check_parts(exp, doc, err))
		return -1;
	wiring_outputs(&exp->io, &outputs);
	for (const struct wire *w = outputs.wire; w < outputs.wire + outputs.count; w++)
		if (w->quantity >= QUANTITY_SAMPLE && check_integer(exp, w, doc, err))
			return -1;
	return experiment_coasts(exp) && experiment_scope(exp) & ONLY_MODBUS
	               ? check_one_write(&exp->io, doc, err)
	               : 0;
}
