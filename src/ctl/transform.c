#include "ctl/commands.h"
#include "ctl/source.h"
#include "util/file.h"

static void summarise(const struct source *source)
{
	const struct playback *p = source->playback;
	json_t *figures = merit_figures(source->merit);
	char text[1024];

	fprintf(stderr, "%s: %s, %jd rows over %.6g s at %.6g Hz; grid at %.5g Hz (%s)\n",
	        p->recording->name, p->recording->format, (intmax_t)p->rows,
	        p->time - p->first_time, p->survey.rate, p->survey.frequency,
	        p->survey.frequency_source);
	fprintf(stderr, "  voltages %s\n",
	        group_text(p->recording, &p->survey.voltages, text, sizeof(text)));
	if (p->survey.currents.count)
		fprintf(stderr, "  currents %s\n",
		        group_text(p->recording, &p->survey.currents, text, sizeof(text)));
	merit_print(figures, stderr);
	json_decref(figures);
	source_warn(source);
}

int command_transform(struct client *client, int argc, char **argv)
{
	struct playback_options options = { 0 };
	const char *output = NULL;
	const struct usage usage = {
		"rotorctl transform",
		"FILE",
		"Streams a recording through the daemon's transform, and writes one CSV row for "
		"each sample.\n"
		"FILE is COMTRADE (.cfg or .cff), CSV, a run's folder, or - for CSV on standard "
		"input.",
		1,
		1,
		{ { "output", "FILE", "in place of standard output", 'o', .text = &output },
		  PLAYBACK_OPTIONS(options) },
	};
	const char *path = options_parse(&usage, argc, argv)[0];
	struct source source;
	struct error err;

	(void)client;
	if (file_check_distinct(output, path, &err) || source_play(&source, path, &options, &err))
		return error_report(&err);

	const int status =
	        source_write_csv(&source, output, &err) ? error_report(&err) : EXIT_SUCCESS;

	if (!status)
		summarise(&source);
	source_close(&source);
	return status;
}
