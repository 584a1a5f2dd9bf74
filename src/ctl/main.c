/* rotorctl: finds the command, and hands over to it. */
#include <stdio.h>
#include <string.h>

#include "ctl/commands.h"
#include "util/file.h"
#include "util/text.h"

static const struct {
	const char *name, *summary;
	command_function *run; /* NULL for a heading */
} commands[] = {
	{ "", "Operate a daemon", NULL },
	{ "status", "show the state, measurements and latency", command_status },
	{ "start", "synchronise and run the schedule", command_start },
	{ "stop", "ramp down and turn off", command_stop },
	{ "reset", "clear a trip", command_reset },
	{ "set", "change P, Q, gains or a law's parameters", command_set },
	{ "load", "swap the experiment", command_load },
	{ "wait", "wait for a state", command_wait },
	{ "record", "start, stop or trigger a recording", command_record },
	{ "scope", "serve the live page and Prometheus metrics", command_scope },
	{ "trace", "record an LTTng trace", command_trace },
	{ "", "Prepare an experiment", NULL },
	{ "new", "write a starter file for a bench, or a control law", command_new },
	{ "list", "list the installed experiments", command_list },
	{ "keys", "print the reference of keys", command_keys },
	{ "check", "validate a file, and show its settings and margins", command_check },
	{ "simulate", "run the controller against the plant", command_simulate },
	{ "sweep", "vary keys, in simulation or on the daemon", command_sweep },
	{ "scan", "measure impedances, and judge the stability on a grid", command_scan },
	{ "probe", "read the link without enabling anything", command_probe },
	{ "commission", "measure the bench with test pulses", command_commission },
	{ "doctor", "check this machine for real time", command_doctor },
	{ "", "Analyse", NULL },
	{ "rotor", "the plane and rotor of two vectors", command_rotor },
	{ "info", "list a recording's channels", command_info },
	{ "transform", "transform a recording into CSV", command_transform },
	{ "report", "write a page of figures", command_report },
	{ "replay", "check that a recorded run reproduces", command_replay },
	{ "rerun", "make a simulation's, a sweep's or a scan's result again", command_rerun },
	{ "latency", "analyse or compare traces", command_latency },
};

static const struct usage usage = { .program = "rotorctl" };

static int print_help(void)
{
	puts("usage: rotorctl [--socket PATH | --instance NAME] COMMAND [OPTIONS]");
	for (int k = 0; k < COUNT_OF(commands); k++)
		if (commands[k].run)
			printf("  %-12s%s\n", commands[k].name, commands[k].summary);
		else
			printf("\n%s:\n", commands[k].summary);
	puts("\n'rotorctl COMMAND --help' has the details. With one daemon running, its socket is "
	     "found.\n"
	     "Exit status: 0 success, 1 failure at run time, 2 bad usage or bad input.");
	return EXIT_SUCCESS;
}

/* Returns how many arguments the option took up, or 0 if it is another. */
static int take_option(char **argv, const char *name, const char **value)
{
	const size_t length = strlen(name);

	if (strncmp(argv[0], name, length) != 0 ||
	    (argv[0][length] ? argv[0][length] != '=' : !argv[1]))
		return 0;
	*value = argv[0][length] ? argv[0] + length + 1 : argv[1];
	return argv[0][length] ? 1 : 2;
}

static int dispatch(struct client *client, int argc, char **argv)
{
	const char *nearest = NULL;

	if (!argc)
		return options_complain(&usage, "expected a command");
	if (text_choice((const char *const[]){ "--help", "-h", "help", NULL }, argv[0]) >= 0)
		return print_help();
	if (!strcmp(argv[0], "--version")) {
		puts("rotorctl " ROTORD_VERSION);
		return EXIT_SUCCESS;
	}
	for (int k = 0; k < COUNT_OF(commands); k++) {
		if (commands[k].run && !strcmp(commands[k].name, argv[0]))
			return commands[k].run(client, argc, argv);
		if (commands[k].run && !nearest && text_likeness(argv[0], commands[k].name) >= 0)
			nearest = commands[k].name;
	}
	if (nearest)
		return options_complain(&usage, "unknown command '%s'; did you mean '%s'?", argv[0],
		                        nearest);
	return options_complain(&usage, "unknown command or incomplete option '%s'", argv[0]);
}

int main(int argc, char **argv)
{
	struct client client = { 0 };
	struct error err;
	int at = 1;

	for (int taken = 1; at < argc && taken; at += taken)
		taken = take_option(argv + at, "--socket", &client.socket) +
		        take_option(argv + at, "--instance", &client.instance);

	const int status = dispatch(&client, argc - at, argv + at);

	return !status && file_finish(stdout, NULL, &err) ? error_report(&err) : status;
}
