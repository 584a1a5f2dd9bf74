/* Loads an experiment: reads it, gives its current loop gains, and asks its law. */
#include <stdlib.h>
#include <string.h>

#include "config/complete.h"
#include "config/law_model.h"
#include "config/reader.h"
#include "config/tuning.h"
#include "law/law.h"
#include "sample/outgoing.h"
#include "util/file.h"
#include "util/text.h"

/* Where the gains come from that the file does not state. */
struct gain_source {
	bool design;        /* a search; or else the rule of thumb */
	const json_t *kept; /* those of a run, before either; or NULL */
};

static int find_gains(struct reader *r, struct gain_source from, struct error *err)
{
	r->exp->design.searched = from.design && !r->exp->too_slow;
	if (from.kept && !r->exp->too_slow)
		return tuning_restore(r->exp, from.kept, err);
	if (r->exp->design.searched)
		return tuning_design(r->exp, &r->doc, err);
	tuning_by_rule(r->exp);
	return 0;
}

static int complete_control(struct reader *r, struct gain_source from, struct error *err)
{
	if (find_gains(r, from, err))
		return -1;
	experiment_complete_outer_loop(r->exp);

	const char *refusal = law_refusal(r->exp);

	return refusal ? document_fail(&r->doc, err, "control", "%s", refusal) : 0;
}

static struct experiment *parse(const struct reader_input *in, struct gain_source from,
                                struct error *err)
{
	struct reader r;

	if (reader_open(&r, in, err))
		return NULL;

	const bool failed = outgoing_check(r.exp, &r.doc, err) ||
	                    (!r.exp->monitor && complete_control(&r, from, err));

	return reader_close(&r, failed, err);
}

static struct experiment *load(struct reader_input in, struct gain_source from, struct error *err)
{
	char *bytes = file_read(in.path, DOCUMENT_MAX_SIZE, &in.size, err);

	in.bytes = bytes;

	struct experiment *exp = bytes ? parse(&in, from, err) : NULL;

	free(bytes);
	return exp;
}

struct experiment *experiment_read(const char *path, struct error *err)
{
	return load((struct reader_input){ .path = path }, (struct gain_source){ .design = false },
	            err);
}

struct experiment *experiment_load(const char *path, struct error *err)
{
	return experiment_load_changed(path, NULL, err);
}

struct experiment *experiment_load_changed(const char *path, const char *const *changes,
                                           struct error *err)
{
	return load((struct reader_input){ .path = path, .changes = changes },
	            (struct gain_source){ .design = true }, err);
}

struct experiment *experiment_load_as_run(bool first_release, const char *path,
                                          const json_t *kept_gains, struct error *err)
{
	return load((struct reader_input){ .path = path, .first_release = first_release },
	            (struct gain_source){ .design = !first_release, .kept = kept_gains }, err);
}

struct experiment *experiment_parse(const char *path, const char *bytes, size_t size,
                                    struct error *err)
{
	return experiment_parse_changed(path, bytes, size, NULL, err);
}

struct experiment *experiment_parse_changed(const char *path, const char *bytes, size_t size,
                                            const char *const *changes, struct error *err)
{
	const struct reader_input in = {
		.path = path, .bytes = bytes, .size = size, .changes = changes
	};

	return parse(&in, (struct gain_source){ .design = true }, err);
}

struct experiment *experiment_retune(const struct experiment *exp, const double *gains,
                                     const json_t *kept_gains, struct error *err)
{
	const char *changes[GAIN_COUNT + 1] = { NULL };
	const struct reader_input in = {
		.path = exp->path,
		.bytes = exp->changed ? exp->changed : exp->bytes,
		.size = exp->changed ? strlen(exp->changed) : exp->size,
		.changes = changes,
		.first_release = exp->first_release,
	};
	char retuned[GAIN_COUNT][sizeof(*exp->retuned)];

	memcpy(retuned, exp->retuned, sizeof(retuned));
	for (int k = 0, count = 0; k < GAIN_COUNT; k++) {
		/* In release 0.1.0, a ki that was derived stayed when kp was set. */
		const bool stays = exp->first_release && !strcmp(gain_names[k], "ki");
		const double gain = isnan(gains[k]) && stays ? exp->control.ki : gains[k];

		if (!isnan(gain))
			text_format(retuned[k], sizeof(*retuned), "control.%s=%.17g", gain_names[k],
			            gain);
		if (*retuned[k])
			changes[count++] = retuned[k];
	}

	struct experiment *next = parse(
	        &in, (struct gain_source){ .design = exp->design.searched, .kept = kept_gains },
	        err);

	if (!next)
		return NULL;
	next->conduct = exp->conduct;
	next->control.law = exp->control.law;
	(void)law_model_share(next->control.law.model);
	memcpy(next->retuned, retuned, sizeof(retuned));
	memcpy(next->hash, exp->hash, sizeof(exp->hash));
	free(next->changed);
	next->changed = NULL;
	return next;
}
