/* `rotorctl keys`: the reference of keys, from their tables. */
#include <string.h>

#include "ctl/commands.h"
#include "sim/scenario.h"

/* clang-format off */
/* A key stands in the part whose section is the longest that it begins with. */
static const struct part {
	const char *title, *introduction;
	const struct key *table;
	const char *section, *example;
} parts[] = {
	{ "Experiment files", "A path such as `grid.phases` is the key `phases` in the section `grid`. A file with neither `control` nor\n`io.outputs` only monitors. Each example below shows one part of a file.", experiment_keys, "",
	  "name: bench\n"
	  "sample_rate: 10 kHz\n" },
	{ "grid", NULL, experiment_keys, "grid.",
	  "grid: {phases: 3, frequency: 50 Hz, voltage: 230 V, scr_min: 3}\n" },
	{ "converter", "[Commissioning](commissioning.md) measures most of these.", experiment_keys, "converter.",
	  "converter:\n"
	  "  dc_voltage: 800 V\n"
	  "  inductance: 2 mH\n"
	  "  filter: {capacitance: 20 uF, damping: 2}\n" },
	{ "io", "[Links](links.md) has a recipe for each kind of far end.", experiment_keys, "io.",
	  "io: {type: udp, format: opal-asyncip, listen: '0.0.0.0:12000', target: '192.168.1.10:12001'}\n" },
	{ "io.inputs", "[Signals](signals.md) explains these.", experiment_keys, "io.inputs.",
	  "io:\n"
	  "  inputs: {voltages: [0, 1, 2], currents: [3, 4, 5], dc_voltage: 6}\n" },
	{ "io.outputs", NULL, experiment_keys, "io.outputs.",
	  "io:\n"
	  "  outputs: {duties: [0, 1, 2], enable: 3, heartbeat: 4}\n" },
	{ "frame", "[The method](method.md#estimators) compares the estimators.", experiment_keys, "frame.",
	  "frame: {estimator: two-sample, lag: 8}\n" },
	{ "control", "See [control](control.md), and [faults and grid services](grid.md).", experiment_keys, "control.",
	  "control:\n"
	  "  current_limit: 120 A\n"
	  "  reference: balanced\n"
	  "  support: {gain: 2}\n" },
	{ "control.law", "See [your own control law](laws.md).", experiment_keys, "control.law.",
	  "control:\n"
	  "  law: {file: dq-pll, parameters: {pll_bandwidth: 10 Hz}}\n" },
	{ "control.forming", "See [forming a grid](forming.md).", experiment_keys, "control.forming.",
	  "control:\n"
	  "  forming: {inertia: 4 s, droop: 5 %}\n" },
	{ "control.dc_link", "See [the DC link](dc-link.md).", experiment_keys, "control.dc_link.",
	  "control:\n"
	  "  dc_link: {voltage: 800 V, capacitance: 4 mF}\n" },
	{ "protection", "[Protection](protection.md) lists the trips.", experiment_keys, "protection.",
	  "protection: {overcurrent: 200 A, ride_through: 0.3 s}\n" },
	{ "realtime", "See [tuning the machine](service.md#tuning-the-machine).", experiment_keys, "realtime.",
	  "realtime: {required: true, cpu: 1, wait: spin}\n" },
	{ "record", "See [the recorder](recordings.md#the-recorder).", experiment_keys, "record.",
	  "record: {format: comtrade, trigger: {voltage_below: 0.8}, before: 0.1 s}\n" },
	{ "A signal", "A position alone, or a mapping of these keys.", signal_keys, "",
	  "io:\n"
	  "  inputs: {dc_voltage: {position: 6, scale: 0.1}}\n" },
	{ "An extra input", "An entry of `io.inputs.extras`: a signal's keys, and these.", extra_keys, "",
	  "io:\n"
	  "  inputs:\n"
	  "    extras: [{name: heat sink, position: 7, trip_above: 85}]\n" },
	{ "A write", "An entry of `io.on_connect`.", connect_write_keys, "",
	  "io:\n"
	  "  type: modbus-tcp\n"
	  "  on_connect: [{position: 0x1000, value: 5}]\n" },
	{ "A set-point", "An entry of `control.schedule`.", set_point_keys, "",
	  "control:\n"
	  "  schedule: [{at: 0.2 s, p: 20 kW, q: 5 kvar, ramp: 0.1 s}]\n" },
	{ "A tone", "An entry of `control.inject`.", tone_keys, "",
	  "control:\n"
	  "  inject: [{order: 5, sequence: negative, amplitude: 8 A}]\n" },
	{ "A point of a curve", "An entry of `protection.ride_through_curve`.", curve_keys, "",
	  "protection:\n"
	  "  ride_through_curve: [{time: 0.25 s, voltage: 0}, {time: 1.5 s, voltage: 0.85}]\n" },
	{ "Scenario files", "For rotorsim and `rotorctl simulate`. Scaled defaults hold as given for 230 V and a current\nlimit of 120 A, and follow the ratio of the two.", scenario_keys, "",
	  "name: noisy\n"
	  "duration: 1 s\n"
	  "noise: 0.002\n" },
	{ "A scenario's grid", NULL, scenario_keys, "grid.",
	  "grid: {inductance: 1.5 mH, resistance: [0.1, 0.2, 0.1], frequency: 49.8 Hz}\n" },
	{ "filter", "The true filter, where it is not as the experiment says.", scenario_keys, "filter.",
	  "filter: {inductance: 1.8 mH, capacitance: 20 uF, damping: 1}\n" },
	{ "bridge", NULL, scenario_keys, "bridge.",
	  "bridge: {dead_time: 2 us, delay: 2}\n" },
	{ "sensors", NULL, scenario_keys, "sensors.",
	  "sensors: {bandwidth: 5 kHz, currents: {gain: [1, 1, -1], offset: 0.2}}\n" },
	{ "load", NULL, scenario_keys, "load.",
	  "load: {power: 20 kW}\n" },
	{ "dc", NULL, scenario_keys, "dc.",
	  "dc: {capacitance: 4 mF, power: 10 kW}\n" },
	{ "switchgear", NULL, scenario_keys, "switchgear.",
	  "switchgear: {resistance: 10, time: 30 ms}\n" },
	{ "An event", "An entry of `events`.", event_keys, "",
	  "events:\n"
	  "  - {at: 0.5 s, amplitude: [1, 0.1, 0.1]}\n"
	  "  - {at: 0.7 s}\n" },
	{ "A converter", "An entry of `converters`.", neighbour_keys, "",
	  "converters: [{experiment: second.yaml, start: 0.6 s}]\n" },
	{ "A fault", "An entry of `faults`.", fault_keys, "",
	  "faults: [{at: 0.5 s, kind: drop, count: 3}]\n" },
	{ "A harmonic", "An entry of `grid.harmonics`.", harmonic_keys, "",
	  "grid:\n"
	  "  harmonics: [{order: 5, amplitude: 3 %}]\n" },
};
/* clang-format on */

static bool lies_in(const struct key *key, const struct part *part)
{
	return !strncmp(key->path, part->section, strlen(part->section));
}

static bool belongs_to(const struct key *key, const void *context)
{
	const struct part *part = context;

	for (const struct part *other = parts; other < parts + COUNT_OF(parts); other++)
		if (other->table == part->table && lies_in(key, other) &&
		    strlen(other->section) > strlen(part->section))
			return false;
	return lies_in(key, part) &&
	       !(part->table == extra_keys && schema_find(signal_keys, key->path));
}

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
		printf("\n## %s\n\n", parts[k].title);
		if (parts[k].introduction)
			printf("%s\n\n", parts[k].introduction);
		printf("```yaml\n%s```\n\n", parts[k].example);
		schema_document(parts[k].table, belongs_to, &parts[k], stdout);
	}
	return EXIT_SUCCESS;
}
