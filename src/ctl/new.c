/* `rotorctl new`: a starter file for a bench, with a word on each line to fill in. */
#include <errno.h>
#include <string.h>
#include <unistd.h>

#include "ctl/commands.h"
#include "ctl/new_law.h"
#include "util/file.h"
#include "util/json.h"
#include "util/text.h"

/* clang-format off */
static const char bench[] =
	"sample_rate: %s   # how often the far end delivers a sample\n"
	"\n"
	"grid:\n"
	"  phases: 3\n"
	"  frequency: 50 Hz\n"
	"  voltage: 230 V        # rms, phase to neutral\n"
	"\n"
	"converter:              # from the nameplate; `rotorctl commission` measures the rest\n"
	"  neutral: false        # true if the DC midpoint is tied to the grid's neutral\n"
	"  dc_voltage: 700 V\n"
	"  inductance: %s      # next to the bridge; if in doubt, state too little\n"
	"  resistance: 0.05\n"
	"\n";

static const struct {
	const char *rate, *inductance, *io;
} links[] = {
	{ "10 kHz  ", "2 mH",
	  "io:\n"
	  "  type: udp\n"
	  "  format: opal-asyncip      # or villas-binary, or raw\n"
	  "  listen: 127.0.0.1:12000   # this computer's address, where samples arrive\n"
	  "  target: 127.0.0.1:12001   # the simulator's, where answers go\n"
	  "  timeout: 0.5 s            # for a desktop; with a real converter use a few milliseconds\n"
	  "  inputs:                   # positions in the frame, from 0\n"
	  "    voltages: [0, 1, 2]\n"
	  "    currents: [3, 4, 5]     # positive towards the grid\n"
	  "    dc_voltage: 6\n"
	  "  outputs:\n"
	  "    duties: [0, 1, 2]\n"
	  "    enable: 3\n"
	  "    heartbeat: 4            # for the far end's watchdog\n" },
	{ "2 kHz   ", "4 mH",
	  "io:\n"
	  "  type: modbus-tcp\n"
	  "  target: 127.0.0.1:1502    # the node; its port is usually 502\n"
	  "  unit: 1\n"
	  "  timeout: 0.5 s            # for a desktop; with a real converter use a few cycles\n"
	  "  encoding: float32\n"
	  "  byte_order: abcd\n"
	  "  inputs:                   # register addresses, from 0\n"
	  "    table: input\n"
	  "    voltages: [0, 2, 4]\n"
	  "    currents: [6, 8, 10]    # positive towards the grid\n"
	  "    dc_voltage: 12\n"
	  "    counter: {position: 14, encoding: uint16}     # counts the node's samples, if it has one\n"
	  "  outputs:\n"
	  "    duties: [0, 2, 4]\n"
	  "    enable: {position: 6, encoding: uint16}\n"
	  "    heartbeat: {position: 7, encoding: uint16}    # for the node's watchdog\n" },
};

static const char control[] =
	"\n"
	"control:                # the converter waits for `rotorctl start`\n"
	"%s"
	"  self_test: true       # short pulses prove the wiring at each start\n"
	"  current_limit: 120 A  # peak, in each phase\n"
	"  schedule:             # p > 0 feeds the grid; q > 0 makes the current lag\n"
	"    - {at: 0.2 s, p: 5 kW, q: 0, ramp: 0.1 s}\n"
	"\n"
	"protection:\n"
	"  overcurrent: 200 A    # keep it below the hardware's own trip\n"
	"  ride_through: 0.3 s   # a longer dip trips\n"
	"\n"
	"record:\n"
	"  on_trip: true         # saves the samples around a trip\n";
/* clang-format on */

struct starter {
	char experiment[PATH_MAX];
	char stem[PATH_MAX], source[PATH_MAX]; /* of a law; the first is "" without one */
	int link, example;
};

/* A JSON string is also YAML, whatever a file is called. To free(). */
static char *quoted(const char *text)
{
	json_t *string = json_text(text);
	char *line = json_dumps(string, JSON_ENCODE_ANY);

	json_decref(string);
	return line;
}

static void print_experiment(FILE *out, const struct starter *s)
{
	const char *file = strcmp(s->experiment, "-") ? basename(s->experiment) : "bench";
	const char *dot = strrchr(file, '.');
	char stem[48], law[2 * PATH_MAX] = "";
	char *name = quoted(
	        text_format(stem, sizeof(stem), "%.*s",
	                    (int)(dot && dot > file ? (size_t)(dot - file) : strlen(file)), file));
	char *library = quoted(text_format(law, sizeof(law), "%s.so", basename(s->stem)));

	snprintf(law, sizeof(law),
	         "  law:\n    file: %s\n    parameters: {}      # in place of the source's own "
	         "values\n",
	         library);
	fprintf(out,
	        "# Enter your bench's own values, then run `rotorctl check` on this file.\n"
	        "# `rotorctl keys` lists every key.\nname: %s\n",
	        name);
	fprintf(out, bench, links[s->link].rate, links[s->link].inductance);
	fputs(links[s->link].io, out);
	fprintf(out, control, *s->stem ? law : "");
	free(name);
	free(library);
}

static void print_source(FILE *out, const struct starter *s)
{
	if (!strchr(basename(s->stem), '\n')) {
		fputs("// Build it with: ", out);
		example_law_print_command(out, basename(s->stem), s->example);
		putc('\n', out);
	}
	fputs(example_law_source(s->example), out);
}

static int create(const char *path, void (*print)(FILE *, const struct starter *),
                  const struct starter *s, struct error *err)
{
	FILE *out = fopen(path, "wxe");

	if (!out)
		return errno == EEXIST
		               ? error_input(err, "%s: exists already, and is left as it is", path)
		               : error_system(err, "%s: %s", path, strerror(errno));
	print(out, s);
	return file_finish(out, path, err);
}

/* The name may be that of either file, or neither. */
static int create_law(struct starter *s, const char *name, struct error *err)
{
	const char *dot = strrchr(basename(name), '.');
	const bool has_ending =
	        dot &&
	        text_choice((const char *const[]){ ".c", ".yaml", ".yml", ".so", NULL }, dot) >= 0;

	if (path_format(s->stem, "%.*s", (int)(has_ending ? (size_t)(dot - name) : strlen(name)),
	                name) ||
	    !*basename(s->stem) || path_format(s->source, "%s.c", s->stem) ||
	    path_format(s->experiment, "%s.yaml", s->stem))
		return error_input(err, "'%.80s' is no name for a law", name);
	if (create(s->source, print_source, s, err))
		return -1;
	if (create(s->experiment, print_experiment, s, err)) {
		unlink(s->source);
		return -1;
	}
	printf("Wrote %s and %s. Build the law, and try it:\n  ", s->source, s->experiment);
	example_law_print_command(stdout, s->stem, s->example);
	fputs("\n  rotorctl simulate", stdout);
	print_shell_word(stdout, s->experiment, "");
	putchar('\n');
	return 0;
}

int command_new(struct client *client, int argc, char **argv)
{
	static struct starter s = { .example = -1 };
	bool law = false;
	const struct usage usage = {
		"rotorctl new",
		"FILE",
		"Writes a commented experiment for a three-phase bench, which runs against "
		"rotorsim as it is.\n"
		"It never replaces a file. With - it prints the text.",
		1,
		1,
		{ { "link", NULL, "how the samples come; default udp", .choice = &s.link,
		    .choices = (const char *const[]){ "udp", "modbus-tcp", NULL } },
		  { "law", NULL, "write a control law in C too: FILE.c and FILE.yaml",
		    .flag = &law },
		  { "from", NULL, "the law to begin with; default starter", .choice = &s.example,
		    .choices = example_law_names } },
	};
	const char *path = options_parse(&usage, argc, argv)[0];
	struct error err;

	(void)client;
	law |= s.example >= 0;
	s.example = MAX(s.example, 0);
	if (path_format(s.experiment, "%s", path))
		return options_complain(&usage, "the name is too long");
	if (!strcmp(path, "-") && law)
		fputs(example_law_source(s.example), stdout);
	else if (!strcmp(path, "-"))
		print_experiment(stdout, &s);
	else if (law ? create_law(&s, path, &err) : create(path, print_experiment, &s, &err))
		return error_report(&err);
	else if (!law)
		printf("Wrote %s. Enter your bench's values, then run: rotorctl check %s\n", path,
		       path);
	return EXIT_SUCCESS;
}
