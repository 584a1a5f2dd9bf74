/* rotord: start-up, signals and shutdown. */
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/signalfd.h>
#include <unistd.h>

#include "daemon/notifier.h"
#include "daemon/panic.h"
#include "daemon/requests.h"
#include "rt/memory.h"
#include "util/log.h"
#include "util/options.h"

#define POLL_MS 10

/* LTTng starts its threads from a constructor, with whatever stacks and arenas are the default. */
#if !defined(__SANITIZE_ADDRESS__) && !defined(__SANITIZE_THREAD__)
static void (*const before_libraries)(void)
        __attribute__((section(".preinit_array"), used)) = memory_economise;
#endif

static int fail(const struct error *err)
{
	log_error("%s", err->text);
	return err->status;
}

/* Blocked before any thread starts, these reach the main thread alone, through the descriptor. */
static int open_signals(struct error *err)
{
	sigset_t set;

	sigemptyset(&set);
	sigaddset(&set, SIGTERM);
	sigaddset(&set, SIGINT);
	sigaddset(&set, SIGHUP);
	pthread_sigmask(SIG_BLOCK, &set, NULL);

	const int fd = signalfd(-1, &set, SFD_CLOEXEC | SFD_NONBLOCK);

	return fd < 0 ? error_system(err, "cannot receive signals: %s", strerror(errno)) : fd;
}

static void reload(struct daemon *d, const char *config, long uid)
{
	const struct origin origin = { uid, "SIGHUP" };
	struct error err;

	log_info("uid %ld: reload %s", uid, config);
	notifier_post(NOTICE_RELOADING);

	struct experiment *exp = experiment_load(config, &err);

	if (!exp || daemon_swap(d, exp, &origin, &err))
		log_warning("uid %ld: reload refused: %s", uid, err.text);
	notifier_post(NOTICE_READY);
}

/* Returns the exit status. */
static int serve(struct daemon *d, struct server *server, int signals, const char *config)
{
	const bool on_terminal = isatty(STDERR_FILENO);

	notifier_post(NOTICE_READY);
	while (d->session) {
		struct signalfd_siginfo info;

		supervisor_tick(&d->supervisor, d->session);
		if (d->session->ended && d->session->exp->io.at_end == AT_END_EXIT)
			return d->session->failed ? EXIT_BAD_INPUT : EXIT_SUCCESS;
		if (!server_poll(server, signals, POLL_MS) ||
		    read(signals, &info, sizeof(info)) <= 0 || !d->session)
			continue;
		if (info.ssi_signo != SIGHUP)
			return EXIT_SUCCESS;
		/* It may also mean that the terminal has gone, and its user with it. */
		if (info.ssi_code == SI_KERNEL || (on_terminal && !isatty(STDERR_FILENO)))
			return EXIT_SUCCESS;
		reload(d, config, info.ssi_uid);
	}
	return EXIT_FAILURE;
}

static int run(const char *config, const char *socket)
{
	struct daemon d = { 0 };
	struct server *server = NULL;
	struct error err;
	struct trip trip;
	const int signals = open_signals(&err);
	struct experiment *exp =
	        signals < 0 || notifier_start(&err) ? NULL : experiment_load(config, &err);

	if (!exp)
		return error_report(&err);
	log_never_block();
	panic_install();
	privileges_take(&d.privileges);

	/* Under systemd even a failed start is followed by a restart, which must not energise. */
	const bool supervised = getenv("RUNTIME_DIRECTORY");

	if (!instance_claim(&d.instance, socket, config, &err) &&
	    !(supervised && instance_keep(&d.instance, exp, &err)))
		server = server_create(d.instance.socket, requests_handle, &d, &err);
	if (!server)
		experiment_destroy(exp);

	const bool begun = server && !daemon_begin(&d, exp, &err);
	int status = begun ? serve(&d, server, signals, config) : fail(&err);

	notifier_post(NOTICE_STOPPING);
	if (d.session && session_destroy(d.session, &trip))
		status = EXIT_FAILURE;
	if (begun)
		log_info("stopped");
	server_destroy(server);
	instance_release(&d.instance, begun && status != EXIT_FAILURE);
	return status;
}

static int send_off(const char *path, struct error *err)
{
	struct experiment *exp = experiment_load(path, err);

	if (!exp)
		return -1;
	if (exp->monitor || exp->io.type == IO_REPLAY) {
		experiment_destroy(exp);
		return 0;
	}

	struct link *link = link_open(exp, &(struct link_options){ 0 }, err);
	const int result = link ? link_finish(link, err) : -1;

	if (!result)
		log_info("sent off for '%s'", exp->name);
	link_close(link);
	experiment_destroy(exp);
	return result;
}

/* The dead daemon's own copy comes first: it may have swapped to another link since it started. */
static int turn_off(const char *config, const char *socket)
{
	struct instance instance;
	struct error err;

	if (instance_claim(&instance, socket, config, &err))
		return fail(&err);

	const char *path = instance.inherited ? instance.copy_path : config;
	const int status = path && send_off(path, &err) ? fail(&err) : EXIT_SUCCESS;

	instance_release(&instance, false);
	return status;
}

int main(int argc, char **argv)
{
	const char *config = NULL, *socket = NULL;
	bool off = false;
	const struct usage usage = {
		"rotord", "",
		"Controls a power converter in the frame of its voltage locus, as an experiment file says.\n"
		"It runs in the foreground. SIGHUP reloads the file, and SIGTERM turns the converter off.",
		.options = {
			{ "config", "FILE", "the experiment", 'c', .text = &config },
			{ "socket", "PATH", "the control socket; by default, where rotorctl finds it", 's', .text = &socket },
			{ "off", NULL, "send off to the link of a daemon that died, or of FILE, and exit", .flag = &off },
		},
	};

	(void)options_parse(&usage, argc, argv);
	if (off)
		return turn_off(config, socket);
	return config ? run(config, socket) : options_complain(&usage, "expected --config FILE");
}
