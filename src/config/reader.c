#include "config/reader.h"

#include <sha2.h>
#include <stdlib.h>

#include "config/complete.h"
#include "config/law_model.h"
#include "yaml/override.h"

#define ONE_SET_POINT "control.schedule.0", "control.schedule=[{at: 0, ramp: 0.1}]"

/* On the command line, a set-point replaces the whole schedule. */
static const struct alias aliases[] = {
	{ "p", ONE_SET_POINT },
	{ "q", ONE_SET_POINT },
	{ "dc_voltage", ONE_SET_POINT },
	{ "voltage", ONE_SET_POINT },
	{ "frequency", ONE_SET_POINT },
	{ "inject", "control" },
	{ LAW_PARAMETER_PREFIX, "control.law.parameters" },
	{ 0 },
};

/* The hash is that of the experiment in force, and so of the changed text where there is one. */
static int take_hash(struct experiment *exp, struct document *doc, bool changed, struct error *err)
{
	size_t size;

	if (!changed) {
		SHA256Data((const uint8_t *)exp->bytes, exp->size, exp->hash);
		return 0;
	}
	exp->changed = document_text(doc, &size, err);
	if (exp->changed)
		SHA256Data((const uint8_t *)exp->changed, size, exp->hash);
	return exp->changed ? 0 : -1;
}

static int fill(struct reader *r, const struct reader_input *in, struct error *err)
{
	if (!r->exp || experiment_keep_source(r->exp, in->path, in->bytes, in->size))
		return error_system(err, "out of memory");
	r->exp->first_release = in->first_release;

	const int changes = override_apply(&r->doc, experiment_keys, in->changes, aliases, err);

	r->changed = changes > 0;
	if (changes < 0 || schema_read(experiment_keys, &r->doc, r->exp, err))
		return -1;
	experiment_notice_forming(r->exp, &r->doc);
	if (experiment_complete_io(r->exp, &r->doc, err))
		return -1;
	return experiment_complete(r->exp, &r->doc, err);
}

int reader_open(struct reader *r, const struct reader_input *in, struct error *err)
{
	if (document_parse(&r->doc, in->path, in->bytes, in->size, err))
		return -1;
	r->exp = calloc(1, sizeof(*r->exp));
	if (!fill(r, in, err))
		return 0;
	reader_close(r, true, err);
	return -1;
}

struct experiment *reader_close(struct reader *r, bool failed, struct error *err)
{
	/* The hash comes last, since it uses up the document. */
	failed = failed || take_hash(r->exp, &r->doc, r->changed, err);
	document_close(&r->doc);
	if (!failed)
		return r->exp;
	experiment_destroy(r->exp);
	return NULL;
}
