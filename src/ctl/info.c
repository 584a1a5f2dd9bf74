/* `rotorctl info`: a recording's channels. */
#include "ctl/commands.h"
#include "study/source.h"
#include "util/json.h"

static json_t *list_channels(const struct recording *r)
{
	json_t *list = json_array();

	for (int k = 0; k < r->channel_count; k++)
		json_array_append_new(
		        list, json_pack("{si ss ss ss sb}", "number", k + 1, "name",
		                        r->channels[k].name, "unit", r->channels[k].unit, "phase",
		                        r->channels[k].phase, "signal", r->channels[k].signal));
	return list;
}

static json_t *list_groups(const struct recording *r)
{
	static const char *const kinds[] = { "phases", "voltages", "currents",
		                             "line-to-line voltages" };
	struct group groups[GROUPS_MAX];
	json_t *list = json_array();
	char text[1024];

	for (int k = 0, count = groups_find(r, groups); k < count; k++)
		json_array_append_new(
		        list, json_pack("{ss ss}", "kind", kinds[groups[k].kind], "channels",
		                        group_text(r, &groups[k], text, sizeof(text))));
	return list;
}

static json_t *describe(struct recording *r, struct error *err)
{
	double time = NAN, first = NAN, rate = NAN;
	int64_t rows = 0;
	int got;

	for (; (got = recording_read(r, NULL, 0, &time, NULL, err)) > 0; rows++) {
		first = rows ? first : time;
		rate = r->rate > 0 ? fmax(rate, r->rate) : rate;
	}
	if (got < 0)
		return NULL;
	return json_pack("{ss ss ss sI so so so so so ss sb}", "file", r->name, "format", r->format,
	                 "encoding", r->encoding, "rows", (json_int_t)rows, "duration",
	                 json_measure(time - first), "rate",
	                 json_measure(isnan(rate) ? (double)(rows - 1) / (time - first) : rate),
	                 "stated_frequency", json_measure(r->frequency > 0 ? r->frequency : NAN),
	                 "channels", list_channels(r), "groups", list_groups(r), "times", r->timing,
	                 "time_unit_assumed", r->unit_assumed);
}

static void print_info(const json_t *info)
{
	const json_t *item;
	size_t k;

	printf("%s: %s in %s, %jd rows", json_string_at(info, "file"),
	       json_string_at(info, "format"), json_string_at(info, "encoding"),
	       (intmax_t)json_integer_at(info, "rows"));
	if (!isnan(json_number_at(info, "rate")))
		printf(" over %.6g s at %.6g Hz", json_number_at(info, "duration"),
		       json_number_at(info, "rate"));
	if (!isnan(json_number_at(info, "stated_frequency")))
		printf(", stated to be of a %g Hz grid", json_number_at(info, "stated_frequency"));
	if (*json_string_at(info, "times"))
		printf("\ntimes from %s%s", json_string_at(info, "times"),
		       json_is_true(json_at(info, "time_unit_assumed")) ? ", here taken as seconds"
		                                                        : "");
	printf("\n\n%7s  %-8s %-6s %s\n", "channel", "unit", "phase", "name");
	json_array_foreach (json_at(info, "channels"), k, item)
		printf("%7zu  %-8s %-6s %s%s\n", k + 1, json_string_at(item, "unit"),
		       json_string_at(item, "phase"), json_string_at(item, "name"),
		       json_is_true(json_at(item, "signal")) ? "" : " (not a signal)");
	json_array_foreach (json_at(info, "groups"), k, item)
		printf("%s%s %s\n", k ? "" : "\n", json_string_at(item, "kind"),
		       json_string_at(item, "channels"));
}

int command_info(struct client *client, int argc, char **argv)
{
	struct recording_options options = { 0 };
	bool json = false;
	const struct usage usage = {
		"rotorctl info",
		"FILE...",
		"Lists the channels of a recording, and those that go together as phases.",
		1,
		RECORDING_MAX_FILES,
		{ JSON_OPTION(json), RECORDING_OPTIONS(options) },
	};
	char **paths = options_parse(&usage, argc, argv);
	struct error err;
	struct recording *r = recording_open_all((const char *const *)paths, &options, &err);
	json_t *info = r ? describe(r, &err) : NULL;

	(void)client;
	recording_close(r);
	if (!info)
		return error_report(&err);
	(json ? json_print : print_info)(info);
	json_decref(info);
	return EXIT_SUCCESS;
}
