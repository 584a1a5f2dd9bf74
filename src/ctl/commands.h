/* rotorctl's commands. Each takes its own name as argv[0], and returns the exit status. */
#ifndef CTL_COMMANDS_H
#define CTL_COMMANDS_H

#include <stdlib.h>

#include "remote/client.h"
#include "util/crew.h"
#include "util/options.h"

typedef int command_function(struct client *client, int argc, char **argv);

command_function command_check, command_commission, command_doctor, command_info, command_keys,
        command_latency, command_list, command_load, command_new, command_probe, command_record,
        command_replay, command_report, command_rerun, command_reset, command_rotor, command_scan,
        command_scope, command_set, command_simulate, command_start, command_status, command_stop,
        command_sweep, command_trace, command_transform, command_wait;

/* clang-format off */
/* For the commands that talk to a daemon; they may also stand before the command. */
#define CLIENT_OPTIONS(client) \
	{ "socket", "PATH", "the daemon's control socket", .text = &(client)->socket }, \
	{ "instance", "NAME", "the daemon, as in rotord@NAME", .text = &(client)->instance }

#define JSON_OPTION(variable) { "json", NULL, "print JSON", .flag = &(variable) }
#define JOBS_OPTION(variable) \
	{ "jobs", "N", "simulations at once; default one for each processor", \
	  .number = &(variable), .min = 1, .max = CREW_MOST_THREADS, .whole = true }
#define SET_OPTION(variable) \
	{ "set", "KEY=VALUE", "in place of the file's, as in control.kp=3 or p=5000; may be repeated", .list = &(variable) }
/* clang-format on */

/* Takes over the reply, which is NULL with an error. Returns the exit status. */
int print_reply(json_t *reply, bool is_set, const struct error *err);

/* Sends a request that changes something, which it takes over, and prints the state it leaves. */
int send_request(const struct client *client, json_t *request);

#endif
