/* `rotorctl transform`: a recording in the rotor's frame. */
#include "ctl/commands.h"
#include "study/source.h"

static void summarise(const struct source *source)
{
	const struct playback *p = source->playback;
	json_t *figures = source_figures(source);
	char text[1024];

	fprintf(stderr, "%s: %s, %jd rows over %.6g s at %.6g Hz; grid at %.5g Hz (%s)\n",
	        p->recording->name, p->recording->format, (intmax_t)p->rows,
	        p->time - p->first_time, p->survey.timing.rate, p->survey.frequency,
	        p->survey.frequency_source);
	if (*p->recording->timing)
		fprintf(stderr, "  times from %s\n", p->recording->timing);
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
		"FILE...",
		"Streams a recording through the daemon's transform, and writes one CSV row for "
		"each sample.\n"
		"FILE is COMTRADE, CSV, MAT, a zip archive of one, a run's folder, or - for "
		"standard input.\n"
		"Several files are the channels of one capture.",
		1,
		RECORDING_MAX_FILES,
		{ { "output", "FILE",
		    "in place of standard output; a name in .mat writes a MAT file", 'o',
		    .text = &output },
		  PLAYBACK_OPTIONS(options) },
	};
	char **paths = options_parse(&usage, argc, argv);
	struct source source;
	struct error err;

	(void)client;
	if (source_check_distinct(output, paths, &err) ||
	    source_play(&source, paths, &options, &err))
		return error_report(&err);

	const int status = source_write(&source, output, &err) ? error_report(&err) : EXIT_SUCCESS;

	if (!status)
		summarise(&source);
	source_close(&source);
	return status;
}
