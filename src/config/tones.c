#include "config/tones.h"

#include <stdlib.h>
#include <string.h>

#include "config/law_model.h"
#include "util/text.h"

#define TEXT_SIZE 4096

static int check(const struct tone *t, const struct experiment *exp, struct error *err)
{
	const struct law_model *model = exp->control.law.model;
	const double highest = fabs(tone_frequency(t, exp->protection.frequency_max));
	const int n = exp->grid.phases, h = tone_sequence_number(t);

	if (model && !model->gives_currents)
		return error_input(err, "needs a reference to add to, and this law gives voltages");
	if (isnan(t->frequency) == isnan(t->order))
		return error_input(err, "give either frequency or order");
	if (!isnan(t->order) && t->order != round(t->order))
		return error_input(err,
		                   "an order is whole; give a frequency for what lies between");
	if (2 * highest >= exp->sample_rate)
		return error_input(err, "can reach %g Hz, which a rate of %g Hz cannot carry",
		                   highest, exp->sample_rate);
	if (t->amplitude > exp->control.current_limit)
		return error_input(err, "%g A is more than control.current_limit (%g A)",
		                   t->amplitude, exp->control.current_limit);
	if (t->phase != UNSET && t->sequence != UNSET)
		return error_input(err, "give either phase or sequence");
	if (t->phase > n)
		return error_input(err, "there is no phase %d of %d", t->phase, n);
	if (2 * h > n)
		return error_input(err, "%d phases have no sequence %d", n, h);
	if (h == 0 && !exp->converter.neutral)
		return error_input(err, "no zero sequence can flow without a neutral");
	if (!exp->control.out_of_plane && (t->phase != UNSET || abs(h) != 1))
		return error_input(err,
		                   "leaves the voltage's plane, so it needs control.out_of_plane");
	if (t->until <= t->at)
		return error_input(err, "until (%g s) is not after at (%g s)", t->until, t->at);
	return 0;
}

int tones_check(const struct tones *tones, const struct experiment *exp, const char *path,
                struct document *doc, struct error *err)
{
	struct error cause;
	char entry[64];

	for (int k = 0; k < tones->count; k++)
		if (check(&tones->tone[k], exp, &cause))
			return document_fail(doc, err,
			                     text_format(entry, sizeof(entry), "%s.%d", path, k),
			                     "%s", cause.text);
	return 0;
}

/* Returns the document, which is one line. */
static char *spell(const char *given, char out[TEXT_SIZE])
{
	const char *text = given + strspn(given, " ");
	const bool single = *text == '{';

	return text_format(out, TEXT_SIZE, "inject: %s%s%s", single ? "[" : "",
	                   strcmp(text, "none") ? text : "[]", single ? "]" : "");
}

int tones_from_json(struct tones *tones, const json_t *value, const struct experiment *exp,
                    struct error *err)
{
	static const struct key table[] = {
		{ "inject", KEY_RECORD, KEY_LIST(struct tones, tone, count), .record = tone_keys },
		{ 0 },
	};
	char *dumped = json_is_string(value) ? NULL : json_dumps(value, JSON_ENCODE_ANY);
	char text[TEXT_SIZE];
	struct document doc;

	spell(json_is_string(value) ? json_string_value(value) : dumped ? dumped : "", text);
	free(dumped);
	if (strlen(text) >= TEXT_SIZE - 1)
		return error_input(err, "inject: longer than the limit of %d bytes", TEXT_SIZE);
	if (document_parse(&doc, "the request", text, strlen(text), err))
		return -1;

	const bool failed = schema_read(table, &doc, tones, err) ||
	                    tones_check(tones, exp, "inject", NULL, err);

	document_close(&doc);
	return failed ? -1 : 0;
}
