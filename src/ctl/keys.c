/* `rotorctl keys`: the reference of keys, from their tables. */
#include "ctl/commands.h"
#include "sim/scenario.h"

static const struct {
	const char *title, *introduction;
	const struct key *table, *except;
} parts[] = {
	{ "Experiment files",
	  "A path such as `grid.phases` is the key `phases` in the section `grid`. A file with\n"
	  "neither `control` nor `io.outputs` only monitors.",
	  experiment_keys },
	{ "A signal",
	  "A position alone, as in `3`, or a mapping, as in `{position: 3, scale: 0.1}`.",
	  signal_keys },
	{ "An extra input", "An entry of `io.inputs.extras`: a signal's keys, and these.",
	  extra_keys, signal_keys },
	{ "A write", "An entry of `io.on_connect`.", connect_write_keys },
	{ "A set-point", "An entry of `control.schedule`.", set_point_keys },
	{ "A tone", "An entry of `control.inject`.", tone_keys },
	{ "A point of a curve", "An entry of `protection.ride_through_curve`.", curve_keys },
	{ "Scenario files",
	  "For rotorsim and `rotorctl simulate`. Scaled defaults hold as given for 230 V and a "
	  "current\n"
	  "limit of 120 A, and follow the ratio of the two.",
	  scenario_keys },
	{ "An event", "An entry of `events`.", event_keys },
	{ "A converter", "An entry of `converters`.", neighbour_keys },
	{ "A fault", "An entry of `faults`.", fault_keys },
	{ "A harmonic", "An entry of `grid.harmonics`.", harmonic_keys },
};

int command_keys(struct client *client, int argc, char **argv)
{
	const struct usage usage = {
		"rotorctl keys",
		"",
		"Prints every key of experiment and scenario files, as Markdown.",
		0,
		0,
		{ { 0 } }
	};

	(void)client;
	(void)options_parse(&usage, argc, argv);
	printf("# Keys\n\nThis is the output of `rotorctl keys`. Units are SI, and pu is against "
	       "the nominal peak. A file\n"
	       "may be up to %zu KiB, nested up to %d deep, in UTF-8, UTF-16 or a legacy code "
	       "page.\n",
	       DOCUMENT_MAX_SIZE / KIB, DOCUMENT_MAX_DEPTH);
	puts("\nA number may carry its unit and a prefix, as in `10 kHz`, `2 mH`, `50 uF` or `5 "
	     "%`; another\n"
	     "unit is an error. Digits may be grouped as `10_000`, and the decimal mark is a "
	     "point. Choices\n"
	     "may be in either case. YAML's anchors and `<<` work, and a top-level key that begins "
	     "with\n"
	     "`" SCHEMA_ASIDE "` is there only to hold anchors.");
	for (int k = 0; k < COUNT_OF(parts); k++) {
		printf("\n## %s\n\n%s\n\n", parts[k].title, parts[k].introduction);
		schema_document(parts[k].table, parts[k].except, stdout);
	}
	return EXIT_SUCCESS;
}
